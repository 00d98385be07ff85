// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem, LockStatus} from "../interfaces/IZerem.sol";
import {Budget, Budgets, HALTED} from "../libraries/Budgets.sol";
import {Locks} from "./Locks.sol";
import {Roles} from "./Roles.sol";

/// @title Halts and freezes
/// @dev These only set flags; `getLock` says what the flags hold, and until when. Repeating a call is no error, so two
/// guardians who react to one incident cannot make each other's transactions fail.
abstract contract Holds is Roles, Locks {
    using Budgets for Budget;

    /// @inheritdoc IZerem
    function halt(address token) external onlyGuardian {
        _setHalted(token, true);
        emit Halted(token, msg.sender);
    }

    /// @inheritdoc IZerem
    function haltAll() external onlyGuardian {
        _globals.haltedAll = true;
        emit HaltedAll(msg.sender);
    }

    /// @inheritdoc IZerem
    function resume(address token) external onlyResolver {
        _setHalted(token, false);
        emit Resumed(token);
    }

    /// @inheritdoc IZerem
    function resumeAll() external onlyResolver {
        _globals.haltedAll = false;
        emit ResumedAll();
    }

    /// @inheritdoc IZerem
    function updateFundsFreezeStatus(uint256[] calldata lockIds, bool frozen) external {
        if (frozen) _checkGuardian();
        else _checkResolver();

        for (uint256 i; i < lockIds.length; ++i) {
            uint256 lockId = lockIds[i];
            StoredLock storage lock = _storedLock(lockId);
            if (frozen && lock.status == LockStatus.Open) {
                lock.status = LockStatus.Frozen;
                emit LockFrozen(lockId, msg.sender);
            } else if (!frozen && lock.status == LockStatus.Frozen) {
                lock.status = LockStatus.Open;
                emit LockUnfrozen(lockId);
            }
        }
    }

    /// @inheritdoc IZerem
    function isHaltedAll() external view returns (bool) {
        return _globals.haltedAll;
    }

    function _setHalted(address token, bool halted) private {
        // Whoever passes zero means `NATIVE` or every token, and must not be left believing that it worked.
        if (token == address(0)) revert ZeremInvalidAddress("token", token);
        _budgets[token].setFlag(HALTED, halted);
    }
}
