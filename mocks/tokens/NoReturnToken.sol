// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {Ledger} from "./Ledger.sol";

/// @title A token whose functions return nothing
/// @notice Imitates USDT on Ethereum, including its rule that an allowance must be set to zero before it is changed.
contract NoReturnToken is Ledger {
    string public name;
    string public symbol;

    error MockAllowanceNotZero(address spender, uint256 allowance);

    constructor(string memory symbol_, uint8 decimals_) Ledger(decimals_) {
        name = string.concat("Mock ", symbol_);
        symbol = symbol_;
    }

    function transfer(address to, uint256 amount) external {
        _transfer(msg.sender, to, amount);
    }

    function transferFrom(address from, address to, uint256 amount) external {
        _spendAllowance(from, msg.sender, amount);
        _transfer(from, to, amount);
    }

    function approve(address spender, uint256 amount) external {
        uint256 current = allowance[msg.sender][spender];
        if (amount != 0 && current != 0) revert MockAllowanceNotZero(spender, current);
        _approve(msg.sender, spender, amount);
    }
}
