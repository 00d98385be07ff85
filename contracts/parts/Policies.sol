// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem, Policy, Schedule, Setup, Usage} from "../interfaces/IZerem.sol";
import {Budget, Budgets, HALTED} from "../libraries/Budgets.sol";
import {Checks} from "../libraries/Checks.sol";
import {Credits} from "../libraries/Credits.sol";
import {Locks} from "./Locks.sol";

/// @title The configuration in force
/// @dev The setters check nothing: the constructor and `Changes` check what they pass.
abstract contract Policies is Locks {
    using Budgets for Budget;

    /// @dev One slot.
    struct StoredSchedule {
        uint24 delaySec;
        uint24 periodSec;
        uint8 exponent;
    }

    address[] private _tokens;
    mapping(address token => StoredSchedule) private _schedules;
    StoredSchedule private _defaultSchedule;

    constructor(Setup memory setup) {
        for (uint256 i; i < setup.policies.length; ++i) {
            Policy memory policy = setup.policies[i];
            Checks.checkPolicy(policy);
            if (_hasPolicy(policy.token)) revert ZeremDuplicateToken(policy.token);
            _setPolicy(policy);
        }
        Checks.checkSchedule(setup.defaultSchedule);
        _setDefaultSchedule(setup.defaultSchedule);
        Checks.checkGasStipend(setup.gasStipend);
        _setGasStipend(setup.gasStipend);
    }

    /// @inheritdoc IZerem
    function getPolicy(address token) external view returns (Policy memory) {
        return Policy(token, _budgets[token].getLimits(), _scheduleOf(token));
    }

    /// @inheritdoc IZerem
    function getUsage(address token) external view returns (Usage memory) {
        Budget storage budget = _budgets[token];
        (uint256 older, uint256 newer) = Credits.usable(budget.credit, budget.inflowCreditSec);
        return Usage(budget.usedScaledNow(), older, newer, budget.hasFlag(HALTED));
    }

    /// @inheritdoc IZerem
    function tokens() external view returns (address[] memory) {
        return _tokens;
    }

    /// @inheritdoc IZerem
    function defaultSchedule() external view returns (Schedule memory) {
        return _unpack(_defaultSchedule);
    }

    /// @inheritdoc IZerem
    function gasStipend() external view returns (uint256) {
        return _globals.gasStipend;
    }

    /// @dev A policy is never removed, so removing and adding one cannot refill a budget. Limits of 0 have that effect.
    function _setPolicy(Policy memory policy) internal {
        if (!_hasPolicy(policy.token)) _tokens.push(policy.token);
        _budgets[policy.token].setLimits(policy.token, policy.limits);
        _schedules[policy.token] = _pack(policy.schedule);
        _registerTerms(policy.token, policy.schedule); // Now, so that the first user to be locked does not pay for it.
        emit PolicySet(policy.token, policy.limits, policy.schedule);
    }

    function _setDefaultSchedule(Schedule memory schedule) internal {
        _defaultSchedule = _pack(schedule);
        emit DefaultScheduleSet(schedule);
    }

    function _setGasStipend(uint256 stipend) internal {
        _globals.gasStipend = uint24(stipend);
        emit GasStipendSet(stipend);
    }

    function _hasPolicy(address token) internal view returns (bool) {
        return _budgets[token].windowSec != 0;
    }

    function _scheduleOf(address token) internal view returns (Schedule memory) {
        return _unpack(_hasPolicy(token) ? _schedules[token] : _defaultSchedule);
    }

    function _unpack(StoredSchedule storage stored) private view returns (Schedule memory) {
        return Schedule(stored.delaySec, stored.periodSec, stored.exponent);
    }

    function _pack(Schedule memory full) private pure returns (StoredSchedule memory) {
        return StoredSchedule(uint24(full.unlockDelaySec), uint24(full.unlockPeriodSec), uint8(full.unlockExponent));
    }
}
