// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Clones} from "@openzeppelin/contracts/proxy/Clones.sol";
import {IZerem, Lock, LockStatus, Schedule} from "../interfaces/IZerem.sol";
import {ZeremEscrow} from "../ZeremEscrow.sol";
import {Base} from "./Base.sol";

/// @title How locks are stored, opened and read
abstract contract Locks is Base {
    /// @dev What many locks have in common. Entries are never changed, so a lock keeps the schedule it was opened with.
    struct Terms {
        address token;
        uint24 periodSec; // 0 if everything unlocks at once, whether the period or the exponent said so.
        uint8 exponent;
    }

    /// @dev One slot.
    struct StoredLock {
        address beneficiary; // Never zero in a lock that exists.
        uint32 startSec; // `unlockStart`, counted from `deployedAt`: enough for 135 years.
        uint32 termsId;
        uint24 paidThroughSec;
        LockStatus status;
    }

    /// @inheritdoc IZerem
    address public immutable escrowImplementation = address(new ZeremEscrow());

    mapping(uint256 lockId => StoredLock) private _locks;
    mapping(uint256 termsId => Terms) private _terms;
    mapping(bytes32 termsHash => uint32 termsId) private _termsIds;
    uint32 private _termsCount;

    /// @inheritdoc IZerem
    function lockCount() external view returns (uint256) {
        return _globals.lockCount;
    }

    /// @inheritdoc IZerem
    function getLock(uint256 lockId) public view returns (Lock memory lock) {
        StoredLock storage stored = _storedLock(lockId);
        Terms storage terms = _terms[stored.termsId];

        lock.token = terms.token;
        lock.beneficiary = stored.beneficiary;
        lock.escrow = _escrowOf(lockId);
        lock.unlockStart = deployedAt + stored.startSec;
        lock.unlockEnd = lock.unlockStart + terms.periodSec;
        lock.unlockExponent = terms.exponent;
        lock.paidThroughSec = stored.paidThroughSec;
        lock.holdDeadline = lock.unlockEnd + maxHoldSec;
        lock.status = stored.status;
        // The only place that decides whether a lock is held. A ruling and the deadline each end every hold.
        lock.held =
            block.timestamp < lock.holdDeadline &&
            !_isRuled(lock.status) &&
            (lock.status == LockStatus.Frozen || isHalted(lock.token));
    }

    function _openLock(
        address token,
        address to,
        uint256 amount,
        Schedule memory schedule
    ) internal returns (address escrow) {
        uint256 lockId = ++_globals.lockCount;
        escrow = _escrowOf(lockId);
        // Such a lock would pay only itself, and the sender would take `route`'s answer to mean that it was instant.
        if (to == escrow) revert ZeremInvalidAddress("to", to);

        uint256 unlockStart = block.timestamp + schedule.unlockDelaySec;
        uint32 termsId = _registerTerms(token, schedule);
        uint32 startSec = SafeCast.toUint32(unlockStart - deployedAt);

        StoredLock storage stored = _locks[lockId];
        (stored.beneficiary, stored.startSec, stored.termsId) = (to, startSec, termsId);
        emit TransferLocked(lockId, token, to, amount, escrow, unlockStart, unlockStart + _periodOf(schedule));
    }

    /// @dev The id of these terms, which are stored if they are new.
    function _registerTerms(address token, Schedule memory schedule) internal returns (uint32 termsId) {
        uint256 period = _periodOf(schedule);
        bytes32 termsHash = keccak256(abi.encode(token, period, schedule.unlockExponent));

        termsId = _termsIds[termsHash];
        if (termsId == 0) {
            termsId = ++_termsCount;
            _termsIds[termsHash] = termsId;
            _terms[termsId] = Terms(token, uint24(period), uint8(schedule.unlockExponent));
        }
    }

    function _storedLock(uint256 lockId) internal view returns (StoredLock storage stored) {
        stored = _locks[lockId];
        if (stored.beneficiary == address(0)) revert ZeremUnknownLock(lockId);
    }

    /// @dev Whether a ruling has decided the lock, for good.
    function _isRuled(LockStatus status) internal pure returns (bool) {
        return status == LockStatus.Released || status == LockStatus.Liquidated;
    }

    function _escrowOf(uint256 lockId) private view returns (address) {
        return Clones.predictDeterministicAddress(escrowImplementation, bytes32(lockId));
    }

    function _periodOf(Schedule memory schedule) private pure returns (uint256) {
        return schedule.unlockExponent == 0 ? 0 : schedule.unlockPeriodSec;
    }
}
