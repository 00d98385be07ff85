// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {ScaledToken, StandardToken} from "./ScaledToken.sol";

/// @title A token that spreads part of each transfer over all holders
/// @notice Imitates SafeMoon: two fees of 5%, rounded separately. One is burned, and the other raises every balance.
contract ReflectionToken is ScaledToken {
    uint256 public reflectBps = 500;
    uint256 public burnBps = 500;

    error MockFeesTooHigh(uint256 totalBps);

    constructor(string memory symbol_, uint8 decimals_) StandardToken(symbol_, decimals_) {
        _setRate(1, 1e36);
    }

    function setFees(uint256 reflectBps_, uint256 burnBps_) external {
        if (reflectBps_ + burnBps_ >= 10_000) revert MockFeesTooHigh(reflectBps_ + burnBps_);
        (reflectBps, burnBps) = (reflectBps_, burnBps_);
    }

    function _transfer(address from, address to, uint256 amount) internal override {
        (uint256 reflected, uint256 burned) = ((amount * reflectBps) / 10_000, (amount * burnBps) / 10_000);
        if (burned != 0) burn(from, burned);
        super._transfer(from, to, amount - reflected - burned);
        if (reflected == 0) return;

        // The units go and the supply stays, so each remaining unit is worth more.
        uint256 supply = totalSupply();
        _totalUnits -= _debit(from, reflected);
        _setRate(1, _totalUnits / supply);
    }
}
