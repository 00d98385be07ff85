// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {StandardToken} from "./StandardToken.sol";

/// @title A token whose balances are units of account times a rate, for mocks to build on
abstract contract ScaledToken is StandardToken {
    // `_rateAmount` tokens are worth `_rateUnits` units.
    uint256 internal _rateAmount = 1;
    uint256 internal _rateUnits = 1;

    error MockInvalidRate();

    function _setRate(uint256 amount, uint256 units) internal {
        if (amount == 0 || units == 0) revert MockInvalidRate();
        (_rateAmount, _rateUnits) = (amount, units);
    }

    function _toUnits(uint256 amount) internal view override returns (uint256) {
        return (amount * _rateUnits) / _rateAmount;
    }

    function _toAmount(uint256 units) internal view override returns (uint256) {
        return (units * _rateAmount) / _rateUnits;
    }
}
