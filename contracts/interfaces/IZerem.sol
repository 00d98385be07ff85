// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {IZeremErrors} from "./IZeremErrors.sol";
import {IZeremEvents} from "./IZeremEvents.sol";
// Imported whole, so that this file is the only one an integrator needs to name.
// solhint-disable-next-line no-global-import
import "./ZeremTypes.sol";

/// @title Zerem, a circuit breaker for a protocol's payouts
/// @notice A protocol asks where a payout should go and sends it there itself. Small payouts that fit the token's
/// budget go to their recipient. Any other goes to the escrow of a new lock, which unlocks on a schedule and can be
/// frozen and recovered meanwhile. Most integrations need only `ZeremLib`.
/// @dev Zerem assumes of a token only that `balanceOf` tells what an address can `transfer`, and that any address may
/// hold it. Fees, rebases, hooks, blocklists and missing return values are all expected. A token that lies or fails
/// affects its own locks and no others.
/// The owner's role is OpenZeppelin's `Ownable2Step`, without `renounceOwnership`.
interface IZerem is IZeremErrors, IZeremEvents {
    // ---- Routing: senders only ----

    /// @notice Decides where a payout goes. The caller must send `amount` to `destination` in the same transaction.
    /// @dev Instant if the token has a policy and is not halted, `amount < lockThreshold` and
    /// `amount <= instantAvailable(token)`. Otherwise all of it is locked and the budget is untouched. No limit makes
    /// it revert, and it calls nobody.
    /// @param token An ERC-20 contract, or `NATIVE`.
    /// @param to The recipient: not zero, Zerem, or the escrow that this payout would get.
    /// @param amount Any amount. Zero answers `to` and changes nothing.
    /// @return destination `to` if the payout is instant, else the escrow of a new lock.
    function route(address token, address to, uint256 amount) external returns (address destination);

    /// @notice As `route`, but a lock pays `claimant`. Use it when `to` is a router. Since version 2.
    /// @dev Anyone may pay a lock to its beneficiary, and a router gives what it holds to whoever asks next.
    /// @param token An ERC-20 contract, or `NATIVE`.
    /// @param to The recipient of an instant payout: not zero, Zerem, or the escrow that this payout would get.
    /// @param claimant The beneficiary of a lock, such as the router's user. The same addresses are refused.
    /// @param amount Any amount. Zero answers `to` and changes nothing.
    /// @return destination `to` if the payout is instant, else the escrow of a new lock.
    function routeFor(
        address token,
        address to,
        address claimant,
        uint256 amount
    ) external returns (address destination);

    /// @notice Routes a payout and moves the funds: an ERC-20 by allowance, or the native value sent along.
    /// @dev An instant native payout gives its receiver `gasStipend` gas. If the receiver refuses it, the funds go to a
    /// lock that is fully unlocked already and the call succeeds, unless the caller left too little gas to be sure
    /// that the receiver had the whole stipend.
    /// @param token An ERC-20 contract (`msg.value` must be 0), or `NATIVE` (`msg.value` must be `amount`).
    /// @param to The recipient: neither zero nor Zerem.
    /// @param amount Any amount. Zero changes nothing.
    function transferTo(address token, address to, uint256 amount) external payable;

    /// @notice Reports a deposit. Instant payouts spend it before the budget, in this epoch and the next.
    /// @dev Does nothing to the limits if the token has no policy or its credit is off. Otherwise it first gives back
    /// budget that this transaction spent. The rest is credit, of which at most `instantBudget` outlives the
    /// transaction. Inflow never spares the shared budget.
    /// @param token The token deposited.
    /// @param amount What the caller really received.
    function recordInflow(address token, uint256 amount) external;

    // ---- Unlocking ----

    /// @notice Pays what is due to the beneficiary, or to `recovery` if the lock was liquidated. Anyone may call it.
    /// @dev Reverts if nothing is due. A native receiver gets all the gas that the caller supplies.
    /// @param lockId The lock.
    function unlockFor(uint256 lockId) external;

