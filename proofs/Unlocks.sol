// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Curve} from "../contracts/libraries/Curve.sol";
import {Prover} from "./Prover.sol";

/// @title The unlock curve
abstract contract Unlocks is Prover {
    /// @dev A lock that began with `original` is on schedule while it holds at least the share that has not unlocked.
    /// That is so when it opens, and each payout keeps it so.
    /// @custom:each exponent 1 2 3 4 5 6 7 8
    function curvePaysItsShare(
        uint256 exponent,
        uint256 original,
        uint256 balance,
        uint24 paidThrough,
        uint24 elapsed,
        uint24 period
    ) external pure {
        require(paidThrough <= elapsed && elapsed < period);
        _noteOrder(paidThrough, elapsed, exponent);
        _noteOrder(elapsed, period, exponent);
        uint256 whole = period ** exponent;
        uint256 unpaid = whole - paidThrough ** exponent;
        uint256 locked = whole - elapsed ** exponent;
        _noteProduct(locked, balance);

        uint256 due = Curve.dueDown(balance, elapsed, paidThrough, period, exponent);

        assert(due * unpaid <= balance * (unpaid - locked) && balance * (unpaid - locked) < (due + 1) * unpaid);
        _noteProduct(balance - due, unpaid);
        assert(due <= balance);

        _noteProduct((balance - due) * unpaid - balance * locked, whole);
        _noteProduct(balance * whole - original * unpaid, locked);
        _noteProduct((balance - due) * whole - original * locked, unpaid);
        if (balance * whole >= original * unpaid) assert((balance - due) * whole >= original * locked);
    }

    /// @dev Powers keep the order of their bases. The solver takes that one step at a time.
    function _noteOrder(uint256 low, uint256 high, uint256 exponent) private pure {
        for (uint256 power = 1; power < exponent; ++power) {
            _noteProduct(high ** power - low ** power, high);
            _noteProduct(low ** power - high ** power, high);
            _noteProduct(high - low, low ** power);
        }
    }
}
