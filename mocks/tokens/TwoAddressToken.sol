// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {StandardToken} from "./StandardToken.sol";

/// @title A token with two addresses for one set of balances
/// @notice Imitates TUSD while its old contract still forwarded to the new one. `secondAddress` is a whole ERC-20 too.
contract TwoAddressToken is StandardToken {
    address public immutable secondAddress = address(new SecondAddress());

    error MockNotSecondAddress(address caller);

    modifier onlySecondAddress() {
        if (msg.sender != secondAddress) revert MockNotSecondAddress(msg.sender);
        _;
    }

    constructor(string memory symbol_, uint8 decimals_) StandardToken(symbol_, decimals_) {}

    function forwardTransfer(address from, address to, uint256 amount) external onlySecondAddress {
        _transfer(from, to, amount);
    }

    function forwardSpend(address holder, address spender, uint256 amount) external onlySecondAddress {
        _spendAllowance(holder, spender, amount);
    }

    function forwardApprove(address holder, address spender, uint256 amount) external onlySecondAddress {
        _approve(holder, spender, amount);
    }
}

/// @title The other way in to a `TwoAddressToken`
contract SecondAddress {
    TwoAddressToken private immutable _token = TwoAddressToken(msg.sender);

    /// @notice Answers every view as the token does.
    fallback(bytes calldata data) external returns (bytes memory) {
        (bool success, bytes memory result) = address(_token).staticcall(data);
        // solhint-disable-next-line gas-custom-errors, reason-string
        require(success);
        return result;
    }

    function transfer(address to, uint256 amount) external returns (bool) {
        _token.forwardTransfer(msg.sender, to, amount);
        return true;
    }

    function transferFrom(address from, address to, uint256 amount) external returns (bool) {
        _token.forwardSpend(from, msg.sender, amount);
        _token.forwardTransfer(from, to, amount);
        return true;
    }

    function approve(address spender, uint256 amount) external returns (bool) {
        _token.forwardApprove(msg.sender, spender, amount);
        return true;
    }
}
