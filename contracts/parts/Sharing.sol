// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem} from "../interfaces/IZerem.sol";
import {Budget, Budgets, SHARES} from "../libraries/Budgets.sol";
import {Checks} from "../libraries/Checks.sol";
import {SharedBudget, SharedBudgets} from "../libraries/SharedBudgets.sol";
import {Policies} from "./Policies.sol";

/// @title Which tokens share a budget
/// @dev The setters check nothing: `Changes` checks what it passes, with `_checkSharing`.
abstract contract Sharing is Policies {
    using Budgets for Budget;
    using SharedBudgets for SharedBudget;

    /// @dev The tokens that have the flag `SHARES`, in the order in which they got it.
    address[] private _members;

    /// @inheritdoc IZerem
    function getSharedBudget() external view returns (address[] memory tokens, uint256 windowSec, uint256 usedScaled) {
        return (_members, _shared.windowSec, _shared.usedScaledNow());
    }

    /// @dev Adds those of `tokens` that do not share yet. The bucket keeps its use.
    function _share(address[] memory tokens, uint256 windowSec) internal {
        for (uint256 i; i < tokens.length; ++i) {
            Budget storage budget = _budgets[tokens[i]];
            if (budget.hasFlag(SHARES)) continue;
            budget.setFlag(SHARES, true);
            _members.push(tokens[i]);
        }
        _shared.setWindow(windowSec);
        emit SharedBudgetSet(_members, windowSec);
    }

    function _replaceSharing(address[] memory tokens, uint256 windowSec) internal {
        for (uint256 i; i < _members.length; ++i) _budgets[_members[i]].setFlag(SHARES, false);
        delete _members;
        _share(tokens, windowSec);
    }

    /// @dev A policy is never removed, so a list that passes now is still good when its change is applied.
    function _checkSharing(address[] memory tokens, uint256 windowSec) internal view {
        Checks.checkSharedWindow(windowSec);
        for (uint256 i; i < tokens.length; ++i) {
            address token = tokens[i];
            if (!_hasPolicy(token)) revert ZeremNoPolicy(token);
            for (uint256 j; j < i; ++j) {
                if (tokens[j] == token) revert ZeremDuplicateToken(token);
            }
        }
    }
}
