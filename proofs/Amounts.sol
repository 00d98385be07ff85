// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Curve} from "../contracts/libraries/Curve.sol";
import {ShortAmount} from "../contracts/libraries/ShortAmount.sol";

/// @title The short form of a limit, and the unlock curve
/// @dev See `State` for how a proof is read.
contract Amounts {
    function shortFormIsExact(uint256 amount) external pure {
        uint256 short = ShortAmount.tryPack(amount);
        assert(short == 0 || ShortAmount.unpack(short) == amount);
    }

    function anyShortFormUnpacks(uint24 short) external pure {
        assert(ShortAmount.unpack(short) < 2 ** 122);
    }

    /// @dev The prover runs this, and the next, for each exponent from 1 to 8.
    function powersKeepTheirOrder(
        uint256 exponent,
        uint256 paidThrough,
        uint256 elapsed,
        uint256 period
    ) external pure {
        require(paidThrough <= elapsed && elapsed < period && period <= 90 days);
        // The solver takes powers one step at a time.
        for (uint256 power = 1; power <= exponent; ++power) assert(_areInOrder(power, paidThrough, elapsed, period));
    }

    /// @dev A lock that began with `original` is on schedule while it holds at least the share that has not unlocked.
    /// That is so when it opens, and each payout keeps it so. Of powers it knows only what the proof above shows.
    function curveKeepsToItsSchedule(
        uint256 exponent,
        uint256 original,
        uint256 balance,
        uint256 paidThrough,
        uint256 elapsed,
        uint256 period
    ) external pure {
        require(paidThrough <= elapsed && elapsed < period && period <= 90 days);
        require(_areInOrder(exponent, paidThrough, elapsed, period));
        uint256 whole = period ** exponent;
        require(balance * whole >= original * (whole - paidThrough ** exponent));

        uint256 due = Curve.dueDown(balance, elapsed, paidThrough, period, exponent);

        assert(due <= balance);
        assert((balance - due) * whole >= original * (whole - elapsed ** exponent));
    }

    function _areInOrder(uint256 power, uint256 low, uint256 middle, uint256 high) private pure returns (bool) {
        return
            0 <= low ** power &&
            low ** power <= middle ** power &&
            middle ** power < high ** power &&
            high ** power <= uint256(90 days) ** power;
    }
}
