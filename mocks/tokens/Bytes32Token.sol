// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {Ledger} from "./Ledger.sol";

/// @title A token whose name and symbol are not strings
/// @notice Imitates MKR, which returns both as `bytes32`. Longer text is cut.
contract Bytes32Token is Ledger {
    bytes32 public immutable name;
    bytes32 public immutable symbol;

    constructor(string memory symbol_, uint8 decimals_) Ledger(decimals_) {
        name = bytes32(bytes(string.concat("Mock ", symbol_)));
        symbol = bytes32(bytes(symbol_));
    }

    function approve(address spender, uint256 amount) external returns (bool) {
        _approve(msg.sender, spender, amount);
        return true;
    }

    function transfer(address to, uint256 amount) external returns (bool) {
        _transfer(msg.sender, to, amount);
        return true;
    }

    function transferFrom(address from, address to, uint256 amount) external returns (bool) {
        _spendAllowance(from, msg.sender, amount);
        _transfer(from, to, amount);
        return true;
    }
}
