// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Transfers} from "./libraries/Transfers.sol";

/// @title The escrow of one lock
/// @notice Holds the lock's funds and sends them where Zerem says. Each escrow is a minimal clone of this contract,
/// deployed at its first payout; until then the funds sit at an address without code that only Zerem can deploy to.
contract ZeremEscrow {
    /// @dev Part of this contract's code, so every clone shares it and none needs initialising.
    address private immutable _zerem = msg.sender;

    /// @notice Only Zerem may move an escrow's funds.
    error ZeremEscrowUnauthorized(address caller);

    /// @notice Accepts the native currency, as the address did before it had code.
    receive() external payable {}

    /// @notice Sends funds. For Zerem, which reverts if they did not move.
    /// @param token An ERC-20 contract, or `NATIVE`.
    /// @param to The receiver.
    /// @param amount How much.
    /// @return Whether the transfer reported success.
    function pay(address token, address to, uint256 amount) external returns (bool) {
        if (msg.sender != _zerem) revert ZeremEscrowUnauthorized(msg.sender);
        return Transfers.trySend(token, to, amount);
    }
}
