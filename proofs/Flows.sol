// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Budgets} from "../contracts/libraries/Budgets.sol";
import {Standing, State} from "./State.sol";

/// @title What payouts, inflow and time do to a budget
/// @dev Invariant 1 follows by induction. No payout takes a bucket past its size, each adds its cost to the use or
/// takes it from credit, and only the refill and inflow give any back.
/// @custom:seals ShortAmount.unpack
abstract contract Flows is State {
    function whatFitsIsPaid(uint256 amount) external {
        _assumeSound();
        require(amount != 0);
        Standing memory s = _standing();

        bool instant = Budgets.trySpend(_budget, _shared, _token, amount);

        _noteShareIsWithinBudget(s, amount);
        assert(instant == (amount < s.threshold && !s.halted && _fits(s, amount)));
        assert(!instant || _hasPolicy());
        uint256 fromCredit = instant ? _pay(s, amount) : 0;
        if (fromCredit != 0) ++s.events;
        _assertStanding(s);
        if (fromCredit != 0) assert(_eventArgument(0) == uint160(_token) && _eventArgument(1) == fromCredit);
        _assertSound();
    }

    /// @dev Between transactions there is no excess, so the cap is one budget, or two with credit on.
    function availableIsWhatFits(uint256 amount) external view {
        _assumeSound();
        require(amount != 0);
        Standing memory s = _standing();

        uint256 available = Budgets.availableDown(_budget, _shared, _token);

        uint256 left = _left(s.used, s.size, s.window);
        _noteProduct(left - _less(amount, _credit(s)), s.window);
        _noteProduct(s.size - left, s.window);
        assert(_fits(s, amount) == (amount <= available));
        assert(available <= (s.epochSec == 0 ? s.size : 2 * s.size + s.excess));
    }

    function inflowGivesBackThenCredits(uint256 amount) external {
        _assumeSound();
        require(_budget.inflowCreditSec != 0);
        Standing memory s = _standing();

        Budgets.addInflow(_budget, _token, amount);

        uint256 givenBack = _min(amount, s.spent);
        uint256 kept = _min(amount - givenBack, s.size - s.older - s.newer);
        s.spent -= givenBack;
        s.used -= givenBack * s.window;
        s.newer += kept;
        s.excess = _min(s.excess + amount - givenBack - kept, type(uint256).max);
        _assertStanding(s);
        _assertSound();
    }

    function timeRefillsAndAges(uint256 elapsed) external {
        _assumeSound();
        uint256 start = block.timestamp;
        require(start + elapsed < _END_OF_TIME);
        Standing memory s = _standing();

        _endTransaction();
        _warp(start + elapsed);

        (s.excess, s.spent, s.elsewhere) = (0, 0, 0);
        s.used = _less(s.used, elapsed * s.size);
        s.sharedUsed = _less(s.sharedUsed, elapsed * _UNITS);
        uint256 epochs = s.epochSec == 0 ? 0 : (start + elapsed) / s.epochSec - start / s.epochSec;
        if (epochs != 0) (s.older, s.newer) = (epochs == 1 ? s.newer : 0, 0);
        _assertStanding(s);
        _assertSound();
    }

    /// @custom:repeats-paths
    function payoutThenInflowLeavesTheBudget(uint256 amount) external {
        Standing memory start = _startLoop(amount);

        bool instant = Budgets.trySpend(_budget, _shared, _token, amount);
        _assertSound();
        Budgets.addInflow(_budget, _token, amount);

        if (instant) _assertLoopLeft(start);
    }

    /// @dev Credit pays what was just deposited, however much of the budget is in use.
    /// @custom:repeats-paths
    function inflowThenPayoutLeavesTheBudget(uint256 amount) external {
        Standing memory start = _startLoop(amount);
        require(start.excess + amount <= type(uint256).max);

        Budgets.addInflow(_budget, _token, amount);
        _assertSound();
        bool instant = Budgets.trySpend(_budget, _shared, _token, amount);

        if (!start.shares) assert(instant == (amount < start.threshold && !start.halted));
        if (instant) _assertLoopLeft(start);
    }

    /// @dev A loop that follows a payout in its transaction may give that payout's budget back too, in place of credit.
    function _startLoop(uint256 amount) private view returns (Standing memory start) {
        _assumeSound();
        start = _standing();
        require(amount != 0 && start.epochSec != 0 && start.spent == 0);
    }

    function _assertLoopLeft(Standing memory start) private view {
        Standing memory end = _standing();
        assert(end.spent == 0 && _credit(end) == _credit(start));
        assert(end.used == start.used);
    }

    /// @dev Whether the token's budget and credit, and the shared budget, have room for this payout.
    function _fits(Standing memory s, uint256 amount) private pure returns (bool) {
        uint256 fromBudget = _less(amount, _credit(s));
        if (fromBudget != 0 && (s.window == 0 || s.used + fromBudget * s.window > s.size * s.window)) return false;
        return !s.shares || (s.size != 0 && s.sharedUsed + _sharedCost(s, amount) <= _UNITS * s.sharedWindow);
    }

    /// @dev Takes a payout from the excess, then from older credit, from newer, and from the budget.
    function _pay(Standing memory s, uint256 amount) private pure returns (uint256 fromCredit) {
        uint256 fromBudget = _less(amount, _credit(s));
        s.newer = _less(s.newer, _less(amount, s.excess + s.older));
        s.older = _less(s.older, _less(amount, s.excess));
        s.excess = _less(s.excess, amount);
        s.used += fromBudget * s.window;
        if (s.epochSec != 0) s.spent += fromBudget;
        if (s.shares) s.sharedUsed += _sharedCost(s, amount);
        return amount - fromBudget;
    }

    /// @dev What fits the shared budget is at most the token's whole budget, which rules some paths out.
    function _noteShareIsWithinBudget(Standing memory s, uint256 amount) private pure {
        uint256 sharedLeft = _left(s.sharedUsed, _UNITS, s.sharedWindow);
        _noteProduct(_UNITS - sharedLeft, s.sharedWindow);
        _noteProduct(_UNITS - sharedLeft, s.size);
        _noteProduct(s.size - amount, s.window);
    }

    function _left(uint256 used, uint256 size, uint256 window) private pure returns (uint256) {
        return size * window > used ? (size * window - used) / window : 0;
    }

    function _sharedCost(Standing memory s, uint256 amount) private pure returns (uint256) {
        return _divideUp(amount * _UNITS, s.size) * s.sharedWindow;
    }

    function _credit(Standing memory s) private pure returns (uint256) {
        return s.excess + s.older + s.newer;
    }
}
