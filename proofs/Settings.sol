// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Limits} from "../contracts/interfaces/ZeremTypes.sol";
import {Budgets, HALTED, SHARES} from "../contracts/libraries/Budgets.sol";
import {Credits} from "../contracts/libraries/Credits.sol";
import {SharedBudgets} from "../contracts/libraries/SharedBudgets.sol";
import {ShortAmount} from "../contracts/libraries/ShortAmount.sol";
import {areValid, isWindow} from "./Bounds.sol";
import {packsExactly} from "./ShortForms.sol";
import {Standing, State} from "./State.sol";

/// @title The first state, the setters and the getters
/// @custom:seals ShortAmount.tryPack ShortAmount.unpack
abstract contract Settings is State {
    /// @dev Other tokens may have used the shared budget by the time this one is first named. Their steps keep that
    /// budget sound, and none takes its window away.
    function firstStateIsSound() external {
        delete _budget;
        delete _shared;
        _endTransaction();

        _assertSound();
    }

    /// @dev The first limits too.
    function limitsAreSetAndRefillNothing(Limits memory limits) external {
        _assumeSound();
        require(areValid(limits));
        // `shortFormIsExact` proves these two.
        require(packsExactly(limits.lockThreshold) && packsExactly(limits.instantBudget));
        Standing memory s = _standing();
        _noteProduct(s.used - s.spent * s.window, limits.budgetWindowSec);
        _noteProduct(_MAX_LIMIT * s.window - s.used, limits.budgetWindowSec);

        Budgets.setLimits(_budget, _token, limits);

        s.used = _rescaled(s.used, s.window, limits.budgetWindowSec);
        if (limits.inflowCreditSec != s.epochSec) (s.older, s.newer, s.excess) = (0, 0, 0);
        // Credit above the new cap is lost, the older first.
        s.newer = _min(s.newer, limits.instantBudget);
        s.older = _min(s.older, limits.instantBudget - s.newer);

        (s.threshold, s.size) = (limits.lockThreshold, limits.instantBudget);
        (s.window, s.epochSec) = (limits.budgetWindowSec, limits.inflowCreditSec);
        s.shortThreshold = ShortAmount.tryPack(s.threshold);
        s.shortBudget = s.shortThreshold == 0 || s.epochSec != 0 ? 0 : ShortAmount.tryPack(s.size);
        _assertStanding(s);
        _assertSound();
    }

    function sharedWindowIsSetAndRefillsNothing(uint256 windowSec) external {
        _assumeSoundButForMembership();
        require(isWindow(windowSec));
        Standing memory s = _standing();
        _noteProduct(_UNITS * s.sharedWindow - s.sharedUsed, windowSec);

        SharedBudgets.setWindow(_shared, windowSec);

        (s.sharedUsed, s.sharedWindow) = (_rescaled(s.sharedUsed, s.sharedWindow, windowSec), windowSec);
        _assertStanding(s);
        _assertSound();
    }

    function haltIsSet(bool on) external {
        _assumeSound();
        Standing memory s = _standing();

        Budgets.setFlag(_budget, HALTED, on);

        s.halted = on;
        _assertStanding(s);
        _assertSound();
    }

    /// @dev The core sets the shared window after the flags, and the proof above starts from what this one leaves.
    function membershipIsSet(bool on) external {
        _assumeSoundButForMembership();
        require(_hasPolicy());
        Standing memory s = _standing();

        Budgets.setFlag(_budget, SHARES, on);

        s.shares = on;
        _assertStanding(s);
        _assertSoundButForMembership();
    }

    function gettersTellTheStanding() external view {
        _assumeSoundButForMembership();
        Standing memory s = _standing();

        Limits memory limits = Budgets.getLimits(_budget);
        assert(limits.lockThreshold == s.threshold && limits.instantBudget == s.size);
        assert(limits.budgetWindowSec == s.window && limits.inflowCreditSec == s.epochSec);
        assert(Budgets.hasFlag(_budget, HALTED) == s.halted);
        assert(Budgets.hasFlag(_budget, SHARES) == s.shares);
        assert(Budgets.usedScaledNow(_budget) == s.used);
        assert(SharedBudgets.usedScaledNow(_shared) == s.sharedUsed);
        (uint256 older, uint256 newer) = Credits.usable(_budget.credit, _budget.inflowCreditSec);
        assert(older == s.older && newer == s.newer);
    }

    /// @dev As many tokens in use as before, rounded up to the least that the new window can express.
    function _rescaled(uint256 used, uint256 window, uint256 nextWindow) private pure returns (uint256) {
        return window == 0 ? 0 : _divideUp(used * nextWindow, window);
    }
}
