// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {TransientSlot} from "@openzeppelin/contracts/utils/TransientSlot.sol";
import {Budget} from "../contracts/libraries/Budgets.sol";
import {SharedBudget} from "../contracts/libraries/SharedBudgets.sol";
import {ShortAmount} from "../contracts/libraries/ShortAmount.sol";
import {Transients} from "../contracts/libraries/Transients.sol";
import {isWindow} from "./Bounds.sol";
import {Prover} from "./Prover.sol";

/// @dev What a token's state means now. A step is described by the one that it must leave.
struct Standing {
    uint256 threshold;
    uint256 size;
    uint256 window;
    uint256 epochSec;
    uint256 shortThreshold;
    uint256 shortBudget;
    bool halted;
    bool shares;
    uint256 used; // After the refill, times `window`.
    uint256 older; // Credit of the previous epoch.
    uint256 newer; // Credit of this one.
    uint256 excess;
    uint256 spent;
    uint256 sharedWindow;
    uint256 sharedUsed; // After the refill, times `sharedWindow`.
    uint256 elsewhere; // What any other transient slot holds.
    uint256 events;
}

/// @title One token's state, what it means, and what is always true of it
/// @dev The libraries can reach no storage but the structs that they are given, since the prover refuses assembly.
abstract contract State is Prover {
    uint256 internal constant _MAX_LIMIT = 2 ** 112 - 1;
    uint256 internal constant _UNITS = 1e33;
    /// @dev 32 bits of one-minute epochs, which is about the year 10,000.
    uint256 internal constant _END_OF_TIME = 60 * 2 ** 32;

    Budget internal _budget;
    SharedBudget internal _shared;
    address internal _token;
    /// @dev Any transient slot but this token's two. `slotsAreApart` shows that each other token's is such a slot.
    bytes32 private _otherSlot;

    /// @dev What each step assumes before it, and proves after it. This includes a token that has no policy.
    function _assumeSound() internal view {
        _assumeSoundButForMembership();
        require(_isMembershipSound());
    }

    function _assertSound() internal view {
        _assertSoundButForMembership();
        assert(_isMembershipSound());
    }

    /// @dev The first tokens to share get their flag just before the shared budget gets its window.
    function _assumeSoundButForMembership() internal view {
        require(block.timestamp < _END_OF_TIME);
        require(_hasPolicy() ? _isBucketSound() : _isBlank());
        require(_isCreditSound());
        require(_isShortFormSound());
        require(_isSpentSound());
        require(_isSharedBudgetSound());
    }

    function _assertSoundButForMembership() internal view {
        assert(_hasPolicy() ? _isBucketSound() : _isBlank());
        assert(_isCreditSound());
        assert(_isShortFormSound());
        assert(_isSpentSound());
        assert(_isSharedBudgetSound());
    }

    function _assertStanding(Standing memory expected) internal view {
        Standing memory actual = _standing();
        assert(actual.threshold == expected.threshold && actual.size == expected.size);
        assert(actual.window == expected.window && actual.epochSec == expected.epochSec);
        assert(actual.shortThreshold == expected.shortThreshold && actual.shortBudget == expected.shortBudget);
        assert(actual.halted == expected.halted && actual.shares == expected.shares);
        assert(actual.older == expected.older && actual.newer == expected.newer);
        assert(actual.excess == expected.excess);
        assert(actual.spent == expected.spent);
        assert(actual.used == expected.used);
        assert(actual.sharedWindow == expected.sharedWindow);
        assert(actual.sharedUsed == expected.sharedUsed);
        assert(actual.elsewhere == expected.elsewhere);
        assert(actual.events == expected.events);
    }

    /// @dev Read from the stored fields, with none of the libraries' arithmetic.
    function _standing() internal view returns (Standing memory s) {
        (s.threshold, s.size) = (_budget.lockThreshold, _budget.instantBudget);
        (s.window, s.epochSec) = (_budget.windowSec, _budget.inflowCreditSec);
        (s.shortThreshold, s.shortBudget) = (_budget.shortThreshold, _budget.shortBudget);
        (s.halted, s.shares) = (_budget.flags % 2 == 1, _budget.flags >= 2);
        s.used = _less(_budget.usedScaled, (block.timestamp - _budget.settledAt) * s.size);
        (s.older, s.newer) = _lastingCredit();
        (s.excess, s.spent) = (_excess(), _spent());
        s.sharedWindow = _shared.windowSec;
        s.sharedUsed = _less(_shared.usedScaled, (block.timestamp - _shared.settledAt) * _UNITS);

        bool isOwn =
            _otherSlot == TransientSlot.Uint256Slot.unwrap(Transients.excessCredit(_token)) ||
                _otherSlot == TransientSlot.Uint256Slot.unwrap(Transients.spentBudget(_token));
        s.elsewhere = isOwn ? 0 : TransientSlot.tload(TransientSlot.Uint256Slot.wrap(_otherSlot));
        s.events = _eventCount();
    }

    function _hasPolicy() internal view returns (bool) {
        return _budget.windowSec != 0;
    }

    function _isMembershipSound() internal view returns (bool) {
        return _budget.flags < 2 || _shared.windowSec != 0;
    }

    function _min(uint256 a, uint256 b) internal pure returns (uint256) {
        return a <= b ? a : b;
    }

    /// @dev `a - b`, or 0 if that is negative.
    function _less(uint256 a, uint256 b) internal pure returns (uint256) {
        return a > b ? a - b : 0;
    }

    function _divideUp(uint256 a, uint256 b) internal pure returns (uint256) {
        return (a + b - 1) / b;
    }

    function _lastingCredit() private view returns (uint256 older, uint256 newer) {
        if (_budget.inflowCreditSec == 0) return (0, 0);
        uint256 epoch = block.timestamp / _budget.inflowCreditSec;
        if (epoch == _budget.credit.epoch) return (_budget.credit.older, _budget.credit.newer);
        if (epoch == _budget.credit.epoch + 1) return (_budget.credit.newer, 0);
    }

    function _excess() private view returns (uint256) {
        return TransientSlot.tload(Transients.excessCredit(_token));
    }

    function _spent() private view returns (uint256) {
        return TransientSlot.tload(Transients.spentBudget(_token));
    }

    /// @dev A token with no policy can be halted, and is otherwise as it was at deployment.
    function _isBlank() private view returns (bool) {
        return
            _budget.flags <= 1 &&
            _budget.usedScaled + _budget.settledAt + _budget.shortThreshold + _budget.shortBudget == 0 &&
            _budget.lockThreshold + _budget.instantBudget + _budget.inflowCreditSec + _spent() == 0;
    }

    function _isBucketSound() private view returns (bool) {
        return
            isWindow(_budget.windowSec) &&
            _budget.flags <= 3 &&
            _budget.lockThreshold <= _MAX_LIMIT &&
            _budget.instantBudget <= _MAX_LIMIT &&
            _budget.settledAt <= block.timestamp &&
            _budget.usedScaled <= _MAX_LIMIT * _budget.windowSec;
    }

    function _isCreditSound() private view returns (bool) {
        if (_budget.inflowCreditSec == 0) return _excess() == 0;
        (uint256 older, uint256 newer) = _lastingCredit();
        return
            isWindow(_budget.inflowCreditSec) &&
            _budget.credit.epoch <= block.timestamp / _budget.inflowCreditSec &&
            older + newer <= _budget.instantBudget;
    }

    function _isShortFormSound() private view returns (bool) {
        if (_budget.shortBudget == 0) return true;
        return
            _budget.inflowCreditSec == 0 &&
            ShortAmount.unpack(_budget.shortBudget) == _budget.instantBudget &&
            ShortAmount.unpack(_budget.shortThreshold) == _budget.lockThreshold;
    }

    /// @dev What this transaction took from the budget is still in use.
    function _isSpentSound() private view returns (bool) {
        return
            _spent() == 0 ||
            (_budget.settledAt == block.timestamp && _spent() * _budget.windowSec <= _budget.usedScaled);
    }

    function _isSharedBudgetSound() private view returns (bool) {
        return
            (_shared.windowSec == 0 || isWindow(_shared.windowSec)) &&
            _shared.settledAt <= block.timestamp &&
            _shared.usedScaled <= _UNITS * _shared.windowSec;
    }
}
