// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

/// @title The unlock curve
library Curve {
    /// @dev What is due of `balance`, `elapsed` seconds into a curve that last paid at `paidThrough`.
    /// The balance stands for the share that is still unpaid, so no original amount is needed, and what one payout
    /// rounds away stays for the next. Requires `paidThrough <= elapsed < period` and `exponent >= 1`.
    function dueDown(
        uint256 balance,
        uint256 elapsed,
        uint256 paidThrough,
        uint256 period,
        uint256 exponent
    ) internal pure returns (uint256) {
        // A period is under 2^23 and an exponent at most 8, so each power is under 2^184.
        uint256 paid = paidThrough ** exponent;
        return Math.mulDiv(balance, elapsed ** exponent - paid, period ** exponent - paid);
    }
}
