// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {ISafeModules} from "./interfaces/ISafeModules.sol";
import {IZerem, Lock, LockStatus, NATIVE, Outcome} from "./interfaces/IZerem.sol";
import {IZeremErrors} from "./interfaces/IZeremErrors.sol";
import {IZeremOwned} from "./interfaces/IZeremOwned.sol";
import {IZeremReleaser, ReleaseBudget, Voucher} from "./interfaces/IZeremReleaser.sol";
import {Checks} from "./libraries/Checks.sol";
import {SharedBudget, SharedBudgets} from "./libraries/SharedBudgets.sol";
import {Transfers} from "./libraries/Transfers.sol";

/// @title Pays verified locks early
/// @dev A module can make a Safe do anything. This one reaches a Safe only in `_callAs`, which only `_rule` calls.
/// `IZeremReleaser` documents the external functions, and the bounds of the constructor's arguments.
// solhint-disable no-inline-assembly
contract ZeremReleaser is IZeremReleaser {
    using SharedBudgets for SharedBudget;

    /// @dev One slot.
    struct Tally {
        uint32 vouchers; // Bit `i` stands for `_verifiers[i]`.
        uint8 count;
        uint40 readyAt;
        bool charged;
    }

    uint256 private constant _MAX_VERIFIERS = 32;
    uint256 private constant _BALANCE_GAS = 500_000;
    uint8 private constant _PLAIN_CALL = 0;

    IZerem public immutable zerem;
    uint256 public immutable quorum;
    uint256 public immutable waitSec;

    address[] private _verifiers;
    mapping(address verifier => uint32) private _bitOf;
    ReleaseBudget[] private _budgets;
    mapping(address token => uint256) private _budgetOf;
    SharedBudget private _bucket;
    mapping(uint256 lockId => Tally) private _tallies;

    constructor(
        IZerem zerem_,
        address[] memory verifiers_,
        uint256 quorum_,
        uint256 waitSec_,
        uint256 windowSec_,
        ReleaseBudget[] memory budgets_
    ) {
        if (address(zerem_).code.length == 0) revert IZeremErrors.ZeremInvalidAddress("zerem", address(zerem_));
        Checks.checkRange("verifiers", verifiers_.length, 2, _MAX_VERIFIERS);
        Checks.checkRange("quorum", quorum_, 2, verifiers_.length);
        Checks.checkRange("waitSec", waitSec_, 1 minutes, 1 days);
        Checks.checkSharedWindow(windowSec_);
        if (budgets_.length == 0) revert IZeremErrors.ZeremEmptyList("budgets");

        (zerem, quorum, waitSec) = (zerem_, quorum_, waitSec_);
        _bucket.setWindow(windowSec_);
        for (uint256 i; i < verifiers_.length; ++i) {
            address verifier = Checks.checkAccount("verifiers", verifiers_[i]);
            if (_bitOf[verifier] != 0) revert ZeremDuplicateVerifier(verifier);
            _bitOf[verifier] = uint32(1 << i);
            _verifiers.push(verifier);
        }
        for (uint256 i; i < budgets_.length; ++i) {
            ReleaseBudget memory budget = budgets_[i];
            Checks.checkToken(budget.token);
            Checks.checkRange("amount", budget.amount, 1, type(uint112).max);
            if (_budgetOf[budget.token] != 0) revert IZeremErrors.ZeremDuplicateToken(budget.token);
            _budgetOf[budget.token] = budget.amount;
            _budgets.push(budget);
        }
    }

    function vouch(Voucher[] calldata vouchers) external {
        uint32 bit = _bitOf[msg.sender];
        if (bit == 0) revert ZeremNotVerifier(msg.sender);

        for (uint256 i; i < vouchers.length; ++i) {
            uint256 lockId = vouchers[i].lockId;
            Tally storage tally = _tallies[lockId];
            if (tally.vouchers & bit != 0 || !_isAsDescribed(vouchers[i])) {
                emit VoucherSkipped(lockId, msg.sender);
                continue;
            }
            tally.vouchers |= bit;
            emit LockVouched(lockId, msg.sender);
            if (++tally.count == quorum) {
                tally.readyAt = uint40(block.timestamp + waitSec);
                emit QuorumReached(lockId, tally.readyAt);
            }
        }
    }

    function release(uint256[] calldata lockIds) external {
        uint256[] memory charged = new uint256[](lockIds.length);
        uint256 count;
        for (uint256 i; i < lockIds.length; ++i) {
            if (!_tryCharge(lockIds[i])) continue;
            charged[count] = lockIds[i];
            ++count;
        }
        if (count == 0) return;

        assembly ("memory-safe") {
            mstore(charged, count) // Shortens the list.
        }
        emit ReleasedEarly(_rule(charged), charged);
        zerem.unlockMany(charged); // Last, because tokens and receivers get control.
    }

    function verifiers() external view returns (address[] memory) {
        return _verifiers;
    }

    function windowSec() external view returns (uint256) {
        return _bucket.windowSec;
    }

    function budgets() external view returns (ReleaseBudget[] memory) {
        return _budgets;
    }

    function hasVouched(uint256 lockId, address verifier) external view returns (bool) {
        return _tallies[lockId].vouchers & _bitOf[verifier] != 0;
    }

    function readyAt(uint256 lockId) external view returns (uint256) {
        return _tallies[lockId].readyAt;
    }

    function available(address token) public view returns (uint256) {
        return _bucket.availableDown(_budgetOf[token]);
    }

    function _tryCharge(uint256 lockId) private returns (bool) {
        Tally storage tally = _tallies[lockId];
        if (tally.readyAt == 0 || block.timestamp < tally.readyAt || tally.charged) return false;
        Lock memory lock = zerem.getLock(lockId);
        if (lock.held || lock.status != LockStatus.Open) return false;
        (bool known, uint256 balance) = _balanceOf(lock);
        if (!known || balance == 0 || balance > available(lock.token)) return false;

        tally.charged = true;
        _bucket.spend(balance, _budgetOf[lock.token]);
        emit ReleaseCharged(lockId, lock.token, balance);
        return true;
    }

    /// @dev Neither Safe is trusted to pass a call on. If the ruling that gets confirmed is anything but a release of
    /// exactly these locks, `releaseFunds` reverts, and the confirmation is undone with it.
    function _rule(uint256[] memory lockIds) private returns (uint256 rulingId) {
        _callAs(zerem.liquidationResolver(), abi.encodeCall(IZerem.proposeRuling, (Outcome.Release, lockIds)));
        rulingId = zerem.rulingCount();
        _callAs(IZeremOwned(address(zerem)).owner(), abi.encodeCall(IZerem.confirmRuling, (rulingId)));
        zerem.releaseFunds(rulingId, lockIds);
    }

    function _callAs(address safe, bytes memory data) private {
        if (safe.code.length == 0) revert ZeremSafeCallFailed(safe);
        bool success = ISafeModules(safe).execTransactionFromModule(address(zerem), 0, data, _PLAIN_CALL);
        if (!success) revert ZeremSafeCallFailed(safe);
    }

    function _isAsDescribed(Voucher calldata voucher) private view returns (bool) {
        if (voucher.lockId == 0 || voucher.lockId > zerem.lockCount()) return false;
        Lock memory lock = zerem.getLock(voucher.lockId);
        if (lock.token != voucher.token || lock.beneficiary != voucher.beneficiary) return false;
        (bool known, uint256 balance) = _balanceOf(lock);
        return known && balance <= voucher.maxBalance;
    }

    /// @dev A token that fails, burns its gas or answers at length costs the batch only that lock.
    function _balanceOf(Lock memory lock) private view returns (bool known, uint256 amount) {
        address token = lock.token;
        if (token == NATIVE) return (true, lock.escrow.balance);

        bytes memory question = abi.encodeCall(IERC20.balanceOf, (lock.escrow));
        uint256 gasBefore = gasleft();
        assembly ("memory-safe") {
            known := staticcall(_BALANCE_GAS, token, add(question, 0x20), mload(question), 0, 0x20)
            known := and(known, gt(returndatasize(), 0x1f))
            amount := mload(0)
        }
        if (!known) Transfers.checkNotStarved(gasBefore, _BALANCE_GAS);
    }
}