    /// @notice Pays what is due to another address. For the beneficiary or, if the lock was liquidated, `recovery`.
    /// @param lockId The lock.
    /// @param receiver Where the funds go: neither zero nor Zerem.
    function unlockTo(uint256 lockId, address receiver) external;

    /// @notice Pays part of a fully unlocked lock to the caller: its beneficiary or, if it was liquidated, `recovery`.
    /// @dev For tokens that refuse to move a whole balance, as those do that charge their fee on top of the amount.
    /// Strangers may not call it, since each transfer can cost a fee.
    /// @param lockId The lock.
    /// @param amount From 1 to the escrow's balance.
    function unlockAmount(uint256 lockId, uint256 amount) external;

    /// @notice Calls `unlockFor` on each lock, and skips those that fail or owe nothing. Anyone may call it.
    /// @dev Each lock gets at most 500,000 gas plus `gasStipend`. Reverts if one fails and may have had less.
    /// @param lockIds The locks.
    function unlockMany(uint256[] calldata lockIds) external;

    /// @notice Sends an escrow's whole balance of any token, such as an airdrop, to whom the lock pays. Anyone may call
    /// it once the lock is fully unlocked and not held.
    /// @param lockId The lock.
    /// @param token An ERC-20 contract, or `NATIVE`.
    function sweep(uint256 lockId, address token) external;

    /// @notice Sends what Zerem itself holds of a token, which it owes to nobody, to `recovery`. Anyone may call it.
    /// @param token An ERC-20 contract, or `NATIVE`.
    function rescue(address token) external;

    // ---- Holds ----

    /// @notice Locks all new payouts of a token and holds all its locks. For guardians and the resolver.
    /// @param token Any token, with or without a policy.
    function halt(address token) external;

    /// @notice Halts every token, at a fixed cost. For guardians and the resolver.
    function haltAll() external;

    /// @notice Lifts `halt` for a token, but not `haltAll`. For the resolver.
    /// @param token The token.
    function resume(address token) external;

    /// @notice Lifts `haltAll`, but not the halts of single tokens. For the resolver.
    function resumeAll() external;

    /// @notice Freezes locks (guardians and the resolver) or unfreezes them (the resolver). Their clocks keep running.
    /// @dev Locks that are so already, or released or liquidated, are left as they are.
    /// @param lockIds Existing locks.
    /// @param frozen True to freeze.
    function updateFundsFreezeStatus(uint256[] calldata lockIds, bool frozen) external;

    // ---- Rulings ----

    /// @notice Proposes to release or liquidate locks. For the resolver.
    /// @dev A ruling runs whole, in one transaction: split long lists so that each fits the chain's gas cap.
    /// @param outcome What to do with them.
    /// @param lockIds At least one existing lock.
    /// @return rulingId Counts from 1.
    function proposeRuling(Outcome outcome, uint256[] calldata lockIds) external returns (uint256 rulingId);

    /// @notice Agrees to a proposed ruling, and starts the notice if it is a liquidation. For the owner.
    /// @param rulingId The ruling.
    function confirmRuling(uint256 rulingId) external;

    /// @notice Cancels a ruling that has not run. For the owner and the resolver.
    /// @param rulingId The ruling.
    function cancelRuling(uint256 rulingId) external;

    /// @notice Runs a confirmed release: its locks become fully unlocked, and nothing holds them again. Anyone may
    /// call it.
    /// @dev Moves no funds; `unlockFor` does.
    /// @param rulingId The ruling.
    /// @param lockIds Exactly those that were proposed.
    function releaseFunds(uint256 rulingId, uint256[] calldata lockIds) external;

    /// @notice Runs a confirmed liquidation after its notice, also during a halt. Anyone may call it.
    /// @dev Acts only on locks that a freeze still holds. Each is made payable to `recovery` alone, then paid as
    /// `unlockMany` would; one whose transfer fails can be paid later with `unlockFor`.
    /// @param rulingId The ruling.
    /// @param lockIds Exactly those that were proposed.
    function liquidateFunds(uint256 rulingId, uint256[] calldata lockIds) external;

