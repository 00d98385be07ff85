// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {IZerem} from "./IZerem.sol";

/// @notice What the whole release budget is worth in one token.
/// @param token An ERC-20 contract, or `NATIVE`.
/// @param amount In the token's smallest unit. 1 to 2^112 - 1.
struct ReleaseBudget {
    address token;
    uint256 amount;
}

/// @notice A verifier's word that a lock is genuine. It describes the lock, since a reorg can give the id to another.
/// @param lockId The lock.
/// @param token What it pays.
/// @param beneficiary Whom it pays.
/// @param maxBalance The most that its escrow may hold. Leave room above the amount, or dust could void the voucher.
struct Voucher {
    uint256 lockId;
    address token;
    address beneficiary;
    uint256 maxBalance;
}

/// @title A Safe module that pays locks early, on the word of a quorum of verifiers and up to a budget
/// @notice Zerem's owner and its resolver must both be Safes that have enabled it. Either ends it with `disableModule`.
/// It has no admin and no setter, and holds nothing.
interface IZeremReleaser {
    /// @notice A voucher was counted.
    event LockVouched(uint256 indexed lockId, address indexed verifier);

    /// @notice A voucher was not counted: it is the verifier's second for the lock, or no lock is as described.
    event VoucherSkipped(uint256 indexed lockId, address indexed verifier);

    /// @notice The lock can be released from `readyAt` on, unless it is halted or frozen first.
    event QuorumReached(uint256 indexed lockId, uint256 readyAt);

    /// @notice The budget was charged with `amount`, which the lock's escrow held.
    event ReleaseCharged(uint256 indexed lockId, address indexed token, uint256 amount);

    /// @notice Zerem's ruling `rulingId` was this contract's, and has run.
    event ReleasedEarly(uint256 indexed rulingId, uint256[] lockIds);

    /// @notice Only a verifier may call this.
    error ZeremNotVerifier(address caller);

    /// @notice The list of verifiers names `verifier` twice.
    error ZeremDuplicateVerifier(address verifier);

    /// @notice `safe`, which is Zerem's owner or its resolver, has no code or did not make the call.
    error ZeremSafeCallFailed(address safe);

    /// @notice Vouches for locks. For verifiers. Passes over, with an event, a voucher that does not count.
    /// @param vouchers One for each lock.
    function vouch(Voucher[] calldata vouchers) external;

    /// @notice Releases and pays each lock that is past `readyAt`, is not held, frozen or ruled on, is not empty, and
    /// fits the budget. Passes over the others. For anyone.
    /// @dev A lock whose transfer fails stays released, and can be paid later with `unlockFor` or `unlockTo`.
    /// @param lockIds The locks, in the order in which they take from the budget.
    function release(uint256[] calldata lockIds) external;

    /// @notice The deployment whose locks it releases.
    function zerem() external view returns (IZerem);

    /// @notice Who may vouch: 2 to 32 accounts.
    function verifiers() external view returns (address[] memory);

    /// @notice How many verifiers must vouch for a lock. At least 2.
    function quorum() external view returns (uint256);

    /// @notice The time from the quorum to the release, in which a halt or a freeze still stops it. 1 minute to 1 day.
    function waitSec() external view returns (uint256);

    /// @notice How long an empty budget takes to refill. 1 minute to 90 days.
    function windowSec() external view returns (uint256);

    /// @notice The tokens that can be released. They share one budget: a release costs its share of `amount`.
    function budgets() external view returns (ReleaseBudget[] memory);

    /// @notice The largest lock of `token` that fits the budget now. Zero for a token with no budget.
    function available(address token) external view returns (uint256);

    /// @notice Whether a voucher of `verifier` for the lock was counted.
    function hasVouched(uint256 lockId, address verifier) external view returns (bool);

    /// @notice When the lock can first be released. Zero until it has a quorum.
    function readyAt(uint256 lockId) external view returns (uint256);
}
