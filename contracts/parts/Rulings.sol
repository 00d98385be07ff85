// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem, Lock, LockStatus, Outcome, Ruling, RulingStatus} from "../interfaces/IZerem.sol";
import {Roles} from "./Roles.sol";
import {Unlocking} from "./Unlocking.sol";

/// @title Releasing and liquidating locks, with two keys
abstract contract Rulings is Roles, Unlocking {
    struct StoredRuling {
        Outcome outcome;
        RulingStatus status; // Never `Void`: `_rulingStatusOf` derives that from the two terms.
        uint32 ownerTerm;
        uint32 resolverTerm;
        uint40 readyAt;
        uint64[] lockIds; // Kept whole and not as a hash, so that the owner can read what it is asked to confirm.
    }

    /// @inheritdoc IZerem
    uint256 public rulingCount;

    mapping(uint256 rulingId => StoredRuling) private _rulings;

    /// @inheritdoc IZerem
    function proposeRuling(
        Outcome outcome,
        uint256[] calldata lockIds
    ) external onlyResolver returns (uint256 rulingId) {
        if (lockIds.length == 0) revert ZeremEmptyList("lockIds");

        rulingId = ++rulingCount;
        StoredRuling storage ruling = _rulings[rulingId];
        (ruling.outcome, ruling.ownerTerm, ruling.resolverTerm) = (outcome, _ownerTerm, _resolverTerm);
        uint256 lastLockId = _globals.lockCount;
        for (uint256 i; i < lockIds.length; ++i) {
            uint256 lockId = lockIds[i];
            // A ruling on a future lock would be a way round the schedule, or the notice, of whoever gets that id.
            if (lockId == 0 || lockId > lastLockId) revert ZeremUnknownLock(lockId);
            ruling.lockIds.push(uint64(lockId));
        }
        emit RulingProposed(rulingId, outcome, lockIds);
    }

    /// @inheritdoc IZerem
    function confirmRuling(uint256 rulingId) external onlyOwner {
        StoredRuling storage ruling = _advance(rulingId, RulingStatus.Proposed, RulingStatus.Confirmed);

        uint256 readyAt = block.timestamp + (ruling.outcome == Outcome.Liquidate ? liquidationNoticeSec : 0);
        ruling.readyAt = uint40(readyAt);
        emit RulingConfirmed(rulingId, readyAt);
    }

    /// @inheritdoc IZerem
    function cancelRuling(uint256 rulingId) external onlyOwnerOrResolver {
        bool confirmed = _rulings[rulingId].status == RulingStatus.Confirmed;
        _advance(rulingId, confirmed ? RulingStatus.Confirmed : RulingStatus.Proposed, RulingStatus.Cancelled);
        emit RulingCancelled(rulingId, msg.sender);
    }

    /// @inheritdoc IZerem
    function releaseFunds(uint256 rulingId, uint256[] calldata lockIds) external {
        _execute(rulingId, Outcome.Release, lockIds);

        for (uint256 i; i < lockIds.length; ++i) {
            uint256 lockId = lockIds[i];
            StoredLock storage lock = _storedLock(lockId);
            if (_isRuled(lock.status)) {
                emit RulingSkipped(lockId, rulingId);
            } else {
                lock.status = LockStatus.Released;
                emit LockReleased(lockId, rulingId);
            }
        }
    }

    /// @inheritdoc IZerem
    function liquidateFunds(uint256 rulingId, uint256[] calldata lockIds) external {
        _execute(rulingId, Outcome.Liquidate, lockIds);

        for (uint256 i; i < lockIds.length; ++i) {
            uint256 lockId = lockIds[i];
            Lock memory lock = getLock(lockId);
            // Past its deadline a frozen lock is no longer held, and is its beneficiary's.
            if (lock.status == LockStatus.Frozen && lock.held) {
                _storedLock(lockId).status = LockStatus.Liquidated;
                emit LockLiquidated(lockId, rulingId);
                _unlockOrSkip(lockId);
            } else {
                emit RulingSkipped(lockId, rulingId);
            }
        }
    }

    /// @inheritdoc IZerem
    function getRuling(uint256 rulingId) external view returns (Ruling memory) {
        StoredRuling storage ruling = _rulings[rulingId];
        return Ruling(ruling.outcome, _rulingStatusOf(rulingId), ruling.readyAt, ruling.lockIds);
    }

    /// @dev Uses the ruling up, if it is confirmed and ready, and is for this outcome and exactly these locks.
    function _execute(uint256 rulingId, Outcome outcome, uint256[] calldata lockIds) private {
        StoredRuling storage ruling = _advance(rulingId, RulingStatus.Confirmed, RulingStatus.Executed);
        if (ruling.outcome != outcome) revert ZeremWrongOutcome(rulingId, ruling.outcome);
        if (block.timestamp < ruling.readyAt) revert ZeremRulingNotReady(rulingId, ruling.readyAt);
        if (lockIds.length != ruling.lockIds.length) revert ZeremWrongLocks(rulingId);
        for (uint256 i; i < lockIds.length; ++i) {
            if (lockIds[i] != ruling.lockIds[i]) revert ZeremWrongLocks(rulingId);
        }
        emit RulingExecuted(rulingId);
    }

    function _advance(
        uint256 rulingId,
        RulingStatus from,
        RulingStatus to
    ) private returns (StoredRuling storage ruling) {
        RulingStatus status = _rulingStatusOf(rulingId);
        if (status != from) revert ZeremWrongRulingStatus(rulingId, status);

        ruling = _rulings[rulingId];
        ruling.status = to;
    }

    function _rulingStatusOf(uint256 rulingId) private view returns (RulingStatus) {
        if (rulingId == 0 || rulingId > rulingCount) revert ZeremUnknownRuling(rulingId);

        StoredRuling storage ruling = _rulings[rulingId];
        bool pending = ruling.status == RulingStatus.Proposed || ruling.status == RulingStatus.Confirmed;
        bool handedOver = ruling.ownerTerm != _ownerTerm || ruling.resolverTerm != _resolverTerm;
        return pending && handedOver ? RulingStatus.Void : ruling.status;
    }
}
