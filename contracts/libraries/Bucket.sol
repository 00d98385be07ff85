// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

/// @title The arithmetic of a budget that refills
/// @dev A bucket of `size` units refills in `windowSec`. Its use is kept multiplied by the window, so a second's refill
/// is exactly `size` and no payout rounds. A size is under 2^112 and a window under 2^23.
library Bucket {
    /// @dev What is still in use at `time`, of the use that was settled at `settledAt`.
    function refilled(
        uint256 usedScaled,
        uint256 size,
        uint256 settledAt,
        uint256 time
    ) internal pure returns (uint256 left) {
        // Time does not run backwards, and 40 bits of it times 112 bits of size cannot overflow.
        unchecked {
            uint256 refill = (time - settledAt) * size;
            if (usedScaled > refill) left = usedScaled - refill;
        }
    }

    /// @dev The use after taking `amount`, which must be under 2^112.
    function taken(uint256 usedScaled, uint256 windowSec, uint256 amount) internal pure returns (uint256) {
        // Each term is under 2^135.
        unchecked {
            return usedScaled + amount * windowSec;
        }
    }

    /// @dev Whether the bucket has room for this much use.
    function holds(uint256 usedScaled, uint256 size, uint256 windowSec) internal pure returns (bool) {
        // The product is under 2^135.
        unchecked {
            return usedScaled <= size * windowSec;
        }
    }

    /// @dev The most that can be taken and still be held.
    function leftDown(uint256 usedScaled, uint256 size, uint256 windowSec) internal pure returns (uint256 left) {
        // The product is under 2^135, and is compared before it is subtracted from.
        unchecked {
            uint256 sizeScaled = size * windowSec;
            if (sizeScaled > usedScaled) left = (sizeScaled - usedScaled) / windowSec;
        }
    }

    /// @dev The same use under another window. A bucket that never had a window has no use.
    function rescaledUp(uint256 usedScaled, uint256 windowSec, uint256 nextWindowSec) internal pure returns (uint256) {
        return windowSec == 0 ? 0 : Math.ceilDiv(usedScaled * nextWindowSec, windowSec);
    }
}
