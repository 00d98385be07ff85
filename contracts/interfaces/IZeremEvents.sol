// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {ChangeKind, Limits, Outcome, Schedule} from "./ZeremTypes.sol";

/// @title Zerem's events
/// @dev With OpenZeppelin's two ownership events and the blocks' times, these are enough to rebuild all state.
interface IZeremEvents {
    /// @notice A payout was instant. It spent `amount` of credit and budget.
    event TransferFulfilled(address indexed token, address indexed to, uint256 amount);

    /// @notice A payout was locked for the beneficiary `to`. `amount` is what the sender announced, before any fee.
    event TransferLocked(
        uint256 indexed lockId,
        address indexed token,
        address indexed to,
        uint256 amount,
        address escrow,
        uint256 unlockStart,
        uint256 unlockEnd
    );

    /// @notice The receiver of an instant native payout refused it. It spent credit and budget, and waits in `lockId`.
    event NativeSendFailed(uint256 indexed lockId);

    /// @notice A deposit gave back the budget that its transaction had spent, and the rest became credit.
    event InflowRecorded(address indexed token, uint256 amount);

    /// @notice `amount` of an instant payout came from credit and not from the budget.
    event CreditSpent(address indexed token, uint256 amount);

    /// @notice `amount` of the lock's token left its escrow for `receiver`.
    event FundsUnlocked(uint256 indexed lockId, address indexed token, address indexed receiver, uint256 amount);

    /// @notice A batch passed over a lock that owed nothing or failed to pay. Call `unlockFor` to learn why.
    event UnlockSkipped(uint256 indexed lockId);

    /// @notice `sweep` moved `amount` of `token` out of the lock's escrow.
    event FundsSwept(uint256 indexed lockId, address indexed token, address indexed receiver, uint256 amount);

    /// @notice `rescue` moved `amount` of `token` from Zerem to `recovery`.
    event FundsRescued(address indexed token, uint256 amount);

    /// @notice `token` was halted.
    event Halted(address indexed token, address indexed caller);

    /// @notice The halt of `token` was lifted.
    event Resumed(address indexed token);

    /// @notice All tokens were halted.
    event HaltedAll(address indexed caller);

    /// @notice The halt of all tokens was lifted. Halts of single tokens stay.
    event ResumedAll();

    /// @notice The lock was frozen.
    event LockFrozen(uint256 indexed lockId, address indexed caller);

    /// @notice The lock's freeze was lifted.
    event LockUnfrozen(uint256 indexed lockId);

    /// @notice A ruling ended the lock's wait and hold.
    event LockReleased(uint256 indexed lockId, uint256 indexed rulingId);

    /// @notice A ruling made the lock payable to `recovery` alone.
    event LockLiquidated(uint256 indexed lockId, uint256 indexed rulingId);

    /// @notice A ruling did not apply to the lock: it was final already or, for a liquidation, not held by a freeze.
    event RulingSkipped(uint256 indexed lockId, uint256 indexed rulingId);

    /// @notice The resolver proposed a ruling.
    event RulingProposed(uint256 indexed rulingId, Outcome outcome, uint256[] lockIds);

    /// @notice The owner confirmed the ruling. Anyone can run it from `readyAt` on.
    event RulingConfirmed(uint256 indexed rulingId, uint256 readyAt);

    /// @notice The ruling was cancelled.
    event RulingCancelled(uint256 indexed rulingId, address indexed caller);

    /// @notice The ruling was run.
    event RulingExecuted(uint256 indexed rulingId);

    /// @notice The owner announced a change. See `Change` for the fields.
    event ChangeQueued(uint256 indexed changeId, ChangeKind kind, bytes data, uint256 readyAt, uint256 expiresAt);

    /// @notice The change took effect.
    event ChangeApplied(uint256 indexed changeId);

    /// @notice The change was cancelled.
    event ChangeCancelled(uint256 indexed changeId, address indexed caller);

    /// @notice The resolver blocked changes, which voids those that were queued, or allowed them again.
    event ChangesBlockedSet(bool blocked);

    /// @notice These tokens, and no others, share a budget. Unless a `ChangeApplied` comes just before,
    /// `shareBudget` was called, and queued changes of the shared budget are void.
    event SharedBudgetSet(address[] tokens, uint256 windowSec);

    /// @notice `token` has a new policy.
    event PolicySet(address indexed token, Limits limits, Schedule schedule);

    /// @notice The limits of `token` were lowered. Policies that were queued for it are void.
    event Tightened(address indexed token, address indexed caller, uint256 lockThreshold, uint256 instantBudget);

    /// @notice Tokens with no policy have a new schedule.
    event DefaultScheduleSet(Schedule schedule);

    /// @notice Instant native payouts have a new gas stipend.
    event GasStipendSet(uint256 gasStipend);

    /// @notice `account` is, or is not, a sender.
    event SenderSet(address indexed account, bool allowed);

    /// @notice `account` is, or is not, a guardian.
    event GuardianSet(address indexed account, bool allowed);

    /// @notice The resolver offered its role to `newResolver`; zero withdraws the offer.
    event ResolverTransferStarted(address indexed previousResolver, address indexed newResolver);

    /// @notice The resolver's role changed hands. Rulings that have not run are void.
    event ResolverTransferred(address indexed previousResolver, address indexed newResolver);

    /// @notice The settings that never change.
    event Deployed(address recovery, uint256 configDelaySec, uint256 liquidationNoticeSec, uint256 maxHoldSec);
}
