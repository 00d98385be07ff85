// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {IZerem} from "./interfaces/IZerem.sol";
import {IZeremOwned} from "./interfaces/IZeremOwned.sol";

/// @title Lets a protocol move to a new Zerem, after a public wait
/// @notice Inherit this and pay through `zerem`. It is the way out when Zerem's owner or resolver is stolen.
/// @dev A false Zerem could redirect every payout, so a move belongs to a third key, the replacer. Zerem's two keys,
/// the owner and the resolver, can together block it, remove it, or name one where there is none.
/// Zerem keeps no list of its past keys. So an account that this contract sees as both a key and the replacer is barred
/// for good, and gains nothing by giving its key away.
/// It has a constructor and keeps storage, so it does not suit a proxy. It imports nothing from outside this package.
abstract contract ZeremReplaceable {
    struct ZeremProposal {
        IZerem next;
        uint64 readyAt;
    }

    /// @dev A vote for a replacer of zero is a vote for removal.
    struct ZeremReplacerVote {
        address replacer;
        uint64 expiresAt;
    }

    /// @dev How long a ready proposal or a vote lasts, so that none lies in wait for an incident.
    uint256 private constant _GRACE_SEC = 14 days;

    /// @notice The public wait between a proposal and the move.
    uint256 public immutable zeremReplacementDelaySec;
    /// @notice The circuit breaker in force.
    IZerem public zerem;
    /// @notice The proposed circuit breaker, and when the move is allowed. Zeros if there is none.
    ZeremProposal public proposedZerem;
    /// @notice Who may propose and make a move, unless it is the owner or the resolver. Zero if nobody may.
    address public zeremReplacer;
    /// @notice Who has been offered the replacer's role.
    address public pendingZeremReplacer;
    /// @notice Whether an account objects to any move. It counts only for the owner and the resolver of `zerem`.
    mapping(address => bool) public objectsToZeremReplacement;
    /// @notice Each account's last vote on the replacer. It counts only for the owner and the resolver of `zerem`.
    mapping(address => ZeremReplacerVote) public zeremReplacerVotes;
    /// @notice Whether the two keys have named or removed a replacer, after which they can name none.
    bool public zeremReplacerNamingClosed;
    /// @notice Whether the replacer was set before Zerem was deployed, and so may have been one of its keys unseen.
    /// One key's objection then blocks a move, until both keys name that replacer.
    bool public zeremReplacerUnconfirmed;

    /// @dev Keeps a block in force when an objector hands on its role.
    bool private _blockStands;
    mapping(address => bool) private _barred;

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
    /// @notice `account` is the replacer from now on. Zero is nobody.
    event ZeremReplacerSet(address indexed account);
    /// @notice `account` can never be the replacer, because of its role in Zerem.
    event ZeremReplacerBarred(address indexed account);
    /// @notice `voter` wants `account` as the replacer, or none for good if that is zero.
    event ZeremReplacerVoted(address indexed voter, address indexed account, uint256 expiresAt);
    /// @notice `voter` took its vote back.
    event ZeremReplacerVoteWithdrawn(address indexed voter);

    /// @notice The wait must be 1 hour to 90 days.
    error ZeremInvalidReplacementDelay(uint256 delaySec);
    /// @notice `account` does not hold the replacer's role or the offer of it, or is zero.
    error ZeremNotReplacer(address account);
    /// @notice `account` is, was, or is about to be the owner or the resolver of a Zerem, so it cannot be the replacer.
    error ZeremReplacerHasRole(address account);
    /// @notice `replacer` is neither the owner nor the resolver, so it can be removed but not exchanged.
    error ZeremReplacerIsSound(address replacer);
    /// @notice A replacer has been named or removed before.
    error ZeremReplacerNamingClosed();
    /// @notice `account` is neither the owner nor the resolver of `zerem`.
    error ZeremNotVoter(address account);
    /// @notice `next` has no code, or is in force already.
    error ZeremInvalidReplacement(IZerem next);
    /// @notice The owner and the resolver have blocked every move.
    error ZeremReplacementBlocked();
    /// @notice There is no proposal, its wait is not over, or it has expired.
    error ZeremReplacementNotReady(uint256 readyAt);
    /// @notice This contract is not a sender of `next`, so every payout would revert.
    error ZeremNotSenderOfReplacement(IZerem next);

    modifier onlyZeremReplacer() {
        _checkReplacer();
        _;
    }

    /// @param zerem_ The first circuit breaker. It need not be deployed yet: see `zeremReplacerUnconfirmed`.
    /// @param replacer A multisig that shares no signers with Zerem's owner or resolver, or zero to let them name one.
    /// An account that holds either role, or is offered it, counts as zero.
    /// @param delaySec Long enough for users to leave, and for those two to object.
    constructor(IZerem zerem_, address replacer, uint256 delaySec) {
        if (delaySec < 1 hours || delaySec > 90 days) revert ZeremInvalidReplacementDelay(delaySec);

        zerem = zerem_;
        zeremReplacementDelaySec = delaySec;
        if (replacer == address(0)) return;

        zeremReplacerUnconfirmed = address(zerem_).code.length == 0;
        if (!zeremReplacerUnconfirmed && _holdsOrIsOfferedKey(replacer)) _barAsReplacer(replacer);
        else _setReplacer(replacer);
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
        delete zeremReplacerUnconfirmed;
        emit ZeremReplaced(zerem, next);
        zerem = next;
    }

    /// @notice Once both the owner and the resolver of `zerem` object, no move can be proposed or made.
    /// @param objects False withdraws the caller's objection. From a present owner or resolver, it lifts the block.
    function objectToZeremReplacement(bool objects) external {
        _disqualifyIfKey();

        objectsToZeremReplacement[msg.sender] = objects;
        emit ZeremReplacementObjection(msg.sender, objects);
        if (!objects && _holdsKey(zerem, msg.sender)) _blockStands = false;
        if (isZeremReplacementBlocked()) {
            _blockStands = true;
            _dropProposal();
        }
    }

    /// @notice Offers the replacer's role. For the replacer.
    /// @param account The successor, or zero to withdraw the offer. An owner or a resolver can never accept.
    function transferZeremReplacer(address account) external onlyZeremReplacer {
        if (_holdsKey(zerem, account)) _barAsReplacer(account);

        pendingZeremReplacer = account;
        emit ZeremReplacerOffered(account);
    }

    /// @notice Takes the replacer's role, and voids the predecessor's proposal.
    function acceptZeremReplacer() external {
        if (msg.sender != pendingZeremReplacer) revert ZeremNotReplacer(msg.sender);
        if (_barred[msg.sender]) revert ZeremReplacerHasRole(msg.sender);
        _checkNoKey(zerem, msg.sender);
        _checkNoKey(zerem, zeremReplacer);

        _setReplacer(msg.sender);
    }

    /// @notice Votes for a replacer where there is none, or to confirm the present one. For the owner and the resolver.
    /// It takes effect when both have voted for one account within 14 days, and only once.
    /// @param account A multisig that shares no signers with either of them.
    function nameZeremReplacer(address account) external {
        _disqualifyIfKey();
        if (zeremReplacerNamingClosed) revert ZeremReplacerNamingClosed();
        if (zeremReplacer != address(0) && zeremReplacer != account) revert ZeremReplacerIsSound(zeremReplacer);
        if (account == address(0)) revert ZeremNotReplacer(account);
        if (_barred[account] || _holdsOrIsOfferedKey(account)) revert ZeremReplacerHasRole(account);

        _voteOnReplacer(account);
    }

    /// @notice Votes to have no replacer, for good. For the owner and the resolver. It takes effect when both have
    /// voted within 14 days.
    /// @dev The vote names no holder, so a thief cannot escape it by handing the role on.
    function removeZeremReplacer() external {
        _disqualifyIfKey();
        _voteOnReplacer(address(0));
    }

    /// @notice Takes back the caller's vote, if it has not taken effect.
    function withdrawZeremReplacerVote() external {
        delete zeremReplacerVotes[msg.sender];
        emit ZeremReplacerVoteWithdrawn(msg.sender);
    }

    /// @notice Bars a replacer that has become the owner or the resolver, before it can give that key away. For anyone.
    /// @dev The mere offer of a key is not enough. If it were, a stolen key could end an honest replacer's term.
    function disqualifyZeremReplacer() external {
        if (!_disqualifyIfKey()) revert ZeremReplacerIsSound(zeremReplacer);
    }

    /// @notice Whether objections keep any move from being proposed or made.
    function isZeremReplacementBlocked() public view returns (bool) {
        if (_blockStands) return true;

        bool ownerObjects = objectsToZeremReplacement[_ownerOf(zerem)];
        bool resolverObjects = objectsToZeremReplacement[zerem.liquidationResolver()];
        return zeremReplacerUnconfirmed ? ownerObjects || resolverObjects : ownerObjects && resolverObjects;
    }

    /// @dev Only the vote of the other key's present holder counts, so one key cannot vote twice from two addresses.
    function _voteOnReplacer(address account) private {
        if (!_holdsKey(zerem, msg.sender)) revert ZeremNotVoter(msg.sender);

        uint256 expiresAt = block.timestamp + _GRACE_SEC;
        zeremReplacerVotes[msg.sender] = ZeremReplacerVote(account, uint64(expiresAt));
        emit ZeremReplacerVoted(msg.sender, account, expiresAt);

        address otherKey = msg.sender == _ownerOf(zerem) ? zerem.liquidationResolver() : _ownerOf(zerem);
        ZeremReplacerVote memory other = zeremReplacerVotes[otherKey];
        if (other.replacer != account || block.timestamp >= other.expiresAt) return;

        zeremReplacerNamingClosed = true;
        delete zeremReplacerUnconfirmed;
        _setReplacer(account);
    }

    function _disqualifyIfKey() private returns (bool disqualified) {
        if (!_holdsKey(zerem, zeremReplacer)) return false;

        _barAsReplacer(zeremReplacer);
        _setReplacer(address(0));
        return true;
    }

    function _barAsReplacer(address account) private {
        _barred[account] = true;
        emit ZeremReplacerBarred(account);
    }

    /// @dev Nothing that the last replacer began outlives its term.
    function _setReplacer(address account) private {
        zeremReplacer = account;
        delete pendingZeremReplacer;
        emit ZeremReplacerSet(account);
        _dropProposal();
    }

    function _dropProposal() private {
        if (proposedZerem.readyAt == 0) return;

        emit ZeremReplacementCancelled(proposedZerem.next);
        delete proposedZerem;
    }

    function _checkReplacer() private view {
        if (_barred[msg.sender]) revert ZeremReplacerHasRole(msg.sender);
        if (msg.sender != zeremReplacer) revert ZeremNotReplacer(msg.sender);
        _checkNoKey(zerem, msg.sender);
    }

    function _checkMove(IZerem next) private view {
        if (isZeremReplacementBlocked()) revert ZeremReplacementBlocked();
        _checkNoKey(next, msg.sender);
    }

    function _checkNoKey(IZerem breaker, address account) private view {
        if (_holdsKey(breaker, account)) revert ZeremReplacerHasRole(account);
    }

    /// @dev A Zerem that is not deployed yet has no keys.
    function _holdsKey(IZerem breaker, address account) private view returns (bool) {
        if (address(breaker).code.length == 0) return false;
        return account == _ownerOf(breaker) || account == breaker.liquidationResolver();
    }

    function _holdsOrIsOfferedKey(address account) private view returns (bool) {
        if (_holdsKey(zerem, account)) return true;
        return account == IZeremOwned(address(zerem)).pendingOwner() || account == zerem.pendingResolver();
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
