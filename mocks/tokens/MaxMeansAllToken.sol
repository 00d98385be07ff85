// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {StandardToken} from "./StandardToken.sol";

/// @title A token for which an amount of 2^256 - 1 means the sender's whole balance
/// @notice Imitates cUSDCv3.
contract MaxMeansAllToken is StandardToken {
    constructor(string memory symbol_, uint8 decimals_) StandardToken(symbol_, decimals_) {}

    function _transfer(address from, address to, uint256 amount) internal override {
        super._transfer(from, to, amount == type(uint256).max ? balanceOf(from) : amount);
    }
}
