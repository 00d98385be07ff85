// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremReplaceable} from "zerem/contracts/ZeremReplaceable.sol";

/// @title The far side of a bridge: a token that is minted when a message arrives, and burned to go back
contract MintBridge is ERC20, ZeremReplaceable {
    /// @notice The most that one message mints. Without it, a forged one could fill `totalSupply` and block the rest.
    uint256 public constant MAX_ARRIVAL = type(uint128).max;

    /// @notice The messaging layer, which vouches for what happened on the other chain.
    address public immutable messenger;
    mapping(bytes32 messageId => bool) public delivered;

    event Departed(address indexed from, address indexed to, uint256 amount);
    event Reopened(bytes32 indexed messageId);

    error MintBridgeNotMessenger(address caller);
    error MintBridgeNotRecovery(address caller);
    error MintBridgeAlreadyDelivered(bytes32 messageId);
    error MintBridgeInvalidAmount(uint256 amount);

    modifier onlyRecovery() {
        if (msg.sender != zerem.recovery()) revert MintBridgeNotRecovery(msg.sender);
        _;
    }

    constructor(
        IZerem zerem_,
        address messenger_
    ) ERC20("Bridged Dollar", "bUSD") ZeremReplaceable(zerem_, msg.sender, 7 days) {
        messenger = messenger_;
    }

    /// @notice Mints what was deposited on the other chain: to its recipient, or to the escrow of a lock of theirs.
    function arrive(bytes32 messageId, address to, uint256 amount) external {
        if (msg.sender != messenger) revert MintBridgeNotMessenger(msg.sender);
        if (delivered[messageId]) revert MintBridgeAlreadyDelivered(messageId);
        if (amount == 0 || amount > MAX_ARRIVAL) revert MintBridgeInvalidAmount(amount);

        delivered[messageId] = true;
        _mint(zerem.route(address(this), to, amount), amount);
    }

    /// @notice Burns tokens, to be paid to `to` on the other chain.
    function depart(address to, uint256 amount) external {
        _burn(msg.sender, amount);
        emit Departed(msg.sender, to, amount);
        // No inflow is recorded: a forger could burn what was minted, mint it again on that credit, and so on.
    }

    /// @notice Burns the caller's tokens with no claim on the other chain, as `recovery` must do with forged ones.
    function burn(uint256 amount) external {
        _burn(msg.sender, amount);
    }

    /// @notice Frees the ids that forged messages used up, so that the real messages can arrive. For `recovery`.
    function reopen(bytes32[] calldata messageIds) external onlyRecovery {
        for (uint256 i; i < messageIds.length; ++i) {
            delivered[messageIds[i]] = false;
            emit Reopened(messageIds[i]);
        }
    }
}
