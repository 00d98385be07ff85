// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {ChangeStatus, Outcome, RulingStatus} from "./ZeremTypes.sol";

/// @title Zerem's errors
/// @dev Functions for the owner alone revert with OpenZeppelin's `OwnableUnauthorizedAccount`.
interface IZeremErrors {
    /// @notice `field` must be from `min` to `max`, both included.
    error ZeremOutOfRange(string field, uint256 value, uint256 min, uint256 max);

    /// @notice `field` is zero, Zerem itself, a lock's own escrow, or a token without code.
    error ZeremInvalidAddress(string field, address value);

    /// @notice `field` must have at least one entry.
    error ZeremEmptyList(string field);

    /// @notice A list of policies or of tokens names `token` twice.
    error ZeremDuplicateToken(address token);

    /// @notice `account` would be both the owner and the liquidation resolver.
    error ZeremOwnerIsResolver(address account);

    /// @notice Ownership can be handed on but not renounced: no ruling could be confirmed again.
    error ZeremOwnerRequired();

    /// @notice Senders have been named already. Use `queueSender`.
    error ZeremSendersAlreadySet();

    /// @notice Only a sender may call this.
    error ZeremNotSender(address caller);

    /// @notice Only a guardian or the resolver may call this (or, for `tighten`, the owner).
    error ZeremNotGuardian(address caller);

    /// @notice Only the resolver may call this.
    error ZeremNotResolver(address caller);

    /// @notice Only the account named by `transferResolver` may call this.
    error ZeremNotPendingResolver(address caller);

    /// @notice Only the owner or the resolver may call this.
    error ZeremNotOwnerOrResolver(address caller);

    /// @notice Only the account that the lock pays may call this.
    error ZeremNotBeneficiary(uint256 lockId, address caller);

    /// @notice The call carried `value` of the native currency and must carry `expected`.
    error ZeremWrongValue(uint256 value, uint256 expected);

    /// @notice A call failed, and may have failed only because its caller supplied too little gas.
    error ZeremInsufficientGas(uint256 available, uint256 required);

    /// @notice The token or the receiver refused a transfer. The funds are where they were.
    error ZeremTransferFailed(address token, address receiver, uint256 amount);

    /// @notice `holder` has none of `token` to sweep or rescue.
    error ZeremNoBalance(address token, address holder);

    /// @notice `token` has no policy to tighten or to share: all its payouts are locked already.
    error ZeremNoPolicy(address token);

    /// @notice No lock has this id.
    error ZeremUnknownLock(uint256 lockId);

    /// @notice The lock has not begun to unlock, or has paid all that is unlocked.
    error ZeremNothingDue(uint256 lockId);

    /// @notice A halt or a freeze holds the lock, until `holdDeadline` at the latest.
    error ZeremLockHeld(uint256 lockId, uint256 holdDeadline);

    /// @notice This needs a fully unlocked lock, which it is from `unlockEnd` on.
    error ZeremStillUnlocking(uint256 lockId, uint256 unlockEnd);

    /// @notice The lock pays `recovery` alone.
    error ZeremLockLiquidated(uint256 lockId);

    /// @notice No ruling has this id.
    error ZeremUnknownRuling(uint256 rulingId);

    /// @notice The ruling's `status` does not allow this step.
    error ZeremWrongRulingStatus(uint256 rulingId, RulingStatus status);

    /// @notice The ruling has another `outcome` than the function that was called.
    error ZeremWrongOutcome(uint256 rulingId, Outcome outcome);

    /// @notice The lock ids are not those of the ruling, in its order.
    error ZeremWrongLocks(uint256 rulingId);

    /// @notice The notice of the liquidation runs until `readyAt`.
    error ZeremRulingNotReady(uint256 rulingId, uint256 readyAt);

    /// @notice No change has this id.
    error ZeremUnknownChange(uint256 changeId);

    /// @notice The change is no longer queued.
    error ZeremWrongChangeStatus(uint256 changeId, ChangeStatus status);

    /// @notice The resolver has blocked changes.
    error ZeremChangesBlocked();

    /// @notice The change must wait until `readyAt`.
    error ZeremChangeNotReady(uint256 changeId, uint256 readyAt);
}
