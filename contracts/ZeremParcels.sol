// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {IZerem} from "./interfaces/IZerem.sol";
import {IZeremErrors} from "./interfaces/IZeremErrors.sol";
import {IZeremParcels, ParcelLabel} from "./interfaces/IZeremParcel.sol";
import {ZeremArrivals} from "./libraries/ZeremArrivals.sol";
import {ZeremLib} from "./libraries/ZeremLib.sol";
import {ZeremParcelCode} from "./libraries/ZeremParcelCode.sol";
import {ZeremParcel} from "./ZeremParcel.sol";

/// @title For a payout that is followed by a call that says "you were paid"
/// @notice Inherit it, move that call into `_tell`, and pay with `_sendAndTell`. An instant payout is told at once. A
/// locked one is told when its parcel is delivered: see `IZeremParcel`.
/// @dev Needs version 2. It has no storage, so a contract behind a proxy can take it on in an upgrade. A contract
/// that lets strangers choose the salt and the code of its own CREATE2 calls must not inherit it.
abstract contract ZeremParcels is IZeremParcels {
    /// @custom:oz-upgrades-unsafe-allow state-variable-immutable state-variable-assignment
    address private immutable _parcelImplementation = address(new ZeremParcel());

    /// @inheritdoc IZeremParcels
    /// @dev Override it to add your own modifiers, such as a reentrancy guard, and call this one.
    function tellForParcel(address token, address to, uint256 arrived, bytes calldata message) public payable virtual {
        if (msg.sender != ZeremParcelCode.addressOf(msg.sender.code)) revert ZeremNotParcel(msg.sender);
        if (msg.value != 0 && !_tellTakesValue()) revert IZeremErrors.ZeremWrongValue(msg.value, 0);
        _tell(token, to, arrived, message);
    }

    /// @notice Makes your call, once for each payout, straight after the funds reached `to`.
    /// @dev It must revert if the call fails. Anyone can deliver a parcel, and could otherwise make the call fail for
    /// good by giving it too little gas. For a parcel, `msg.sender` is the parcel: put the first caller in `message`.
    /// @param token An ERC-20 contract, or `NATIVE`.
    /// @param to Who was paid.
    /// @param arrived What `to` gained. Tell it this, and not the amount that was sent.
    /// @param message What you gave with the payout.
    function _tell(address token, address to, uint256 arrived, bytes memory message) internal virtual;

    /// @notice Pays `to` and tells it now if the limits allow it, and through a parcel if they do not.
    /// @param zerem The deployment.
    /// @param token An ERC-20 contract, or `NATIVE`.
    /// @param to The recipient. If it refuses an instant native payout, this reverts.
    /// @param owner Who may take the funds back if the call keeps failing: the user on whose behalf `to` is paid.
    /// Zero if that user has no address on this chain, which leaves it to Zerem's `recovery`.
    /// @param amount What leaves this contract.
    /// @param message All else that `_tell` needs. A parcel makes it public.
    /// @return instant Whether `to` was paid and told.
    function _sendAndTell(
        IZerem zerem,
        address token,
        address to,
        address owner,
        uint256 amount,
        bytes memory message
    ) internal returns (bool instant) {
        address destination = _routeParcel(zerem, token, to, owner, amount, message);
        if (destination != to) {
            ZeremLib.payRouted(token, destination, amount);
            return false;
        }

        uint256 held = ZeremArrivals.balanceOf(token, to);
        ZeremLib.payRouted(token, to, amount);
        _tell(token, to, ZeremArrivals.arrivedAt(token, to, held, amount), message);
        return true;
    }

    /// @notice As `_sendAndTell`, for a contract that mints or otherwise moves the funds itself.
    /// @return destination Where to send `amount`, in this transaction. If it is `to`, then tell `to` yourself. If it
    /// is not, a parcel has been opened, and you must tell nobody.
    function _routeParcel(
        IZerem zerem,
        address token,
        address to,
        address owner,
        uint256 amount,
        bytes memory message
    ) internal returns (address destination) {
        uint256 lockId = _nextLockId(zerem);
        bytes memory code = ZeremParcelCode.codeOf(
            _parcelImplementation,
            ParcelLabel(address(this), zerem, lockId, to, owner, keccak256(message), block.number)
        );
        address parcel = ZeremParcelCode.addressOf(code);

        destination = zerem.routeFor(token, to, parcel, amount);
        if (destination == to) return to;

        ZeremParcelCode.deploy(code);
        emit ParcelOpened(parcel, to, owner, lockId, message);
    }

    /// @notice Whether `_tell` passes on the `msg.value` that whoever delivers a parcel may send.
    function _tellTakesValue() internal view virtual returns (bool) {
        return false;
    }

    function _nextLockId(IZerem zerem) private view returns (uint256) {
        uint256 version = zerem.version();
        if (version < 2) revert ZeremLib.ZeremVersionTooOld(version, 2);
        return zerem.lockCount() + 1;
    }
}
