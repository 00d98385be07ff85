// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {StandardToken} from "./StandardToken.sol";

/// @title A token that refuses to transfer zero
/// @notice Imitates LEND.
contract RevertOnZeroToken is StandardToken {
    error MockZeroAmount();

    constructor(string memory symbol_, uint8 decimals_) StandardToken(symbol_, decimals_) {}

    function _transfer(address from, address to, uint256 amount) internal override {
        if (amount == 0) revert MockZeroAmount();
        super._transfer(from, to, amount);
    }
}