    // ---- Configuration ----

    /// @notice Names the first senders without a wait. For the owner, and only if there has never been a sender.
    /// @param accounts At least one. Payouts of the first cost one storage read less.
    function initSenders(address[] calldata accounts) external;

    /// @notice Lowers a token's limits at once. For guardians, the resolver and the owner.
    /// @dev Voids every policy queued for the token. Cuts the token's credit to the new budget, older first.
    /// @param token A token with a policy.
    /// @param lockThreshold At most the current one.
    /// @param instantBudget At most the current one.
    function tighten(address token, uint256 lockThreshold, uint256 instantBudget) external;

    /// @notice Makes tokens share one budget, at once. For the owner. Since version 2.
    /// @dev An instant payout of such a token must also fit a bucket of 10^33 units, where it costs
    /// `ceil(amount * 10^33 / instantBudget)`. Voids every change that `queueSharedBudget` has queued.
    /// @param tokens At least one token, each with a policy and named once. Tokens that share already stay.
    /// @param windowSec How long the empty bucket takes to refill: 1 minute to 90 days. If one is set, that one.
    function shareBudget(address[] calldata tokens, uint256 windowSec) external;

    /// @notice Voids every queued change and refuses new ones, or allows them again. For the resolver. Since version 2.
    /// @dev The answer to a stolen owner, who could otherwise queue changes until one is not cancelled in time.
    /// @param blocked False allows new changes, and revives none.
    function blockChanges(bool blocked) external;

    /// @notice Announces a token's first or next policy. For the owner.
    /// @dev Applying it keeps the budget in use and leaves open locks as they are. Changing `inflowCreditSec` drops the
    /// token's credit.
    /// @param policy The whole policy.
    /// @return changeId Counts from 1.
    function queuePolicy(Policy calldata policy) external returns (uint256 changeId);

    /// @notice Announces that a sender will be added or removed. For the owner.
    /// @param account The sender.
    /// @param allowed True to add it.
    /// @return changeId Counts from 1.
    function queueSender(address account, bool allowed) external returns (uint256 changeId);

    /// @notice Announces a new schedule for tokens with no policy. For the owner.
    /// @param schedule The schedule.
    /// @return changeId Counts from 1.
    function queueDefaultSchedule(Schedule calldata schedule) external returns (uint256 changeId);

    /// @notice Announces a new gas stipend. For the owner.
    /// @param stipend 10,000 to 2,000,000.
    /// @return changeId Counts from 1.
    function queueGasStipend(uint256 stipend) external returns (uint256 changeId);

    /// @notice Announces which tokens will share a budget, in place of those that do. For the owner. Since version 2.
    /// @dev Applying it keeps the bucket's use.
    /// @param tokens Tokens with a policy, each named once. None ends the sharing.
    /// @param windowSec 1 minute to 90 days.
    /// @return changeId Counts from 1.
    function queueSharedBudget(address[] calldata tokens, uint256 windowSec) external returns (uint256 changeId);

    /// @notice Applies a change, from `configDelaySec` after it was queued and for 14 days. For the owner.
    /// @param changeId The change.
    function applyChange(uint256 changeId) external;

    /// @notice Cancels a queued change. For the owner and the resolver.
    /// @param changeId The change.
    function cancelChange(uint256 changeId) external;

    // ---- Roles ----

    /// @notice Appoints or removes a guardian. For the resolver.
    /// @param account The guardian.
    /// @param allowed True to appoint it.
    function setGuardian(address account, bool allowed) external;

    /// @notice Offers the resolver's role to another account. For the resolver.
    /// @param newResolver Not the owner. Zero withdraws an offer.
    function transferResolver(address newResolver) external;

    /// @notice Takes the resolver's role. For the account that it was offered to.
    function acceptResolver() external;

    // ---- Views ----

    /// @notice The version of this interface, which lets later clients read older deployments.
    function version() external view returns (uint256);

