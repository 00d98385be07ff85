// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IZeremErrors} from "../interfaces/IZeremErrors.sol";
import {NATIVE, Policy, Schedule} from "../interfaces/ZeremTypes.sol";

/// @title The bounds of every input
/// @dev The narrowing casts elsewhere rely on these: amounts fit 112 bits, durations and the stipend 24.
library Checks {
    uint256 private constant _MAX_DURATION = 90 days;

    function checkPolicy(Policy memory policy) internal view {
        checkToken(policy.token);
        checkRange("lockThreshold", policy.limits.lockThreshold, 0, type(uint112).max);
        checkRange("instantBudget", policy.limits.instantBudget, 0, type(uint112).max);
        checkRange("budgetWindowSec", policy.limits.budgetWindowSec, 1 minutes, _MAX_DURATION);
        if (policy.limits.inflowCreditSec != 0) {
            checkRange("inflowCreditSec", policy.limits.inflowCreditSec, 1 minutes, _MAX_DURATION);
        }
        checkSchedule(policy.schedule);
    }

    function checkToken(address token) internal view {
        if (token != NATIVE && token.code.length == 0) revert IZeremErrors.ZeremInvalidAddress("token", token);
    }

    /// @dev Funds or a role given to Zerem itself would be as lost as if given to zero.
    function checkAccount(string memory field, address account) internal view returns (address) {
        if (account == address(0) || account == address(this)) revert IZeremErrors.ZeremInvalidAddress(field, account);
        return account;
    }

    function checkSchedule(Schedule memory schedule) internal pure {
        checkRange("unlockDelaySec", schedule.unlockDelaySec, 1 minutes, _MAX_DURATION);
        checkRange("unlockPeriodSec", schedule.unlockPeriodSec, 0, _MAX_DURATION);
        checkRange("unlockExponent", schedule.unlockExponent, 0, 8);
    }

    function checkWaits(uint256 configDelaySec, uint256 liquidationNoticeSec, uint256 maxHoldSec) internal pure {
        checkRange("configDelaySec", configDelaySec, 1 hours, _MAX_DURATION);
        checkRange("liquidationNoticeSec", liquidationNoticeSec, 1 hours, _MAX_DURATION);
        checkRange("maxHoldSec", maxHoldSec, liquidationNoticeSec + 1, 180 days);
    }

    function checkSharedWindow(uint256 windowSec) internal pure {
        checkRange("windowSec", windowSec, 1 minutes, _MAX_DURATION);
    }

    function checkGasStipend(uint256 gasStipend) internal pure {
        checkRange("gasStipend", gasStipend, 10_000, 2_000_000);
    }

    function checkRange(string memory field, uint256 value, uint256 min, uint256 max) internal pure {
        if (value < min || value > max) revert IZeremErrors.ZeremOutOfRange(field, value, min, max);
    }
}
