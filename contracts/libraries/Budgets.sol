// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {TransientSlot} from "@openzeppelin/contracts/utils/TransientSlot.sol";
import {IZeremEvents} from "../interfaces/IZeremEvents.sol";
import {Limits} from "../interfaces/ZeremTypes.sol";
import {Bucket} from "./Bucket.sol";
import {Credit, Credits} from "./Credits.sol";
import {SharedBudget, SharedBudgets} from "./SharedBudgets.sol";
import {ShortAmount} from "./ShortAmount.sol";
import {Transients} from "./Transients.sol";

/// @dev One token's limits and their use. A token with no policy has limits of zero.
struct Budget {
    // First slot: all that an instant payout reads and writes, if the limits are round and credit is off.
    uint136 usedScaled; // Budget in use at `settledAt`, times `windowSec`: at most 2^112 * 2^23.
    uint40 settledAt;
    uint24 windowSec;
    uint24 shortThreshold; // Exact copies of the two limits below.
    uint24 shortBudget; // 0 if the second slot must be read instead.
    uint8 flags; // `HALTED` and `SHARES`.
    // Second slot.
    uint112 lockThreshold;
    uint112 instantBudget;
    uint24 inflowCreditSec;
    // Third slot.
    Credit credit;
}

/// @dev `halt` is in force for the token.
uint8 constant HALTED = 1;
/// @dev The token's payouts must fit the shared budget too.
uint8 constant SHARES = 2;