    /// @notice The budget left plus the usable credit, and at most what the shared budget has room for.
    /// @dev 0 if the token is halted or has no policy. A single payout must also be under `lockThreshold`.
    /// @param token The token.
    function instantAvailable(address token) external view returns (uint256);

    /// @notice The sum, modulo 2^256, that the caller has passed to `recordInflow` in this transaction.
    /// @dev Lets `ZeremLib.receiveFrom` leave out a deposit that a token hook nested in the one it is measuring.
    /// @param token The token.
    function inflowTally(address token) external view returns (uint256);

    /// @notice What `unlockFor` would send now: 0 while the lock is held.
    /// @param lockId An existing lock.
    function getWithdrawableAmount(uint256 lockId) external view returns (uint256);

    /// @notice A lock. Calls nobody, so no token can make it fail.
    /// @param lockId From 1 to `lockCount()`.
    function getLock(uint256 lockId) external view returns (Lock memory);

    /// @notice How many locks have been opened, which is the id of the last.
    function lockCount() external view returns (uint256);

    /// @notice A token's policy. One without has limits of zero, `budgetWindowSec` included, and the default schedule.
    /// @param token The token.
    function getPolicy(address token) external view returns (Policy memory);

    /// @notice A token's budget, credit and halt at the current block.
    /// @param token The token.
    function getUsage(address token) external view returns (Usage memory);

    /// @notice The shared budget at the current block. Since version 2.
    /// @return tokens The tokens that share it.
    /// @return windowSec How long it takes to refill; 0 if no token has ever shared.
    /// @return usedScaled The units in use, multiplied by `windowSec`. Falls by 10^33 each second.
    function getSharedBudget() external view returns (address[] memory tokens, uint256 windowSec, uint256 usedScaled);

    /// @notice The tokens that have a policy.
    function tokens() external view returns (address[] memory);

    /// @notice Whether `halt` or `haltAll` is in force for a token.
    /// @param token The token.
    function isHalted(address token) external view returns (bool);

    /// @notice Whether `haltAll` is in force.
    function isHaltedAll() external view returns (bool);

    /// @notice A ruling.
    /// @param rulingId From 1 to `rulingCount()`.
    function getRuling(uint256 rulingId) external view returns (Ruling memory);

    /// @notice How many rulings have been proposed, which is the id of the last.
    function rulingCount() external view returns (uint256);

    /// @notice A change.
    /// @param changeId From 1 to `changeCount()`.
    function getChange(uint256 changeId) external view returns (Change memory);

    /// @notice How many changes have been queued, which is the id of the last.
    function changeCount() external view returns (uint256);

    /// @notice Whether `blockChanges` is in force. Since version 2.
    function changesBlocked() external view returns (bool);

    /// @notice The accounts that may route payouts.
    function senders() external view returns (address[] memory);

    /// @notice The accounts that may halt, freeze and tighten, besides the resolver.
    function guardians() external view returns (address[] memory);

    /// @notice The resolver.
    function liquidationResolver() external view returns (address);

    /// @notice The account that the resolver's role is offered to, or zero.
    function pendingResolver() external view returns (address);

    /// @notice The schedule of tokens with no policy.
    function defaultSchedule() external view returns (Schedule memory);

    /// @notice The gas that the receiver of an instant native payout gets.
    function gasStipend() external view returns (uint256);

    /// @notice Where liquidated and rescued funds go.
    function recovery() external view returns (address);

    /// @notice The wait before a queued change can be applied.
    function configDelaySec() external view returns (uint256);

    /// @notice The wait from confirming a liquidation to running it.
    function liquidationNoticeSec() external view returns (uint256);

    /// @notice How long past its `unlockEnd` a lock can be held.
    function maxHoldSec() external view returns (uint256);

    /// @notice The time of deployment, before which there are no logs to look for.
    function deployedAt() external view returns (uint256);

    /// @notice The contract that every escrow is a clone of. The CREATE2 salt of an escrow is its lock's id.
    function escrowImplementation() external view returns (address);
}
