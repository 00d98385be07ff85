// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {
    ILayerZeroEndpointV2,
    Origin
} from "@layerzerolabs/lz-evm-protocol-v2/contracts/interfaces/ILayerZeroEndpointV2.sol";
import {OFTComposeMsgCodec} from "@layerzerolabs/oft-evm/contracts/libs/OFTComposeMsgCodec.sol";
import {OFTMsgCodec} from "@layerzerolabs/oft-evm/contracts/libs/OFTMsgCodec.sol";
import {IZerem} from "../../contracts/interfaces/IZerem.sol";
import {IZeremErrors} from "../../contracts/interfaces/IZeremErrors.sol";
import {ZeremArrivals} from "../../contracts/libraries/ZeremArrivals.sol";
import {ZeremLib} from "../../contracts/libraries/ZeremLib.sol";
import {ZeremParcels} from "../../contracts/ZeremParcels.sol";

/// @title What Zerem's four OFT contracts share: how a message is paid, and when its compose is sent
/// @notice Inherit one of those, and not this. A message is paid at once or into a lock. The compose of a locked one
/// waits in a parcel, and is sent and run in the transaction that pays the composer.
/// @dev It has no storage. A send earns no inflow credit: its sender is paid on another chain, and would have the
/// credit here as well.
/// The four take only Zerem's address, and leave LayerZero's arguments to you. Passing those on would make an ordinary
/// constructor's stack too deep to compile. For the same reason they list this contract first.
abstract contract ZeremOFTReceiver is ZeremParcels {
    /// @dev All of a compose but its amount. Encoded, it is a parcel's message.
    /// `data` is the account that sent the message, in 32 bytes, and then what it has to say to the composer.
    struct ZeremCompose {
        bytes32 guid;
        uint64 nonce;
        uint32 srcEid;
        bytes data;
    }

    /// @dev An OFT has one compose for each message.
    uint16 private constant _COMPOSE_INDEX = 0;

    /// @notice The deployment that every message is paid through.
    /// @custom:oz-upgrades-unsafe-allow state-variable-immutable
    IZerem public immutable zerem;

    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor(IZerem zerem_) {
        // A prediction of Zerem's address that does not count this deployment gives this contract's own.
        if (address(zerem_) == address(0) || address(zerem_) == address(this)) {
            revert IZeremErrors.ZeremInvalidAddress("zerem", address(zerem_));
        }
        // Zerem may have no code yet: a token is deployed before the Zerem that has its policy.
        if (address(zerem_).code.length != 0 && zerem_.version() < 2) {
            revert ZeremLib.ZeremVersionTooOld(zerem_.version(), 2);
        }
        zerem = zerem_;
    }

    /// @dev Pays one message.
    /// @param credit The OFT's `_credit`. It is given the recipient, or a lock's escrow.
    /// @return to The recipient that the message names.
    /// @return credited What `credit` returned.
    function _payMessage(
        address token,
        uint256 amount,
        Origin calldata origin,
        bytes32 guid,
        bytes calldata message,
        function(address, uint256, uint32) internal returns (uint256) credit
    ) internal returns (address to, uint256 credited) {
        to = OFTMsgCodec.bytes32ToAddress(OFTMsgCodec.sendTo(message));

        // Zerem refuses these two recipients. The sender's funds are gone already, so `recovery` takes them in trust.
        if (to == address(0) || to == address(zerem)) {
            return (to, credit(zerem.route(token, zerem.recovery(), amount), amount, origin.srcEid));
        }
        if (!OFTMsgCodec.isComposed(message)) {
            return (to, credit(zerem.route(token, to, amount), amount, origin.srcEid));
        }
        ZeremCompose memory compose = ZeremCompose(guid, origin.nonce, origin.srcEid, OFTMsgCodec.composeMsg(message));
        return (to, _payComposer(token, to, amount, compose, credit));
    }

    /// @inheritdoc ZeremParcels
    /// @dev Runs the compose as well as sending it. So the funds never wait in the composer, and if it reverts, they
    /// stay in the parcel. The composer sees this contract as the executor. A recipient with no code cannot run one,
    /// and is paid all the same, as it is by an instant payout.
    function _tell(address, address to, uint256 arrived, bytes memory message) internal override {
        ZeremCompose memory compose = abi.decode(message, (ZeremCompose));
        bytes memory sent = _sendCompose(to, arrived, compose);
        if (to.code.length != 0 && _runsCompose(to)) {
            _composeEndpoint().lzCompose{value: msg.value}(address(this), to, compose.guid, _COMPOSE_INDEX, sent, "");
        } else if (msg.value != 0) {
            revert IZeremErrors.ZeremWrongValue(msg.value, 0);
        }
    }

    /// @notice Whether delivering a parcel also runs its compose. Return false for a composer that accepts only its own
    /// executor. It is then paid, and its compose waits in the endpoint as that of an instant payout does.
    function _runsCompose(address /* composer */) internal view virtual returns (bool) {
        return true;
    }

    /// @notice Who may take a locked payout back if its compose keeps failing. Zero leaves that to `recovery`.
    /// @dev It is the account that sent the message, if that can be a key here too. A contract at the same address may
    /// be someone else's, or a router that makes any call for anyone.
    function _parcelOwner(uint32 /* srcEid */, bytes32 composeFrom) internal view virtual returns (address) {
        if (uint256(composeFrom) > type(uint160).max) return address(0);

        address account = OFTMsgCodec.bytes32ToAddress(composeFrom);
        uint256 size = account.code.length;
        // An account that has delegated under EIP-7702 still has its key.
        bool hasKey = size == 0 || (size == 23 && bytes3(account.code) == 0xef0100);
        return hasKey ? account : address(0);
    }

    /// @inheritdoc ZeremParcels
    function _tellTakesValue() internal pure override returns (bool) {
        return true;
    }

    /// @dev The OFT's `endpoint`.
    function _composeEndpoint() internal view virtual returns (ILayerZeroEndpointV2);

    function _payComposer(
        address token,
        address to,
        uint256 amount,
        ZeremCompose memory compose,
        function(address, uint256, uint32) internal returns (uint256) credit
    ) private returns (uint256 credited) {
        address owner = _parcelOwner(compose.srcEid, bytes32(compose.data));
        address destination = _routeParcel(zerem, token, to, owner, amount, abi.encode(compose));
        if (destination != to) return credit(destination, amount, compose.srcEid);

        uint256 held = ZeremArrivals.balanceOf(token, to);
        credited = credit(to, amount, compose.srcEid);
        // An adapter that is its own composer pays itself, which its balance does not show.
        uint256 arrived = to == address(this) ? credited : ZeremArrivals.arrivedAt(token, to, held, credited);
        _sendCompose(to, arrived, compose);
    }

    function _sendCompose(
        address to,
        uint256 arrived,
        ZeremCompose memory compose
    ) private returns (bytes memory sent) {
        sent = OFTComposeMsgCodec.encode(compose.nonce, compose.srcEid, arrived, compose.data);
        _composeEndpoint().sendCompose(to, compose.guid, _COMPOSE_INDEX, sent);
    }
}
