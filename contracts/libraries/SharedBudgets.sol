// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Bucket} from "./Bucket.sol";

/// @dev One slot. All zero until a token first shares.
struct SharedBudget {
    uint136 usedScaled; // Units in use at `settledAt`, times `windowSec`: at most 2^110 * 2^23.
    uint40 settledAt;
    uint24 windowSec;
}

/// @title The budget that tokens share
/// @dev A payout costs the share of its own token's budget that it is, so no price is needed.
library SharedBudgets {
    /// @dev The size of the bucket, which is under 2^110.
    uint256 private constant _UNITS = 1e33;

    /// @dev Time so far refills at the old rate, and what is in use stays in use.
    function setWindow(SharedBudget storage self, uint256 windowSec) internal {
        self.usedScaled = uint136(Bucket.rescaledUp(usedScaledNow(self), self.windowSec, windowSec));
        self.settledAt = uint40(block.timestamp);
        self.windowSec = uint24(windowSec);
    }

    /// @dev Spends the share that `amount` is of `tokenBudget`. Requires `amount` to be from 1 to `availableDown`.
    function spend(SharedBudget storage self, uint256 amount, uint256 tokenBudget) internal {
        uint256 cost = Math.ceilDiv(amount * _UNITS, tokenBudget);
        uint256 used = Bucket.taken(usedScaledNow(self), self.windowSec, cost);
        (self.usedScaled, self.settledAt) = (uint136(used), uint40(block.timestamp));
    }

    /// @dev The largest amount whose cost fits, for a token with this budget.
    function availableDown(SharedBudget storage self, uint256 tokenBudget) internal view returns (uint256) {
        return (Bucket.leftDown(usedScaledNow(self), _UNITS, self.windowSec) * tokenBudget) / _UNITS;
    }

    /// @dev `usedScaled` after the refill since `settledAt`.
    function usedScaledNow(SharedBudget storage self) internal view returns (uint256) {
        return Bucket.refilled(self.usedScaled, _UNITS, self.settledAt, block.timestamp);
    }
}
