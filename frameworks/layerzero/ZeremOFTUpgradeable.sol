// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {
    ILayerZeroEndpointV2,
    Origin
} from "@layerzerolabs/lz-evm-protocol-v2/contracts/interfaces/ILayerZeroEndpointV2.sol";
import {OFTMsgCodec} from "@layerzerolabs/oft-evm/contracts/libs/OFTMsgCodec.sol";
import {OFTUpgradeable} from "@layerzerolabs/oft-evm-upgradeable/contracts/oft/OFTUpgradeable.sol";
import {IZerem} from "../../contracts/interfaces/IZerem.sol";
import {ZeremOFTReceiver} from "./ZeremOFTReceiver.sol";

/// @title LayerZero's `OFTUpgradeable`, which mints through Zerem
/// @notice Inherit it in place of `OFTUpgradeable`, and call both constructors.
/// Then name the proxy as one of Zerem's senders.
/// @dev It adds no storage and no initializer, so a live proxy can be upgraded to it.
abstract contract ZeremOFTUpgradeable is ZeremOFTReceiver, OFTUpgradeable {
    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor(IZerem zerem_) ZeremOFTReceiver(zerem_) {}

    /// @dev Not virtual, since an override could skip Zerem unnoticed. Put your checks in `lzReceive` or `_credit`.
    function _lzReceive(
        Origin calldata origin,
        bytes32 guid,
        bytes calldata message,
        address,
        bytes calldata
    ) internal override {
        uint256 amount = _toLD(OFTMsgCodec.amountSD(message));
        (address to, uint256 credited) = _payMessage(token(), amount, origin, guid, message, _credit);
        emit OFTReceived(guid, origin.srcEid, to, credited);
    }

    function _composeEndpoint() internal view override returns (ILayerZeroEndpointV2) {
        return endpoint;
    }
}
