// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

/// @dev Stands for the chain's own currency wherever a token is asked for (ERC-7528).
address constant NATIVE = 0xEeeeeEeeeEeEeeEeEeEeeEEEeeeeEeeeeeeeEEeE;

/// @notice Decides which payouts of one token are instant. Amounts are in the token's smallest unit.
/// @param lockThreshold A payout of this amount or more is locked. 0 to 2^112 - 1; 0 locks everything.
/// @param instantBudget The most paid instantly in one burst besides credit, and the cap on credit. 0 to 2^112 - 1.
/// @param budgetWindowSec How long an empty budget takes to refill. 1 minute to 90 days.
/// @param inflowCreditSec The length of a credit epoch. 0 (no credit), or 1 minute to 90 days.
struct Limits {
    uint256 lockThreshold;
    uint256 instantBudget;
    uint256 budgetWindowSec;
    uint256 inflowCreditSec;
}

/// @notice Decides when a lock pays. The unlocked share is `(elapsed / unlockPeriodSec) ^ unlockExponent`.
/// @param unlockDelaySec How long a new lock pays nothing: the time there is to react. 1 minute to 90 days.
/// @param unlockPeriodSec How long it then takes to unlock. 0 (all at once) to 90 days.
/// @param unlockExponent 1 is linear, more holds more back early. 0 (all at once) to 8.
struct Schedule {
    uint256 unlockDelaySec;
    uint256 unlockPeriodSec;
    uint256 unlockExponent;
}

/// @notice The rules for one token.
/// @param token An ERC-20 contract, or `NATIVE`.
/// @param limits Which payouts are instant.
/// @param schedule When the others pay.
struct Policy {
    address token;
    Limits limits;
    Schedule schedule;
}

/// @notice The constructor's argument.
/// @param owner Changes the configuration after a wait and confirms rulings. Never the resolver.
/// @param liquidationResolver Leads the response to an incident and proposes rulings.
/// @param recovery Receives liquidated funds. Fixed for good.
/// @param guardians May halt, freeze and tighten, and undo none of it.
/// @param senders The protocol's contracts. Leave empty to name them once with `initSenders`.
/// @param policies One for each token that may be paid instantly.
/// @param defaultSchedule For tokens with no policy, all of whose payouts are locked.
/// @param configDelaySec The wait before a queued change can be applied. 1 hour to 90 days. Fixed for good.
/// @param liquidationNoticeSec The wait from confirming a liquidation to running it. 1 hour to 90 days. Fixed for good.
/// @param maxHoldSec How long past `unlockEnd` a lock can be held. Above the notice, at most 180 days. Fixed for good.
/// @param gasStipend The gas that the receiver of an instant native payout gets. 10,000 to 2,000,000.
struct Setup {
    address owner;
    address liquidationResolver;
    address recovery;
    address[] guardians;
    address[] senders;
    Policy[] policies;
    Schedule defaultSchedule;
    uint256 configDelaySec;
    uint256 liquidationNoticeSec;
    uint256 maxHoldSec;
    uint256 gasStipend;
}

/// @notice Where one token stands at the current block: with its policy and the shared budget, enough to predict
/// any payout.
/// @param usedScaled The budget in use, multiplied by `budgetWindowSec`. Falls by `instantBudget` each second.
/// @param olderCredit Credit that lapses when the current epoch ends.
/// @param newerCredit Credit that lapses one epoch later. Neither counts credit that ends with this transaction.
/// @param halted Whether `halt` is in force for this token. See `isHalted` for the effect of `haltAll` too.
struct Usage {
    uint256 usedScaled;
    uint256 olderCredit;
    uint256 newerCredit;
    bool halted;
}

/// @notice `Open` and `Frozen` alternate. `Released` and `Liquidated` are final.
enum LockStatus {
    Open,
    Frozen,
    Released,
    Liquidated
}

/// @notice A lock. It has no amount: it is worth whatever `escrow` holds of `token`.
/// @param token What the lock pays.
/// @param beneficiary Whom it pays, unless liquidated.
/// @param escrow Where the funds are. It has no code until its first payout.
/// @param unlockStart Nothing is due before this time.
/// @param unlockEnd Everything is due from this time on.
/// @param unlockExponent The shape of the curve between the two.
/// @param paidThroughSec Seconds from `unlockStart` to the last partial payout.
/// @param holdDeadline No halt or freeze holds the lock from this time on.
/// @param status See `LockStatus`. Stays `Frozen` past the deadline, with no effect.
/// @param held Whether a halt or a freeze stops it from paying now.
struct Lock {
    address token;
    address beneficiary;
    address escrow;
    uint256 unlockStart;
    uint256 unlockEnd;
    uint256 unlockExponent;
    uint256 paidThroughSec;
    uint256 holdDeadline;
    LockStatus status;
    bool held;
}

/// @notice What a ruling does to its locks.
enum Outcome {
    Release,
    Liquidate
}

/// @notice `Void`: the owner or the resolver changed before the ruling ran.
enum RulingStatus {
    Proposed,
    Confirmed,
    Executed,
    Cancelled,
    Void
}

/// @notice A decision on some locks, which needs both the resolver and the owner.
/// @param outcome What it does.
/// @param status How far it has come.
/// @param readyAt When it can first be run; 0 until it is confirmed.
/// @param lockIds The locks, in the order in which they must be passed to run it.
struct Ruling {
    Outcome outcome;
    RulingStatus status;
    uint256 readyAt;
    uint64[] lockIds;
}

/// @notice Which `queue` function made a change.
enum ChangeKind {
    Policy,
    Sender,
    DefaultSchedule,
    GasStipend,
    SharedBudget
}

/// @notice `Void`: the owner changed or changes were blocked, or it would undo a later `tighten` or `shareBudget`.
enum ChangeStatus {
    Queued,
    Applied,
    Cancelled,
    Void,
    Expired
}

/// @notice A change of configuration that the owner has announced.
/// @param kind Which `queue` function made it.
/// @param status How far it has come.
/// @param readyAt When it can first be applied.
/// @param expiresAt From this time on it cannot.
/// @param data That function's arguments, ABI-encoded.
struct Change {
    ChangeKind kind;
    ChangeStatus status;
    uint256 readyAt;
    uint256 expiresAt;
    bytes data;
}
