// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {TypeCasts} from "@hyperlane-xyz/core/contracts/libs/TypeCasts.sol";
import {HypERC20} from "@hyperlane-xyz/core/contracts/token/HypERC20.sol";
import {TokenMessage} from "@hyperlane-xyz/core/contracts/token/libs/TokenMessage.sol";
import {IZerem} from "../../contracts/interfaces/IZerem.sol";
import {ZeremHypPayouts} from "./ZeremHypPayouts.sol";

/// @title Hyperlane's `HypERC20`, with every mint routed
/// @notice The proxy is both Zerem's sender and the token of its policy.
/// @dev Adds no storage and no initializer. It records no inflow: a forger could burn what was minted, and mint it
/// again on that credit.
/// @custom:oz-upgrades-unsafe-allow missing-initializer
contract ZeremHypERC20 is HypERC20, ZeremHypPayouts {
    /// @notice The most that one message mints. It would take 2^128 forged ones to fill `totalSupply`.
    uint256 public constant MAX_MINT = type(uint128).max;

    /// @notice The message would mint more than `MAX_MINT`.
    error ZeremMintTooLarge(uint256 amount);

    /// @notice Only Zerem's `recovery` may do this.
    error ZeremNotRecovery(address caller);

    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor(
        uint8 decimals_,
        uint256 scaleNumerator_,
        uint256 scaleDenominator_,
        address mailbox_,
        IZerem zerem_
    ) HypERC20(decimals_, scaleNumerator_, scaleDenominator_, mailbox_) ZeremHypPayouts(zerem_) {}

    /// @notice Burns forged tokens that `recovery` holds, with no claim on another chain. For `recovery`.
    function burnRecovered(uint256 amount) external {
        if (msg.sender != zerem.recovery()) revert ZeremNotRecovery(msg.sender);
        _burn(msg.sender, amount);
    }

    function _handle(uint32 origin, bytes32, bytes calldata message) internal virtual override {
        (bytes32 recipient, uint256 amount) = (TokenMessage.recipient(message), TokenMessage.amount(message));
        uint256 minted = _inboundAmount(amount);
        if (minted > MAX_MINT) revert ZeremMintTooLarge(minted);

        emit ReceivedTransferRemote(origin, recipient, amount);
        _mint(zerem.route(address(this), _payee(TypeCasts.bytes32ToAddress(recipient)), minted), minted);
    }

    function _transferFee(address recipient, uint256 amount) internal virtual override {
        emit PaidWithoutMessage(recipient, amount);
        _mint(zerem.route(address(this), recipient, amount), amount);
    }
}
