// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {
    ILayerZeroEndpointV2,
    Origin
} from "@layerzerolabs/lz-evm-protocol-v2/contracts/interfaces/ILayerZeroEndpointV2.sol";
import {OFTComposeMsgCodec} from "@layerzerolabs/oft-evm/contracts/libs/OFTComposeMsgCodec.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";

/// @dev Passes on the amount that it is told of, to the address in the compose. Like any composer, it believes its OFT.
contract Composer {
    address private immutable _endpoint;
    address private immutable _oft;
    IERC20 private immutable _token;

    bool private _broken;
    uint256 private _price;
    address private _onlyExecutor;

    event Told(bytes32 guid, uint64 nonce, uint32 srcEid, uint256 amount, bytes32 composeFrom);

    constructor(address endpoint, address oft, IERC20 token) {
        _endpoint = endpoint;
        _oft = oft;
        _token = token;
    }

    function demand(bool broken, uint256 price, address onlyExecutor) external {
        (_broken, _price, _onlyExecutor) = (broken, price, onlyExecutor);
    }

    function lzCompose(
        address from,
        bytes32 guid,
        bytes calldata message,
        address executor,
        bytes calldata
    ) external payable {
        require(msg.sender == _endpoint && from == _oft, "not my OFT");
        require(!_broken, "broken");
        require(msg.value == _price, "wrong value");
        require(_onlyExecutor == address(0) || executor == _onlyExecutor, "wrong executor");
        _passOn(guid, message);
    }

    function _passOn(bytes32 guid, bytes calldata message) private {
        uint256 amount = OFTComposeMsgCodec.amountLD(message);
        emit Told(
            guid,
            OFTComposeMsgCodec.nonce(message),
            OFTComposeMsgCodec.srcEid(message),
            amount,
            OFTComposeMsgCodec.composeFrom(message)
        );
        _token.transfer(address(bytes20(OFTComposeMsgCodec.composeMsg(message))), amount);
    }
}

/// @dev Gives the endpoint the gas of a message's options, as LayerZero's executor does.
contract Executor {
    function execute(
        ILayerZeroEndpointV2 endpoint,
        Origin calldata origin,
        address receiver,
        bytes32 guid,
        bytes calldata message,
        uint256 gas
    ) external returns (bool) {
        try endpoint.lzReceive{gas: gas}(origin, receiver, guid, message, "") {
            return true;
        } catch {
            return false;
        }
    }
}
