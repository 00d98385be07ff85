// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";

/// @title The far side of a bridge: a token that is minted when a message arrives, and burned to go back
contract MintBridge is ERC20 {
    IZerem public immutable zerem;
    /// @notice The messaging layer, which vouches for what happened on the other chain.
    address public immutable messenger;
    mapping(bytes32 messageId => bool) public delivered;

    event Departed(address indexed from, address indexed to, uint256 amount);

    error MintBridgeNotMessenger(address caller);
    error MintBridgeAlreadyDelivered(bytes32 messageId);

    constructor(IZerem zerem_, address messenger_) ERC20("Bridged Dollar", "bUSD") {
        (zerem, messenger) = (zerem_, messenger_);
    }

    /// @notice Mints what was deposited on the other chain: to its recipient, or to the escrow of a lock of theirs.
    function arrive(bytes32 messageId, address to, uint256 amount) external {
        if (msg.sender != messenger) revert MintBridgeNotMessenger(msg.sender);
        if (delivered[messageId]) revert MintBridgeAlreadyDelivered(messageId);

        delivered[messageId] = true;
        _mint(zerem.route(address(this), to, amount), amount);
    }

    /// @notice Burns tokens, to be paid to `to` on the other chain.
    function depart(address to, uint256 amount) external {
        _burn(msg.sender, amount);
        emit Departed(msg.sender, to, amount);
        // No inflow is recorded: a forger could burn what was minted, mint it again on that credit, and so on.
    }
}
