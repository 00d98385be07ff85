// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Limits, Policy, Schedule} from "../contracts/interfaces/ZeremTypes.sol";
import {Checks} from "../contracts/libraries/Checks.sol";
import {Transfers} from "../contracts/libraries/Transfers.sol";
import {Prover} from "./Prover.sol";

function isWindow(uint256 sec) pure returns (bool) {
    return sec >= 1 minutes && sec <= 90 days;
}

function areValid(Limits memory limits) pure returns (bool) {
    return
        limits.lockThreshold < 2 ** 112 &&
        limits.instantBudget < 2 ** 112 &&
        isWindow(limits.budgetWindowSec) &&
        (limits.inflowCreditSec == 0 || isWindow(limits.inflowCreditSec));
}

/// @title Each check passes exactly the inputs that the manual allows
/// @dev These are the bounds that the other proofs assume.
abstract contract Bounds is Prover {
    function policyIsChecked(Policy memory policy) external view {
        _revertsUnless(_isToken(policy.token) && areValid(policy.limits) && _isValid(policy.schedule));
        Checks.checkPolicy(policy);
    }

    function tokenIsChecked(address token) external view {
        _revertsUnless(_isToken(token));
        Checks.checkToken(token);
    }

    function accountIsChecked(address account) external view {
        _revertsUnless(account != address(0) && account != address(this));
        assert(Checks.checkAccount("field", account) == account);
    }

    function scheduleIsChecked(Schedule memory schedule) external pure {
        _revertsUnless(_isValid(schedule));
        Checks.checkSchedule(schedule);
    }

    function waitsAreChecked(uint256 delaySec, uint256 noticeSec, uint256 maxHoldSec) external pure {
        _revertsUnless(_isWait(delaySec) && _isWait(noticeSec) && noticeSec < maxHoldSec && maxHoldSec <= 180 days);
        Checks.checkWaits(delaySec, noticeSec, maxHoldSec);
    }

    function sharedWindowIsChecked(uint256 windowSec) external pure {
        _revertsUnless(isWindow(windowSec));
        Checks.checkSharedWindow(windowSec);
    }

    function stipendIsChecked(uint256 stipend) external pure {
        _revertsUnless(stipend >= 10_000 && stipend <= 2_000_000);
        Checks.checkGasStipend(stipend);
    }

    function rangeIsChecked(uint256 value, uint256 min, uint256 max) external pure {
        _revertsUnless(min <= value && value <= max);
        Checks.checkRange("field", value, min, max);
    }

    /// @dev A call hands on 63/64 of the gas that is left once it has paid for itself.
    function gasIsChecked(uint256 gasBefore, uint64 gasLimit) external pure {
        _revertsUnless(gasBefore >= 25_000 + gasLimit + gasLimit / 63);
        Transfers.checkNotStarved(gasBefore, gasLimit);
    }

    function _isToken(address token) private view returns (bool) {
        return token == 0xEeeeeEeeeEeEeeEeEeEeeEEEeeeeEeeeeeeeEEeE || token.code.length != 0;
    }

    function _isValid(Schedule memory schedule) private pure returns (bool) {
        return isWindow(schedule.unlockDelaySec) && schedule.unlockPeriodSec <= 90 days && schedule.unlockExponent <= 8;
    }

    function _isWait(uint256 sec) private pure returns (bool) {
        return sec >= 1 hours && sec <= 90 days;
    }
}
