// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

/// @title A contract that acts on a payment, such as a shop or a swap
interface IPayee {
    /// @notice `from` has just paid this contract `amount` of `token`, for the purpose in `data`.
    function onPaid(address token, address from, uint256 amount, bytes calldata data) external;
}
