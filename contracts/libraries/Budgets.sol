// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IZeremEvents} from "../interfaces/IZeremEvents.sol";
import {Limits} from "../interfaces/ZeremTypes.sol";
import {Credit, Credits} from "./Credits.sol";
import {ShortAmount} from "./ShortAmount.sol";

/// @dev One token's limits and their use. All zero for a token with no policy.
struct Budget {
    // First slot: all that an instant payout reads and writes, if the limits are round and credit is off.
    uint136 usedScaled; // Budget in use at `settledAt`, times `windowSec`: at most 2^112 * 2^23.
    uint40 settledAt;
    uint24 windowSec;
    uint24 shortThreshold; // Exact copies of the two limits below.
    uint24 shortBudget; // 0 if the second slot must be read instead.
    bool halted;
    // Second slot.
    uint112 lockThreshold;
    uint112 instantBudget;
    uint24 inflowCreditSec;
    // Third slot.
    Credit credit;
}

/// @title The threshold and the refilling budget
/// @dev Use is kept multiplied by the window, so a second's refill is exactly `instantBudget` and no payout rounds.
library Budgets {
    using Credits for Credit;

    /// @dev Replaces the limits, which must be in range. Time so far refills at the old rate, and what is in use stays
    /// in use, even if that is more than the new budget.
    function setLimits(Budget storage self, Limits memory limits) internal {
        if (self.windowSec != 0) {
            uint256 used = usedScaledNow(self);
            self.usedScaled = uint136(Math.ceilDiv(used * limits.budgetWindowSec, self.windowSec));
        }
        self.settledAt = uint40(block.timestamp);
        self.windowSec = uint24(limits.budgetWindowSec);

        // Epochs of another length cannot be compared with the stored one.
        if (limits.inflowCreditSec != self.inflowCreditSec) delete self.credit;
        self.lockThreshold = uint112(limits.lockThreshold);
        self.instantBudget = uint112(limits.instantBudget);
        self.inflowCreditSec = uint24(limits.inflowCreditSec);

        self.shortThreshold = ShortAmount.tryPack(limits.lockThreshold);
        bool firstSlotSuffices = self.shortThreshold != 0 && limits.inflowCreditSec == 0;
        self.shortBudget = firstSlotSuffices ? ShortAmount.tryPack(limits.instantBudget) : 0;
    }

    /// @dev Spends `amount` of credit, then budget, if the token's own halt and limits allow. Else changes nothing.
    function trySpend(Budget storage self, address token, uint256 amount) internal returns (bool) {
        // Read together, these cost one storage read.
        (uint256 used, uint256 settledAt, uint256 window) = (self.usedScaled, self.settledAt, self.windowSec);
        (uint256 threshold, uint256 size) = (self.shortThreshold, self.shortBudget);
        if (self.halted) return false;

        if (size != 0) {
            if (amount >= ShortAmount.unpack(threshold)) return false;
            size = ShortAmount.unpack(size);
        } else {
            bool hasCredit;
            (threshold, size, hasCredit) = (self.lockThreshold, self.instantBudget, self.inflowCreditSec != 0);
            // A token with no policy has a threshold of 0, and stops here.
            if (amount >= threshold) return false;
            if (hasCredit) {
                if (amount > availableDown(self)) return false;
                amount -= _spendCredit(self, token, amount);
                if (amount == 0) return true;
            }
        }

        // `amount` is under the threshold, so each term is under 2^135.
        unchecked {
            used = _refilled(used, settledAt, size) + amount * window;
            if (used > size * window) return false;
        }
        (self.usedScaled, self.settledAt) = (uint136(used), uint40(block.timestamp));
        return true;
    }

    /// @dev The budget left, rounded down, plus the usable credit. Halts are not considered.
    function availableDown(Budget storage self) internal view returns (uint256) {
        if (self.windowSec == 0) return 0;

        uint256 used = Math.ceilDiv(usedScaledNow(self), self.windowSec);
        return Math.saturatingSub(self.instantBudget, used) + _credit(self);
    }

    function getLimits(Budget storage self) internal view returns (Limits memory) {
        return Limits(self.lockThreshold, self.instantBudget, self.windowSec, self.inflowCreditSec);
    }

    /// @dev `usedScaled` after the refill since `settledAt`.
    function usedScaledNow(Budget storage self) internal view returns (uint256) {
        return _refilled(self.usedScaled, self.settledAt, self.instantBudget);
    }

    function _spendCredit(Budget storage self, address token, uint256 amount) private returns (uint256 spent) {
        spent = Math.min(amount, _credit(self));
        if (spent == 0) return 0;

        self.credit.spend(self.inflowCreditSec, spent);
        emit IZeremEvents.CreditSpent(token, spent);
    }

    function _refilled(uint256 used, uint256 settledAt, uint256 size) private view returns (uint256 left) {
        // Time does not run backwards, and 40 bits of it times 112 bits of budget cannot overflow.
        unchecked {
            uint256 refill = (block.timestamp - settledAt) * size;
            if (used > refill) left = used - refill;
        }
    }

    function _credit(Budget storage self) private view returns (uint256) {
        (uint256 older, uint256 newer) = self.credit.usable(self.inflowCreditSec);
        return older + newer;
    }
}
