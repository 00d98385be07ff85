// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {ScaledToken, StandardToken} from "./ScaledToken.sol";

/// @title A token whose balances all grow or shrink at once
/// @notice Imitates AMPL: a rebase scales every balance, and transfers are exact.
contract RebasingToken is ScaledToken {
    constructor(string memory symbol_, uint8 decimals_) StandardToken(symbol_, decimals_) {
        _setRate(1, 1e36);
    }

    /// @notice Multiplies every balance by `numerator / denominator`.
    function rebase(uint256 numerator, uint256 denominator) external {
        if (numerator == 0) revert MockInvalidRate();
        // A token stays worth a whole number of units, which is what keeps transfers exact.
        _setRate(1, (_rateUnits * denominator) / numerator);
    }
}
