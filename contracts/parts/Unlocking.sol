// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Clones} from "@openzeppelin/contracts/proxy/Clones.sol";
import {IZerem, Lock, LockStatus} from "../interfaces/IZerem.sol";
import {Checks} from "../libraries/Checks.sol";
import {Curve} from "../libraries/Curve.sol";
import {Transfers} from "../libraries/Transfers.sol";
import {ZeremEscrow} from "../ZeremEscrow.sol";
import {Locks} from "./Locks.sol";

/// @title Every way that funds leave an escrow
/// @dev There is no reentrancy guard, because re-entering gains nothing. A partial payout is noted before its transfer,
/// so nothing more is due in that block; any other payout is of funds that are all due to the same account anyway. A
/// lock is not written after its transfer, a batch reads each lock afresh, and escrows share no funds.
abstract contract Unlocking is Locks {
    /// @dev What a batch gives each lock, besides `gasStipend`: enough to deploy an escrow and move a costly token.
    uint256 private constant _BATCH_GAS_PER_LOCK = 500_000;

    /// @inheritdoc IZerem
    function unlockFor(uint256 lockId) external {
        Lock memory lock = _unheldLock(lockId);
        _payDue(lockId, lock, _payee(lock));
    }

    /// @inheritdoc IZerem
    function unlockTo(uint256 lockId, address receiver) external {
        Lock memory lock = _unheldLock(lockId);
        if (msg.sender != _payee(lock)) {
            if (msg.sender == lock.beneficiary) revert ZeremLockLiquidated(lockId);
            revert ZeremNotBeneficiary(lockId, msg.sender);
        }

        _payDue(lockId, lock, Checks.checkAccount("receiver", receiver));
    }

    /// @inheritdoc IZerem
    function unlockAmount(uint256 lockId, uint256 amount) external {
        Lock memory lock = _fullyUnlockedLock(lockId);
        if (msg.sender != _payee(lock)) revert ZeremNotBeneficiary(lockId, msg.sender);
        uint256 balance = Transfers.balanceOf(lock.token, lock.escrow);
        Checks.checkRange("amount", amount, 1, balance);

        emit FundsUnlocked(lockId, lock.token, msg.sender, amount);
        _pay(lockId, lock.escrow, lock.token, msg.sender, amount, balance);
    }

    /// @inheritdoc IZerem
    function unlockMany(uint256[] calldata lockIds) external {
        for (uint256 i; i < lockIds.length; ++i) _unlockOrSkip(lockIds[i]);
    }

    /// @inheritdoc IZerem
    function sweep(uint256 lockId, address token) external {
        // `token` may be the lock's own under a second address, so it goes only where and when that could.
        Lock memory lock = _fullyUnlockedLock(lockId);
        address payee = _payee(lock);
        uint256 balance = _balanceToMove(token, lock.escrow);

        emit FundsSwept(lockId, token, payee, balance);
        _pay(lockId, lock.escrow, token, payee, balance, balance);
    }

    /// @inheritdoc IZerem
    function rescue(address token) external {
        uint256 balance = _balanceToMove(token, address(this));

        emit FundsRescued(token, balance);
        if (!Transfers.trySend(token, recovery, balance)) _checkMoved(token, address(this), recovery, balance, balance);
    }

    /// @inheritdoc IZerem
    function getWithdrawableAmount(uint256 lockId) external view returns (uint256) {
        Lock memory lock = getLock(lockId);
        return lock.held ? 0 : _due(lock, Transfers.balanceOf(lock.token, lock.escrow));
    }

    /// @dev `unlockFor` in a call of its own, so that a failure undoes that lock's payout alone.
    function _unlockOrSkip(uint256 lockId) internal {
        uint256 gasLimit = _BATCH_GAS_PER_LOCK + _globals.gasStipend;
        uint256 gasBefore = gasleft();
        // solhint-disable-next-line no-empty-blocks
        try this.unlockFor{gas: gasLimit}(lockId) {} catch {
            Transfers.checkNotStarved(gasBefore, gasLimit);
            emit UnlockSkipped(lockId);
        }
    }

    function _payDue(uint256 lockId, Lock memory lock, address receiver) private {
        uint256 balance = Transfers.balanceOf(lock.token, lock.escrow);
        uint256 amount = _due(lock, balance);
        if (amount == 0) revert ZeremNothingDue(lockId);

        // Less than the period, so it fits. Once all is unlocked it is never read again.
        if (!_isFullyUnlocked(lock)) _storedLock(lockId).paidThroughSec = uint24(block.timestamp - lock.unlockStart);
        emit FundsUnlocked(lockId, lock.token, receiver, amount);
        _pay(lockId, lock.escrow, lock.token, receiver, amount, balance);
    }

    function _pay(uint256 lockId, address escrow, address token, address to, uint256 amount, uint256 balance) private {
        if (escrow.code.length == 0) Clones.cloneDeterministic(escrowImplementation, bytes32(lockId));
        if (!ZeremEscrow(payable(escrow)).pay(token, to, amount)) _checkMoved(token, escrow, to, amount, balance);
    }

    /// @dev For a transfer that did not report success: reverts unless `from` holds less than `balance`, its balance
    /// before. Some tokens return false from every transfer, and believing them would strand their locks for good.
    function _checkMoved(address token, address from, address to, uint256 amount, uint256 balance) private view {
        if (Transfers.balanceOf(token, from) >= balance) revert ZeremTransferFailed(token, to, amount);
    }

    function _balanceToMove(address token, address holder) private view returns (uint256 balance) {
        Checks.checkToken(token);
        balance = Transfers.balanceOf(token, holder);
        if (balance == 0) revert ZeremNoBalance(token, holder);
    }

    function _unheldLock(uint256 lockId) private view returns (Lock memory lock) {
        lock = getLock(lockId);
        if (lock.held) revert ZeremLockHeld(lockId, lock.holdDeadline);
    }

    function _fullyUnlockedLock(uint256 lockId) private view returns (Lock memory lock) {
        lock = _unheldLock(lockId);
        if (!_isFullyUnlocked(lock)) revert ZeremStillUnlocking(lockId, lock.unlockEnd);
    }

    function _due(Lock memory lock, uint256 balance) private view returns (uint256) {
        if (_isFullyUnlocked(lock)) return balance;
        if (block.timestamp <= lock.unlockStart) return 0;

        (uint256 elapsed, uint256 period) = (block.timestamp - lock.unlockStart, lock.unlockEnd - lock.unlockStart);
        return Curve.dueDown(balance, elapsed, lock.paidThroughSec, period, lock.unlockExponent);
    }

    function _isFullyUnlocked(Lock memory lock) private view returns (bool) {
        return block.timestamp >= lock.unlockEnd || _isRuled(lock.status);
    }

    function _payee(Lock memory lock) private view returns (address) {
        return lock.status == LockStatus.Liquidated ? recovery : lock.beneficiary;
    }
}
