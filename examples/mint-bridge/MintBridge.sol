// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {IZeremOwned} from "zerem/contracts/interfaces/IZeremOwned.sol";
import {LockStatus} from "zerem/contracts/interfaces/ZeremTypes.sol";
import {ZeremReplaceable} from "zerem/contracts/ZeremReplaceable.sol";

/// @title The far side of a bridge: a token that is minted when a message arrives, and burned to go back
contract MintBridge is ERC20, ZeremReplaceable {
    /// @dev What can show that the message which used an id was forged.
    /// @param breaker The Zerem that locked its mint, or zero if the mint was instant.
    /// @param lockId That lock.
    /// @param markedBy Who has called `markForged` for it, or zero.
    struct Evidence {
        IZerem breaker;
        uint256 lockId;
        address markedBy;
    }

    /// @notice The most that one message mints. Without it, a forged one could fill `totalSupply` and block the rest.
    uint256 public constant MAX_ARRIVAL = type(uint128).max;

    /// @notice The messaging layer, which vouches for what happened on the other chain.
    address public immutable messenger;
    mapping(bytes32 messageId => bool) public delivered;

    mapping(bytes32 messageId => Evidence) private _evidence;
    /// @dev No message mints twice, whatever happens to its id.
    mapping(bytes32 digest => bool) private _minted;

    event Arrived(bytes32 indexed messageId, address indexed to, uint256 amount);
    event Departed(address indexed from, address indexed to, uint256 amount);
    event MarkedForged(bytes32 indexed messageId, address indexed by);
    event Reopened(bytes32 indexed messageId);

    error MintBridgeNotMessenger(address caller);
    error MintBridgeNotRecovery(address caller);
    error MintBridgeNotSecondKey(address caller);
    error MintBridgeAlreadyDelivered(bytes32 messageId);
    error MintBridgeNotDelivered(bytes32 messageId);
    error MintBridgeNotForged(bytes32 messageId);
    error MintBridgeInvalidAmount(uint256 amount);

    modifier onlyRecovery() {
        if (msg.sender != zerem.recovery()) revert MintBridgeNotRecovery(msg.sender);
        _;
    }

    constructor(
        IZerem zerem_,
        address messenger_
    ) ERC20("Bridged Dollar", "bUSD") ZeremReplaceable(zerem_, address(0), 7 days) {
        messenger = messenger_;
    }

    /// @notice Mints what was deposited on the other chain: to its recipient, or to the escrow of a lock of theirs.
    function arrive(bytes32 messageId, address to, uint256 amount) external {
        if (msg.sender != messenger) revert MintBridgeNotMessenger(msg.sender);
        bytes32 digest = keccak256(abi.encode(messageId, to, amount));
        if (delivered[messageId] || _minted[digest]) revert MintBridgeAlreadyDelivered(messageId);
        if (amount == 0 || amount > MAX_ARRIVAL) revert MintBridgeInvalidAmount(amount);

        delivered[messageId] = true;
        _minted[digest] = true;
        emit Arrived(messageId, to, amount);
        uint256 nextLockId = zerem.lockCount() + 1;
        _mint(zerem.route(address(this), to, amount), amount);
        if (zerem.lockCount() == nextLockId) _evidence[messageId] = Evidence(zerem, nextLockId, address(0));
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

    /// @notice Lets `recovery` free these ids, though no ruling has liquidated their mints. For the owner or the
    /// resolver of Zerem, if that is not `recovery` itself.
    function markForged(bytes32[] calldata messageIds) external {
        if (!_isSecondKey(msg.sender)) revert MintBridgeNotSecondKey(msg.sender);

        for (uint256 i; i < messageIds.length; ++i) {
            if (!delivered[messageIds[i]]) revert MintBridgeNotDelivered(messageIds[i]);
            _evidence[messageIds[i]].markedBy = msg.sender;
            emit MarkedForged(messageIds[i], msg.sender);
        }
    }

    /// @notice Frees the ids that forged messages used up, so that the real messages can arrive. For `recovery`.
    /// Each must have had its mint liquidated, or have been marked as forged.
    function reopen(bytes32[] calldata messageIds) external onlyRecovery {
        for (uint256 i; i < messageIds.length; ++i) {
            if (!_isForged(_evidence[messageIds[i]])) revert MintBridgeNotForged(messageIds[i]);
            delete _evidence[messageIds[i]];
            delivered[messageIds[i]] = false;
            emit Reopened(messageIds[i]);
        }
    }

    /// @dev A mark counts only while its author holds the role.
    function _isForged(Evidence memory evidence) private view returns (bool) {
        if (_isSecondKey(evidence.markedBy)) return true;
        return evidence.lockId != 0 && evidence.breaker.getLock(evidence.lockId).status == LockStatus.Liquidated;
    }

    function _isSecondKey(address account) private view returns (bool) {
        if (account == zerem.recovery()) return false;
        return account == IZeremOwned(address(zerem)).owner() || account == zerem.liquidationResolver();
    }
}
