// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {TransientSlot} from "@openzeppelin/contracts/utils/TransientSlot.sol";
import {Budget, SHARES} from "../contracts/libraries/Budgets.sol";
import {SharedBudget} from "../contracts/libraries/SharedBudgets.sol";
import {ShortAmount} from "../contracts/libraries/ShortAmount.sol";
import {Transients} from "../contracts/libraries/Transients.sol";

/// @title One token's state, what is always true of it, and what it may pay
/// @dev In this folder, every variable starts with any value, `require` assumes, and `assert` must be proved.
/// Arithmetic here is on unbounded integers. In `contracts`, each result must be proved to fit its type.
abstract contract State {
    uint256 internal constant _MAX_LIMIT = 2 ** 112 - 1;
    uint256 internal constant _UNITS = 1e33;
    /// @dev 32 bits of one-minute epochs, which is about the year 10,000.
    uint256 internal constant _END_OF_TIME = 60 * 2 ** 32;

    Budget internal _budget;
    SharedBudget internal _shared;
    address internal _token;

    /// @dev The prover sets `block.timestamp`.
    function _warp(uint256 time) internal virtual;

    /// @dev What each step assumes before it, and proves after it.
    function _assumeSound() internal view {
        require(block.timestamp < _END_OF_TIME);
        require(_isBucketSound() && _isCreditSound() && _isShortFormSound() && _isSpentSound() && _isSharingSound());
    }

    function _assertSound() internal view {
        assert(_isBucketSound());
        assert(_isCreditSound());
        assert(_isShortFormSound());
        assert(_isSpentSound());
        assert(_isSharingSound());
    }

    /// @dev What the token's budget may pay now, times its window. Read from the stored fields, with no library.
    function _budgetRoom() internal view returns (uint256) {
        return _roomOf(_budget.usedScaled, _budget.instantBudget, _budget.windowSec, _budget.settledAt);
    }

    /// @dev The units of the shared budget that are left now, times its window.
    function _sharedRoom() internal view returns (uint256) {
        return _roomOf(_shared.usedScaled, _UNITS, _shared.windowSec, _shared.settledAt);
    }

    /// @dev The credit that may be spent now.
    function _credit() internal view returns (uint256) {
        return _lastingCredit() + _excess();
    }

    function _lastingCredit() internal view returns (uint256) {
        if (_budget.inflowCreditSec == 0) return 0;
        uint256 epoch = block.timestamp / _budget.inflowCreditSec;
        uint256 carried = epoch == _budget.credit.epoch + 1 ? _budget.credit.newer : 0;
        return epoch == _budget.credit.epoch ? _budget.credit.older + _budget.credit.newer : carried;
    }

    function _excess() internal view returns (uint256) {
        return TransientSlot.tload(Transients.excessCredit(_token));
    }

    function _spent() internal view returns (uint256) {
        return TransientSlot.tload(Transients.spentBudget(_token));
    }

    function _shares() internal view returns (bool) {
        return _budget.flags >= SHARES;
    }

    function _isWindow(uint256 sec) internal pure returns (bool) {
        return sec >= 1 minutes && sec <= 90 days;
    }

    function _usedOf(uint256 usedScaled, uint256 size, uint256 settledAt) internal view returns (uint256) {
        uint256 refill = (block.timestamp - settledAt) * size;
        return usedScaled > refill ? usedScaled - refill : 0;
    }

    function _roomOf(
        uint256 usedScaled,
        uint256 size,
        uint256 window,
        uint256 settledAt
    ) private view returns (uint256) {
        uint256 used = _usedOf(usedScaled, size, settledAt);
        return size * window > used ? size * window - used : 0;
    }

    function _isBucketSound() private view returns (bool) {
        return
            _isWindow(_budget.windowSec) &&
            _budget.flags <= 3 &&
            _budget.settledAt <= block.timestamp &&
            _budget.usedScaled <= _MAX_LIMIT * _budget.windowSec;
    }

    function _isCreditSound() private view returns (bool) {
        if (_budget.inflowCreditSec == 0) return _excess() == 0;
        return
            _isWindow(_budget.inflowCreditSec) &&
            _budget.credit.epoch <= block.timestamp / _budget.inflowCreditSec &&
            _lastingCredit() <= _budget.instantBudget;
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

    function _isSharingSound() internal view returns (bool) {
        bool unused = _shared.windowSec == 0 && _shared.settledAt == 0 && !_shares();
        return
            (unused || _isWindow(_shared.windowSec)) &&
            _shared.settledAt <= block.timestamp &&
            _shared.usedScaled <= _UNITS * _shared.windowSec;
    }
}
