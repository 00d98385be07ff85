// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

/// @title What `HookToken` calls: ERC-777's two hooks, without the operator and the data
interface ITokenHooks {
    /// @notice Called before the balances change, for the sender.
    function tokensToSend(address from, address to, uint256 amount) external;

    /// @notice Called after the balances change, for the recipient.
    function tokensReceived(address from, address to, uint256 amount) external;
}
