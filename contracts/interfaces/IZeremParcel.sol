// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {IZerem} from "./IZerem.sol";

/// @notice All that a parcel knows. It is part of the parcel's code, and never changes.
/// @param protocol The contract that opened the parcel, and that tells `to`.
/// @param zerem The deployment that has the lock.
/// @param lockId The lock, whose beneficiary the parcel is.
/// @param to Who gets the funds, and is then told.
/// @param owner Who may take the funds back if they are not delivered. Zero if there is nobody.
/// @param messageHash The keccak256 of the message, which is in the protocol's `ParcelOpened` event.
/// @param blockNumber `block.number` at that event, to find it by. On Arbitrum this is the parent chain's number.
struct ParcelLabel {
    address protocol;
    IZerem zerem;
    uint256 lockId;
    address to;
    address owner;
    bytes32 messageHash;
    uint256 blockNumber;
}

/// @notice `Delivered` and `Reclaimed` are final.
enum ParcelStatus {
    Waiting,
    Delivered,
    Reclaimed
}

/// @title A locked payout, and the call that must follow it
/// @notice A parcel is the beneficiary of one lock. It hands the lock's funds over in one piece, and has the protocol
/// make its call in the same transaction. It does nothing while a halt or a freeze holds the lock.
interface IZeremParcel {
    /// @notice `to` was paid, and told that `arrived` had arrived.
    event ParcelDelivered(address indexed to, uint256 arrived);

    /// @notice `receiver` got `arrived` of `token`, and nobody was told.
    event ParcelReclaimed(address indexed token, address indexed receiver, uint256 arrived);

    /// @notice The parcel has been delivered or reclaimed.
    error ZeremParcelClosed(ParcelStatus status);

    /// @notice The message is not the one of the `ParcelOpened` event.
    error ZeremWrongMessage(bytes32 messageHash);

    /// @notice `caller` may not reclaim the parcel, or not yet.
    error ZeremCannotReclaim(address caller);

    /// @notice Pays `to` and has the protocol tell it, once. For anyone, when the lock is fully unlocked or released.
    /// Never after a liquidation. If the protocol's call fails, nothing moves, and it can be tried again.
    /// @dev The value of this call goes to the protocol, which refuses it unless its call takes value.
    /// @param message From the protocol's `ParcelOpened` event.
    function deliver(bytes calldata message) external payable;

    /// @notice Takes funds out and tells nobody. A waiting parcel can then no longer be delivered. For `owner` from
    /// `ownerReclaimsAt` on, and for Zerem's `recovery` from `recoveryReclaimsAt` on. After a liquidation it is for
    /// `recovery` alone, at once.
    /// @param token The lock's token, or any other that has reached the parcel.
    /// @param receiver Who gets all of it.
    function reclaim(address token, address receiver) external;

    /// @notice As `reclaim`, for a lock whose token cannot send a whole balance, such as one with a fee on top.
    /// @param receiver Who gets `amount`.
    /// @param fromLock What the lock first pays the parcel. May be zero.
    /// @param amount What the parcel then sends.
    function reclaimPart(address receiver, uint256 fromLock, uint256 amount) external;

    /// @notice What the parcel is for.
    function getLabel() external view returns (ParcelLabel memory);

    /// @notice How far it has come.
    function status() external view returns (ParcelStatus);

    /// @notice Three days after the lock's `unlockEnd`, so that a delivery that can succeed comes first.
    function ownerReclaimsAt() external view returns (uint256);

    /// @notice Ninety days after the lock's `holdDeadline`, so that no halt or freeze can use up the owner's time.
    function recoveryReclaimsAt() external view returns (uint256);
}

/// @title What a protocol that opens parcels shows of them
interface IZeremParcels {
    /// @notice A payout was locked, and the call that follows it waits in `parcel`.
    event ParcelOpened(
        address indexed parcel,
        address indexed to,
        address indexed owner,
        uint256 lockId,
        bytes message
    );

    /// @notice Only a parcel that this protocol opened may call this.
    error ZeremNotParcel(address caller);

    /// @notice Makes the call that was held. For a parcel, which has just paid `to`.
    function tellForParcel(address token, address to, uint256 arrived, bytes calldata message) external payable;
}
