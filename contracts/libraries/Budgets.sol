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
    uint24 shortThreshold; // Exact copies of the two limits below. If either is 0, the second slot is read instead.
    uint24 shortBudget;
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
            uint256 used = usedScaledNow(self, self.instantBudget);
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
        self.shortBudget = limits.inflowCreditSec == 0 ? ShortAmount.tryPack(limits.instantBudget) : 0;
    }

    /// @dev Spends `amount` of credit, then budget, if the token's own halt and limits allow. Else changes nothing.
    function trySpend(Budget storage self, address token, uint256 amount) internal returns (bool) {
        (uint256 threshold, uint256 size, bool halted) = (self.shortThreshold, self.shortBudget, self.halted);
        if (halted) return false;
        if (threshold != 0 && size != 0) {
            return amount < ShortAmount.unpack(threshold) && _trySpendBudget(self, ShortAmount.unpack(size), amount);
        }

        // A token with no policy has a threshold of 0, and stops here.
        if (amount >= self.lockThreshold) return false;
        uint256 fromCredit = Math.min(amount, _credit(self));
        if (fromCredit != amount && !_trySpendBudget(self, self.instantBudget, amount - fromCredit)) return false;
        if (fromCredit != 0) {
            self.credit.spend(self.inflowCreditSec, fromCredit);
            emit IZeremEvents.CreditSpent(token, fromCredit);
        }
        return true;
    }

    /// @dev The budget left, rounded down, plus the usable credit. Halts are not considered.
    function availableDown(Budget storage self) internal view returns (uint256) {
        if (self.windowSec == 0) return 0;

        uint256 used = Math.ceilDiv(usedScaledNow(self, self.instantBudget), self.windowSec);
        return Math.saturatingSub(self.instantBudget, used) + _credit(self);
    }

    function getLimits(Budget storage self) internal view returns (Limits memory) {
        return Limits(self.lockThreshold, self.instantBudget, self.windowSec, self.inflowCreditSec);
    }

    /// @dev `usedScaled` after the refill since `settledAt`. `size` is the token's `instantBudget`.
    function usedScaledNow(Budget storage self, uint256 size) internal view returns (uint256) {
        // Time does not run backwards, and 40 bits of it times 112 bits of budget cannot overflow.
        unchecked {
            return Math.saturatingSub(self.usedScaled, (block.timestamp - self.settledAt) * size);
        }
    }

    function _trySpendBudget(Budget storage self, uint256 size, uint256 amount) private returns (bool) {
        // `amount` is under the threshold, so each term is under 2^135.
        unchecked {
            uint256 window = self.windowSec;
            uint256 used = usedScaledNow(self, size) + amount * window;
            if (used > size * window) return false;

            (self.usedScaled, self.settledAt) = (uint136(used), uint40(block.timestamp));
            return true;
        }
    }

    function _credit(Budget storage self) private view returns (uint256) {
        (uint256 older, uint256 newer) = self.credit.usable(self.inflowCreditSec);
        return older + newer;
    }
}
