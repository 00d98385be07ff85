// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {Lock, LockStatus, NATIVE} from "./interfaces/IZerem.sol";
import {IZeremErrors} from "./interfaces/IZeremErrors.sol";
import {IZeremParcel, IZeremParcels, ParcelLabel, ParcelStatus} from "./interfaces/IZeremParcel.sol";
import {ZeremArrivals} from "./libraries/ZeremArrivals.sol";
import {ZeremParcelCode} from "./libraries/ZeremParcelCode.sol";

/// @title The code that every parcel runs
/// @dev Anyone can make a lock pay its beneficiary, so the funds may be in the escrow, in the parcel, or in both.
/// There is no reentrancy guard: the status is written before any transfer, and each balance is read just before it
/// is sent.
// solhint-disable avoid-low-level-calls
contract ZeremParcel is IZeremParcel {
    uint256 private constant _OWNER_WAIT = 3 days;
    uint256 private constant _RECOVERY_WAIT = 90 days;

    /// @inheritdoc IZeremParcel
    ParcelStatus public status;

    /// @notice Accepts what a lock of the native currency pays.
    receive() external payable {}

    /// @inheritdoc IZeremParcel
    function deliver(bytes calldata message) external payable {
        ParcelLabel memory label = getLabel();
        Lock memory lock = _finishedLock(label);
        if (lock.status == LockStatus.Liquidated) revert IZeremErrors.ZeremLockLiquidated(label.lockId);
        if (status != ParcelStatus.Waiting) revert ZeremParcelClosed(status);
        if (keccak256(message) != label.messageHash) revert ZeremWrongMessage(label.messageHash);

        status = ParcelStatus.Delivered;
        uint256 arrived = _handOver(label, lock, lock.token, label.to);
        emit ParcelDelivered(label.to, arrived);
        IZeremParcels(label.protocol).tellForParcel{value: msg.value}(lock.token, label.to, arrived, message);
    }

    /// @inheritdoc IZeremParcel
    function reclaim(address token, address receiver) external {
        (ParcelLabel memory label, Lock memory lock) = _startReclaim(receiver);
        emit ParcelReclaimed(token, receiver, _handOver(label, lock, token, receiver));
    }

    /// @inheritdoc IZeremParcel
    function reclaimPart(address receiver, uint256 fromLock, uint256 amount) external {
        (ParcelLabel memory label, Lock memory lock) = _startReclaim(receiver);
        if (fromLock != 0) label.zerem.unlockAmount(label.lockId, fromLock);

        uint256 held = ZeremArrivals.balanceOf(lock.token, receiver);
        _send(lock.token, receiver, amount);
        emit ParcelReclaimed(lock.token, receiver, ZeremArrivals.arrivedAt(lock.token, receiver, held, amount));
    }

    /// @inheritdoc IZeremParcel
    function ownerReclaimsAt() public view returns (uint256) {
        ParcelLabel memory label = getLabel();
        return label.zerem.getLock(label.lockId).unlockEnd + _OWNER_WAIT;
    }

    /// @inheritdoc IZeremParcel
    function recoveryReclaimsAt() public view returns (uint256) {
        ParcelLabel memory label = getLabel();
        return label.zerem.getLock(label.lockId).holdDeadline + _RECOVERY_WAIT;
    }

    /// @inheritdoc IZeremParcel
    function getLabel() public view returns (ParcelLabel memory) {
        return ZeremParcelCode.labelOf(address(this));
    }

    function _startReclaim(address receiver) private returns (ParcelLabel memory label, Lock memory lock) {
        label = getLabel();
        lock = _finishedLock(label);
        if (!_mayReclaim(label, lock)) revert ZeremCannotReclaim(msg.sender);
        if (receiver == address(0)) revert IZeremErrors.ZeremInvalidAddress("receiver", receiver);

        if (status == ParcelStatus.Waiting) status = ParcelStatus.Reclaimed;
    }

    /// @dev Sends `to` all of `token` that the lock and the parcel have.
    function _handOver(
        ParcelLabel memory label,
        Lock memory lock,
        address token,
        address to
    ) private returns (uint256 arrived) {
        uint256 held = ZeremArrivals.balanceOf(token, to);

        bool lockPays = token == lock.token && lock.status != LockStatus.Liquidated;
        uint256 fromEscrow = lockPays ? ZeremArrivals.balanceOf(token, lock.escrow) : 0;
        if (fromEscrow != 0) label.zerem.unlockTo(label.lockId, to);

        uint256 fromParcel = ZeremArrivals.balanceOf(token, address(this)) - (token == NATIVE ? msg.value : 0);
        _send(token, to, fromParcel);
        return ZeremArrivals.arrivedAt(token, to, held, fromEscrow + fromParcel);
    }

    function _send(address token, address to, uint256 amount) private {
        if (amount != 0 && !_trySend(token, to, amount)) revert IZeremErrors.ZeremTransferFailed(token, to, amount);
    }

    /// @dev As in Zerem, a token that does not return true is judged by whether the balance fell.
    function _trySend(address token, address to, uint256 amount) private returns (bool success) {
        if (token == NATIVE) {
            (success, ) = to.call{value: amount}("");
            return success;
        }
        uint256 balance = ZeremArrivals.balanceOf(token, address(this));
        bytes memory answer;
        (success, answer) = token.call(abi.encodeWithSignature("transfer(address,uint256)", to, amount));
        if (success && (answer.length == 0 || uint256(bytes32(answer)) == 1)) return true;
        return ZeremArrivals.balanceOf(token, address(this)) < balance;
    }

    function _mayReclaim(ParcelLabel memory label, Lock memory lock) private view returns (bool) {
        bool isRecovery = msg.sender == label.zerem.recovery();
        if (lock.status == LockStatus.Liquidated) return isRecovery;
        if (msg.sender == label.owner) return block.timestamp >= ownerReclaimsAt();
        return isRecovery && block.timestamp >= recoveryReclaimsAt();
    }

    /// @dev The lock, if nothing holds it and all of it is due.
    function _finishedLock(ParcelLabel memory label) private view returns (Lock memory lock) {
        lock = label.zerem.getLock(label.lockId);
        if (lock.held) revert IZeremErrors.ZeremLockHeld(label.lockId, lock.holdDeadline);

        bool ruled = lock.status == LockStatus.Released || lock.status == LockStatus.Liquidated;
        if (!ruled && block.timestamp < lock.unlockEnd) {
            revert IZeremErrors.ZeremStillUnlocking(label.lockId, lock.unlockEnd);
        }
    }
}
