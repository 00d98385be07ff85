// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {Ledger} from "./Ledger.sol";

/// @title A well-behaved ERC-20
/// @notice Imitates DAI with 18 decimals, WBTC with 8 or GUSD with 2.
contract StandardToken is Ledger {
    string public name;
    string public symbol;

    constructor(string memory symbol_, uint8 decimals_) Ledger(decimals_) {
        name = string.concat("Mock ", symbol_);
        symbol = symbol_;
    }

    function transfer(address to, uint256 amount) public virtual returns (bool) {
        _transfer(msg.sender, to, amount);
        return true;
    }

    function transferFrom(address from, address to, uint256 amount) public virtual returns (bool) {
        _spendAllowance(from, msg.sender, amount);
        _transfer(from, to, amount);
        return true;
    }

    function approve(address spender, uint256 amount) public returns (bool) {
        _approve(msg.sender, spender, amount);
        return true;
    }
}