/// @title Which payouts of a token are instant
/// @dev What a token may pay is a stack of three layers: the budget, credit up to its cap, and this transaction's
/// excess credit. Payouts take from the top. Inflow first gives back what the transaction took from the budget.
/// So a loop within a transaction leaves the stack as high as it found it, and at most two budgets outlive one.
library Budgets {
    using Credits for Credit;
    using SharedBudgets for SharedBudget;
    using TransientSlot for TransientSlot.Uint256Slot;

    /// @dev Replaces the limits, which must be in range. Time so far refills at the old rate, and what is in use stays
    /// in use, even if that is more than the new budget.
    function setLimits(Budget storage self, address token, Limits memory limits) internal {
        self.usedScaled = uint136(Bucket.rescaledUp(usedScaledNow(self), self.windowSec, limits.budgetWindowSec));
        self.settledAt = uint40(block.timestamp);
        self.windowSec = uint24(limits.budgetWindowSec);

        if (limits.inflowCreditSec == self.inflowCreditSec) {
            uint256 aboveCap = Math.saturatingSub(self.credit.total(limits.inflowCreditSec), limits.instantBudget);
            if (aboveCap != 0) self.credit.spend(limits.inflowCreditSec, aboveCap, 0);
        } else {
            // Epochs of another length cannot be compared with the stored one.
            delete self.credit;
            Transients.excessCredit(token).tstore(0);
        }
        self.lockThreshold = uint112(limits.lockThreshold);
        self.instantBudget = uint112(limits.instantBudget);
        self.inflowCreditSec = uint24(limits.inflowCreditSec);

        self.shortThreshold = ShortAmount.tryPack(limits.lockThreshold);
        bool firstSlotSuffices = self.shortThreshold != 0 && limits.inflowCreditSec == 0;
        self.shortBudget = firstSlotSuffices ? ShortAmount.tryPack(limits.instantBudget) : 0;
    }

    function setFlag(Budget storage self, uint8 flag, bool on) internal {
        self.flags = on ? self.flags | flag : self.flags & ~flag;
    }

    /// @dev Spends `amount`, which is not 0, if the token's own halt and every limit allow. Else changes nothing.
    function trySpend(
        Budget storage self,
        SharedBudget storage shared,
        address token,
        uint256 amount
    ) internal returns (bool) {
        // Read together, these cost one storage read.
        (uint256 used, uint256 window, uint256 flags) = (self.usedScaled, self.windowSec, self.flags);
        (uint256 size, uint256 epochSec) = (self.shortBudget, 0);
        {
            (uint256 threshold, uint256 settledAt) = (self.shortThreshold, self.settledAt);
            if (size != 0) (threshold, size) = (ShortAmount.unpack(threshold), ShortAmount.unpack(size));
            else (threshold, size, epochSec) = (self.lockThreshold, self.instantBudget, self.inflowCreditSec);
            // A token with no policy has a threshold of 0, and stops here.
            if (amount >= threshold) return false;
            used = Bucket.refilled(used, size, settledAt, block.timestamp);
        }
        if (flags != 0) {
            if (flags & HALTED != 0 || amount > shared.availableDown(size)) return false;
        }

        uint256 fromBudget = amount;
        if (epochSec != 0) {
            fromBudget = _spendCredit(self, token, epochSec, amount, Bucket.leftDown(used, size, window));
        }
        // Credit pays even while more than a lowered budget is in use.
        if (fromBudget != 0) {
            used = Bucket.taken(used, window, fromBudget);
            if (!Bucket.holds(used, size, window)) return false;
            (self.usedScaled, self.settledAt) = (uint136(used), uint40(block.timestamp));
        }
        if (flags == SHARES) shared.spend(amount, size);
        return true;
    }

    /// @dev Requires credit to be on. The shared budget gets nothing back.
    function addInflow(Budget storage self, address token, uint256 amount) internal {
        TransientSlot.Uint256Slot spent = Transients.spentBudget(token);
        uint256 givenBack = Math.min(amount, spent.tload());
        if (givenBack != 0) {
            spent.tstore(spent.tload() - givenBack);
            // The payout that spent it settled the budget at this same time, so none of it has refilled.
            self.usedScaled = uint136(self.usedScaled - givenBack * self.windowSec);
        }

        uint256 aboveCap = self.credit.add(self.inflowCreditSec, self.instantBudget, amount - givenBack);
        TransientSlot.Uint256Slot excess = Transients.excessCredit(token);
        excess.tstore(Math.saturatingAdd(excess.tload(), aboveCap));
    }

    /// @dev The most that `trySpend` would accept, the threshold and halts aside.
    function availableDown(
        Budget storage self,
        SharedBudget storage shared,
        address token
    ) internal view returns (uint256 available) {
        available = Bucket.leftDown(usedScaledNow(self), self.instantBudget, self.windowSec);
        available += self.credit.total(self.inflowCreditSec);
        available = Math.saturatingAdd(available, Transients.excessCredit(token).tload());
        if (hasFlag(self, SHARES)) available = Math.min(available, shared.availableDown(self.instantBudget));
    }

    function hasFlag(Budget storage self, uint8 flag) internal view returns (bool) {
        return self.flags & flag != 0;
    }

    function getLimits(Budget storage self) internal view returns (Limits memory) {
        return Limits(self.lockThreshold, self.instantBudget, self.windowSec, self.inflowCreditSec);
    }

    /// @dev `usedScaled` after the refill since `settledAt`.
    function usedScaledNow(Budget storage self) internal view returns (uint256) {
        return Bucket.refilled(self.usedScaled, self.instantBudget, self.settledAt, block.timestamp);
    }

    /// @dev Pays what credit can of `amount`, and returns what the budget must pay. If that is more than `budgetLeft`,
    /// it changes nothing.
    function _spendCredit(
        Budget storage self,
        address token,
        uint256 epochSec,
        uint256 amount,
        uint256 budgetLeft
    ) private returns (uint256 fromBudget) {
        // Each difference is of a part from its whole, and a transaction can spend no more than a budget.
        unchecked {
            TransientSlot.Uint256Slot slot = Transients.excessCredit(token);
            uint256 excess = slot.tload();
            if (amount <= excess) {
                slot.tstore(excess - amount);
            } else {
                fromBudget = self.credit.spend(epochSec, amount - excess, budgetLeft);
                if (fromBudget > budgetLeft) return fromBudget;
                if (excess != 0) slot.tstore(0);
            }
            if (fromBudget != 0) {
                slot = Transients.spentBudget(token);
                slot.tstore(slot.tload() + fromBudget);
            }
            if (fromBudget != amount) emit IZeremEvents.CreditSpent(token, amount - fromBudget);
        }
    }
}
