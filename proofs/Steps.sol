// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {TransientSlot} from "@openzeppelin/contracts/utils/TransientSlot.sol";
import {Limits} from "../contracts/interfaces/ZeremTypes.sol";
import {Bucket} from "../contracts/libraries/Bucket.sol";
import {Budgets, HALTED, SHARES} from "../contracts/libraries/Budgets.sol";
import {SharedBudgets} from "../contracts/libraries/SharedBudgets.sol";
import {ShortAmount} from "../contracts/libraries/ShortAmount.sol";
import {Transients} from "../contracts/libraries/Transients.sol";
import {State} from "./State.sol";

/// @title Each way that a budget's state can change
/// @dev Invariant 1 follows by induction. Room starts under its cap, never falls below zero, falls by each instant
/// payout, and rises only by the refill and by inflow.
abstract contract Steps is State {
    function payoutTakesItsAmount(uint256 amount) external {
        _assumeSound();
        require(amount != 0);
        (uint256 room, uint256 credit, uint256 sharedRoom) = (_budgetRoom(), _credit(), _sharedRoom());
        (uint256 sharedUsed, uint256 sharedSettledAt) = (_shared.usedScaled, _shared.settledAt);

        bool instant = Budgets.trySpend(_budget, _shared, _token, amount);

        assert(_credit() <= credit);
        uint256 fromCredit = credit - _credit();
        if (instant) {
            assert(amount < _budget.lockThreshold && _budget.flags % 2 != HALTED);
            assert(fromCredit <= amount);
            assert(room - _budgetRoom() == (amount - fromCredit) * _budget.windowSec);
        } else {
            assert(fromCredit == 0 && _budgetRoom() == room);
        }
        if (instant && _shares()) {
            _assertCostFits(amount, Bucket.refilled(sharedUsed, _UNITS, sharedSettledAt, block.timestamp));
            // It takes at least the share amount / instantBudget of the whole.
            assert((sharedRoom - _sharedRoom()) * _budget.instantBudget >= amount * _UNITS * _shared.windowSec);
        } else {
            assert(_sharedRoom() == sharedRoom);
        }
        _assertSound();
    }

    function inflowAddsNoMoreThanItself(uint256 amount) external {
        _assumeSound();
        require(_budget.inflowCreditSec != 0);
        (uint256 room, uint256 credit, uint256 sharedRoom) = (_budgetRoom(), _credit(), _sharedRoom());

        Budgets.addInflow(_budget, _token, amount);

        assert(_budgetRoom() - room <= (amount - (_credit() - credit)) * _budget.windowSec);
        assert(_sharedRoom() == sharedRoom);
        _assertSound();
    }

    function timeAddsOnlyTheRefill(uint256 elapsed) external {
        _assumeSound();
        require(block.timestamp + elapsed < _END_OF_TIME);
        (uint256 room, uint256 credit, uint256 sharedRoom) = (_budgetRoom(), _credit(), _sharedRoom());

        // The transaction ends, and another begins.
        TransientSlot.tstore(Transients.excessCredit(_token), 0);
        TransientSlot.tstore(Transients.spentBudget(_token), 0);
        _warp(block.timestamp + elapsed);

        assert(_budgetRoom() <= room + elapsed * _budget.instantBudget);
        assert(_sharedRoom() <= sharedRoom + elapsed * _UNITS);
        assert(_credit() <= credit);
        // The contract's own count of the refill is this one.
        assert(Budgets.usedScaledNow(_budget) == _used());
        _assertSound();
    }

    /// @dev Between transactions there is no excess, so this is the cap: one budget, or two with credit on.
    function availableIsTheRoomAndCapped() external view {
        _assumeSound();
        require(_excess() < 2 ** 255);

        uint256 fromBudget = Budgets.availableDown(_budget, _shared, _token) - _credit();

        assert(fromBudget <= _budget.instantBudget);
        assert(_lastingCredit() <= (_budget.inflowCreditSec == 0 ? 0 : _budget.instantBudget));
        assert(fromBudget * _budget.windowSec <= _budgetRoom());
        if (!_shares()) assert(_budgetRoom() < (fromBudget + 1) * _budget.windowSec);
    }

    function newLimitsRefillNothing(Limits memory limits) external {
        _assumeSound();
        _assumeValid(limits);
        (uint256 used, uint256 window, uint256 credit) = (_used(), _budget.windowSec, _credit());

        Budgets.setLimits(_budget, _token, limits);

        // As many tokens are in use as before, or more.
        assert(_used() * window >= used * _budget.windowSec);
        assert(_credit() <= credit);
        _assertSound();
    }

    function firstLimitsAreSound(Limits memory limits) external {
        require(block.timestamp < _END_OF_TIME && _excess() == 0 && _spent() == 0);
        require(_budget.windowSec == 0 && _budget.usedScaled == 0 && _budget.settledAt == 0 && _budget.flags <= HALTED);
        require(_budget.instantBudget == 0 && _budget.inflowCreditSec == 0);
        require(_isSharingSound());
        _assumeValid(limits);

        Budgets.setLimits(_budget, _token, limits);

        assert(_credit() == 0);
        _assertSound();
    }

    function newSharedWindowRefillsNothing(uint256 windowSec) external {
        _assumeSound();
        require(_isWindow(windowSec));
        (uint256 used, uint256 window) = (_usedOf(_shared.usedScaled, _UNITS, _shared.settledAt), _shared.windowSec);

        SharedBudgets.setWindow(_shared, windowSec);

        assert(_usedOf(_shared.usedScaled, _UNITS, _shared.settledAt) * window >= used * windowSec);
        _assertSound();
    }

    function flagsAreApart(uint256 on) external {
        _assumeSound();
        require(_shared.windowSec != 0);
        (uint256 room, bool shares) = (_budgetRoom(), _shares());

        Budgets.setFlag(_budget, HALTED, on != 0);
        assert(_shares() == shares && (_budget.flags % 2 == HALTED) == (on != 0));
        Budgets.setFlag(_budget, SHARES, on == 1);
        assert(_shares() == (on == 1) && (_budget.flags % 2 == HALTED) == (on != 0));

        assert(_budgetRoom() == room);
        _assertSound();
    }

    /// @dev Steps that the solver cannot find by itself, towards the shared budget holding a payout's cost.
    function _assertCostFits(uint256 amount, uint256 usedScaled) private view {
        uint256 size = _budget.instantBudget;
        if (_budget.shortBudget != 0) size = ShortAmount.unpack(_budget.shortBudget);
        uint256 left = Bucket.leftDown(usedScaled, _UNITS, _shared.windowSec);
        assert(amount * _UNITS <= left * size);

        uint256 cost = Math.ceilDiv(amount * _UNITS, size);
        assert(cost * size >= amount * _UNITS);
        assert(cost * size < (left + 1) * size);
        assert(cost <= left);
        assert(cost * _shared.windowSec <= left * _shared.windowSec);
    }

    function _used() private view returns (uint256) {
        return _usedOf(_budget.usedScaled, _budget.instantBudget, _budget.settledAt);
    }

    /// @dev The bounds that `Checks` enforces, and what `shortFormIsExact` proves.
    function _assumeValid(Limits memory limits) private pure {
        require(limits.lockThreshold <= _MAX_LIMIT && limits.instantBudget <= _MAX_LIMIT);
        require(
            _isWindow(limits.budgetWindowSec) && (limits.inflowCreditSec == 0 || _isWindow(limits.inflowCreditSec))
        );
        require(_packsExactly(limits.lockThreshold) && _packsExactly(limits.instantBudget));
    }

    function _packsExactly(uint256 amount) private pure returns (bool) {
        uint256 short = ShortAmount.tryPack(amount);
        return short == 0 || ShortAmount.unpack(short) == amount;
    }
}
