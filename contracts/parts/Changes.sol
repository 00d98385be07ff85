// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Change, ChangeKind, ChangeStatus, IZerem, Limits, Policy, Schedule} from "../interfaces/IZerem.sol";
import {Budget, Budgets} from "../libraries/Budgets.sol";
import {Checks} from "../libraries/Checks.sol";
import {Roles} from "./Roles.sol";
import {Sharing} from "./Sharing.sol";

/// @title Changing the configuration: tighter at once, anything else after a public wait
abstract contract Changes is Roles, Sharing {
    using Budgets for Budget;

    struct StoredChange {
        ChangeKind kind;
        ChangeStatus status; // Never `Void` or `Expired`: `_changeStatusOf` derives those.
        uint32 ownerTerm;
        uint40 readyAt;
        address token; // Zero unless the change is a policy.
        bytes data;
    }

    /// @dev How long a change can be applied once it is ready, so that none lies in wait for an incident.
    uint256 private constant _GRACE_SEC = 14 days;

    /// @inheritdoc IZerem
    uint256 public changeCount;
    /// @inheritdoc IZerem
    bool public changesBlocked;

    mapping(uint256 changeId => StoredChange) private _changes;

    /// @dev Each of these calls notes the latest change, and so voids the earlier ones that could undo it.
    mapping(address token => uint256 changeId) private _lastChangeBeforeTighten;
    uint256 private _lastChangeBeforeShare;
    uint256 private _lastChangeBeforeBlock;

    /// @inheritdoc IZerem
    function tighten(address token, uint256 lockThreshold, uint256 instantBudget) external {
        if (msg.sender != owner()) _checkGuardian();
        if (!_hasPolicy(token)) revert ZeremNoPolicy(token);
        Limits memory limits = _budgets[token].getLimits();
        Checks.checkRange("lockThreshold", lockThreshold, 0, limits.lockThreshold);
        Checks.checkRange("instantBudget", instantBudget, 0, limits.instantBudget);

        (limits.lockThreshold, limits.instantBudget) = (lockThreshold, instantBudget);
        _budgets[token].setLimits(token, limits);
        _lastChangeBeforeTighten[token] = changeCount;
        emit Tightened(token, msg.sender, lockThreshold, instantBudget);
    }

    /// @inheritdoc IZerem
    function shareBudget(address[] memory tokens, uint256 windowSec) external onlyOwner {
        if (tokens.length == 0) revert ZeremEmptyList("tokens");
        _checkSharing(tokens, windowSec);
        uint256 current = _shared.windowSec;
        if (current != 0) Checks.checkRange("windowSec", windowSec, current, current);

        _lastChangeBeforeShare = changeCount;
        _share(tokens, windowSec);
    }

    /// @inheritdoc IZerem
    function blockChanges(bool blocked) external onlyResolver {
        changesBlocked = blocked;
        if (blocked) _lastChangeBeforeBlock = changeCount;
        emit ChangesBlockedSet(blocked);
    }

    /// @inheritdoc IZerem
    function queuePolicy(Policy memory policy) external onlyOwner returns (uint256 changeId) {
        Checks.checkPolicy(policy);
        return _queue(ChangeKind.Policy, policy.token, abi.encode(policy));
    }

    /// @inheritdoc IZerem
    function queueSender(address account, bool allowed) external onlyOwner returns (uint256 changeId) {
        Checks.checkAccount("sender", account);
        return _queue(ChangeKind.Sender, address(0), abi.encode(account, allowed));
    }

    /// @inheritdoc IZerem
    function queueDefaultSchedule(Schedule memory schedule) external onlyOwner returns (uint256 changeId) {
        Checks.checkSchedule(schedule);
        return _queue(ChangeKind.DefaultSchedule, address(0), abi.encode(schedule));
    }

    /// @inheritdoc IZerem
    function queueGasStipend(uint256 stipend) external onlyOwner returns (uint256 changeId) {
        Checks.checkGasStipend(stipend);
        return _queue(ChangeKind.GasStipend, address(0), abi.encode(stipend));
    }

    /// @inheritdoc IZerem
    function queueSharedBudget(
        address[] memory tokens,
        uint256 windowSec
    ) external onlyOwner returns (uint256 changeId) {
        _checkSharing(tokens, windowSec);
        return _queue(ChangeKind.SharedBudget, address(0), abi.encode(tokens, windowSec));
    }

    /// @inheritdoc IZerem
    function applyChange(uint256 changeId) external onlyOwner {
        StoredChange storage change = _close(changeId, ChangeStatus.Applied);
        if (block.timestamp < change.readyAt) revert ZeremChangeNotReady(changeId, change.readyAt);

        emit ChangeApplied(changeId);
        (ChangeKind kind, bytes memory data) = (change.kind, change.data);
        if (kind == ChangeKind.Policy) {
            _setPolicy(abi.decode(data, (Policy)));
        } else if (kind == ChangeKind.Sender) {
            (address account, bool allowed) = abi.decode(data, (address, bool));
            _setSender(account, allowed);
        } else if (kind == ChangeKind.DefaultSchedule) {
            _setDefaultSchedule(abi.decode(data, (Schedule)));
        } else if (kind == ChangeKind.GasStipend) {
            _setGasStipend(abi.decode(data, (uint256)));
        } else {
            (address[] memory tokens, uint256 windowSec) = abi.decode(data, (address[], uint256));
            _replaceSharing(tokens, windowSec);
        }
    }

    /// @inheritdoc IZerem
    function cancelChange(uint256 changeId) external onlyOwnerOrResolver {
        _close(changeId, ChangeStatus.Cancelled);
        emit ChangeCancelled(changeId, msg.sender);
    }

    /// @inheritdoc IZerem
    function getChange(uint256 changeId) external view returns (Change memory) {
        StoredChange storage change = _changes[changeId];
        return Change(change.kind, _changeStatusOf(changeId), change.readyAt, change.readyAt + _GRACE_SEC, change.data);
    }

    function _queue(ChangeKind kind, address token, bytes memory data) private returns (uint256 changeId) {
        if (changesBlocked) revert ZeremChangesBlocked();
        uint256 readyAt = block.timestamp + configDelaySec;

        changeId = ++changeCount;
        StoredChange storage change = _changes[changeId];
        (change.kind, change.ownerTerm, change.readyAt, change.token) = (kind, _ownerTerm, uint40(readyAt), token);
        change.data = data;
        emit ChangeQueued(changeId, kind, data, readyAt, readyAt + _GRACE_SEC);
    }

    function _close(uint256 changeId, ChangeStatus to) private returns (StoredChange storage change) {
        ChangeStatus status = _changeStatusOf(changeId);
        if (status != ChangeStatus.Queued) revert ZeremWrongChangeStatus(changeId, status);

        change = _changes[changeId];
        change.status = to;
    }

    function _changeStatusOf(uint256 changeId) private view returns (ChangeStatus) {
        if (changeId == 0 || changeId > changeCount) revert ZeremUnknownChange(changeId);

        StoredChange storage change = _changes[changeId];
        if (change.status != ChangeStatus.Queued) return change.status;
        if (change.ownerTerm != _ownerTerm) return ChangeStatus.Void;
        if (changeId <= _lastChangeBeforeBlock) return ChangeStatus.Void;
        if (changeId <= _lastChangeBeforeTighten[change.token]) return ChangeStatus.Void;
        if (change.kind == ChangeKind.SharedBudget && changeId <= _lastChangeBeforeShare) return ChangeStatus.Void;
        return block.timestamp < change.readyAt + _GRACE_SEC ? ChangeStatus.Queued : ChangeStatus.Expired;
    }
}
