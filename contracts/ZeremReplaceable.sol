// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {IZerem} from "./interfaces/IZerem.sol";
import {IZeremOwned} from "./interfaces/IZeremOwned.sol";

/// @title Lets a protocol move to a new Zerem, after a public wait
/// @notice Inherit this and pay through `zerem`. It is the way out when Zerem's owner or resolver is stolen.
/// @dev A false Zerem could redirect every payout, so the replacer must be guarded as well as those two are. Together
/// they can stop a stolen replacer. Neither can stop an honest one alone.
/// It has a constructor and keeps storage, so it does not suit a proxy. It imports nothing from outside this package.
abstract contract ZeremReplaceable {
    struct ZeremProposal {
        IZerem next;
        uint64 readyAt;
    }

    /// @dev How long a proposal can be carried out once it is ready, so that none lies in wait for an incident.
    uint256 private constant _GRACE_SEC = 14 days;

    /// @notice The public wait between a proposal and the move.
    uint256 public immutable zeremReplacementDelaySec;
    /// @notice The circuit breaker in force.
    IZerem public zerem;
    /// @notice The proposed circuit breaker, and when the move is allowed. Zeros if there is none.
    ZeremProposal public proposedZerem;
    /// @notice Who may propose and make a move. Neither the owner nor the resolver of a Zerem.
    address public zeremReplacer;
    /// @notice Who has been offered the replacer's role.
    address public pendingZeremReplacer;
    /// @notice Whether an account objects to any move. It counts only for the owner and the resolver of `zerem`.
    mapping(address => bool) public objectsToZeremReplacement;

    /// @notice The protocol may move to `next` from `readyAt` on, for 14 days.
    event ZeremReplacementProposed(IZerem indexed next, uint256 readyAt);
    /// @notice The proposal was withdrawn, or voided.
    event ZeremReplacementCancelled(IZerem indexed next);
    /// @notice Payouts go through `next` from now on. Open locks stay with `previous`.
    event ZeremReplaced(IZerem indexed previous, IZerem indexed next);
    /// @notice `account` raised or withdrew its objection.
    event ZeremReplacementObjection(address indexed account, bool objects);
    /// @notice The replacer's role was offered to `account`. Zero withdraws the offer.
    event ZeremReplacerOffered(address indexed account);
    /// @notice `account` is the replacer from now on.
    event ZeremReplacerSet(address indexed account);

    /// @notice The wait must be 1 hour to 90 days.
    error ZeremInvalidReplacementDelay(uint256 delaySec);
    /// @notice `account` does not hold the replacer's role, or the offer of it.
    error ZeremNotReplacer(address account);
    /// @notice `account` is the owner or the resolver of a Zerem, and so may not act as the replacer.
    error ZeremReplacerHasRole(address account);
    /// @notice `next` has no code, or is in force already.
    error ZeremInvalidReplacement(IZerem next);
    /// @notice Both the owner and the resolver object.
    error ZeremReplacementBlocked();
    /// @notice There is no proposal, its wait is not over, or it has expired.
    error ZeremReplacementNotReady(uint256 readyAt);
    /// @notice This contract is not a sender of `next`, so every payout would revert.
    error ZeremNotSenderOfReplacement(IZerem next);

    modifier onlyZeremReplacer() {
        if (msg.sender != zeremReplacer) revert ZeremNotReplacer(msg.sender);
        _;
    }

    /// @param zerem_ The first circuit breaker. It need not be deployed yet.
    /// @param replacer A multisig that shares no signers with Zerem's owner or resolver.
    /// @param delaySec Long enough for users to leave, and for those two to object.
    constructor(IZerem zerem_, address replacer, uint256 delaySec) {
        if (replacer == address(0)) revert ZeremNotReplacer(replacer);
        if (delaySec < 1 hours || delaySec > 90 days) revert ZeremInvalidReplacementDelay(delaySec);

        zerem = zerem_;
        zeremReplacementDelaySec = delaySec;
        zeremReplacer = replacer;
        emit ZeremReplacerSet(replacer);
    }

    /// @notice Announces a move, in place of any earlier proposal. For the replacer.
    /// @param next The new circuit breaker.
    function proposeZerem(IZerem next) external onlyZeremReplacer {
        if (address(next).code.length == 0 || address(next) == address(zerem)) revert ZeremInvalidReplacement(next);
        _checkMove(next);

        uint256 readyAt = block.timestamp + zeremReplacementDelaySec;
        proposedZerem = ZeremProposal(next, uint64(readyAt));
        emit ZeremReplacementProposed(next, readyAt);
    }

    /// @notice Withdraws the proposal. For the replacer.
    function cancelZeremReplacement() external onlyZeremReplacer {
        _dropProposal();
    }

    /// @notice Makes the move, once the wait is over. For the replacer.
    function replaceZerem() external onlyZeremReplacer {
        IZerem next = proposedZerem.next;
        uint256 readyAt = proposedZerem.readyAt;
        bool ready = readyAt != 0 && block.timestamp >= readyAt && block.timestamp < readyAt + _GRACE_SEC;
        if (!ready) revert ZeremReplacementNotReady(readyAt);
        _checkMove(next);
        if (!_isSenderOf(next)) revert ZeremNotSenderOfReplacement(next);

        delete proposedZerem;
        emit ZeremReplaced(zerem, next);
        zerem = next;
    }

    /// @notice While both the owner and the resolver of `zerem` object, no move can be proposed or made.
    /// @param objects False withdraws the caller's objection.
    function objectToZeremReplacement(bool objects) external {
        objectsToZeremReplacement[msg.sender] = objects;
        emit ZeremReplacementObjection(msg.sender, objects);
        if (_isBlocked()) _dropProposal();
    }

    /// @notice Offers the replacer's role. For the replacer.
    /// @param account The successor, or zero to withdraw the offer.
    function transferZeremReplacer(address account) external onlyZeremReplacer {
        pendingZeremReplacer = account;
        emit ZeremReplacerOffered(account);
    }

    /// @notice Takes the replacer's role, and voids the predecessor's proposal.
    function acceptZeremReplacer() external {
        if (msg.sender != pendingZeremReplacer) revert ZeremNotReplacer(msg.sender);
        _checkNoRole(zerem);

        zeremReplacer = msg.sender;
        delete pendingZeremReplacer;
        emit ZeremReplacerSet(msg.sender);
        _dropProposal();
    }

    function _dropProposal() private {
        if (proposedZerem.readyAt == 0) return;

        emit ZeremReplacementCancelled(proposedZerem.next);
        delete proposedZerem;
    }

    function _checkMove(IZerem next) private view {
        if (_isBlocked()) revert ZeremReplacementBlocked();
        _checkNoRole(zerem);
        _checkNoRole(next);
    }

    function _checkNoRole(IZerem breaker) private view {
        bool hasRole = msg.sender == _ownerOf(breaker) || msg.sender == breaker.liquidationResolver();
        if (hasRole) revert ZeremReplacerHasRole(msg.sender);
    }

    function _isBlocked() private view returns (bool) {
        return objectsToZeremReplacement[_ownerOf(zerem)] && objectsToZeremReplacement[zerem.liquidationResolver()];
    }

    function _ownerOf(IZerem breaker) private view returns (address) {
        return IZeremOwned(address(breaker)).owner();
    }

    function _isSenderOf(IZerem breaker) private view returns (bool) {
        address[] memory senders = breaker.senders();
        for (uint256 i; i < senders.length; ++i) {
            if (senders[i] == address(this)) return true;
        }
        return false;
    }
}
