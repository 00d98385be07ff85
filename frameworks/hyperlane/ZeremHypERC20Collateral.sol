// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {TypeCasts} from "@hyperlane-xyz/core/contracts/libs/TypeCasts.sol";
import {HypERC20Collateral} from "@hyperlane-xyz/core/contracts/token/HypERC20Collateral.sol";
import {TokenMessage} from "@hyperlane-xyz/core/contracts/token/libs/TokenMessage.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IZerem} from "../../contracts/interfaces/IZerem.sol";
import {ZeremLib} from "../../contracts/libraries/ZeremLib.sol";
import {ZeremHypLiquidity} from "./ZeremHypLiquidity.sol";
import {ZeremHypPayouts} from "./ZeremHypPayouts.sol";

/// @title Hyperlane's `HypERC20Collateral`, with every way out routed
/// @notice Messages, fees and `redeemOrLock` are paid at once or locked. `withdraw`, `redeem` and `rebalance` are paid
/// at once or revert.
/// @dev Adds no storage and no initializer. The inherited `_transferTo` is final and is not routed: use `zerem.send`.
/// @custom:oz-upgrades-unsafe-allow missing-initializer
contract ZeremHypERC20Collateral is HypERC20Collateral, ZeremHypLiquidity {
    using ZeremLib for IZerem;

    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor(
        address erc20,
        uint256 scaleNumerator_,
        uint256 scaleDenominator_,
        address mailbox_,
        IZerem zerem_
    ) HypERC20Collateral(erc20, scaleNumerator_, scaleDenominator_, mailbox_) ZeremHypPayouts(zerem_) {}

    /// @notice Burns the caller's shares, and pays for them at once or through a lock. Not part of ERC-4626.
    function redeemOrLock(uint256 shares, address receiver) public virtual returns (uint256 assets) {
        assets = previewRedeem(shares);
        _withdraw(msg.sender, _routeWithoutMessage(receiver, assets), msg.sender, assets, shares);
    }

    /// @notice Pays at once or reverts, as ERC-4626 requires.
    function withdraw(
        uint256 assets,
        address receiver,
        address holder
    ) public virtual override returns (uint256 shares) {
        // In this order, since `super` checks `maxWithdraw`, which falls when the budget is spent.
        shares = super.withdraw(assets, receiver, holder);
        _requireInstant(receiver, assets);
    }

    /// @notice Pays at once or reverts, as ERC-4626 requires.
    function redeem(uint256 shares, address receiver, address holder) public virtual override returns (uint256 assets) {
        assets = super.redeem(shares, receiver, holder);
        _requireInstant(receiver, assets);
    }

    /// @notice What `withdraw` would pay now, within Zerem's limits.
    function maxWithdraw(address holder) public view virtual override returns (uint256) {
        return Math.min(super.maxWithdraw(holder), _maxInstant());
    }

    /// @notice What `redeem` would take now, within Zerem's limits.
    function maxRedeem(address holder) public view virtual override returns (uint256) {
        return Math.min(super.maxRedeem(holder), convertToShares(_maxInstant()));
    }

    function _handle(uint32 origin, bytes32, bytes calldata message) internal virtual override {
        (bytes32 recipient, uint256 amount) = (TokenMessage.recipient(message), TokenMessage.amount(message));
        emit ReceivedTransferRemote(origin, recipient, amount);
        zerem.send(_routedToken(), _payee(TypeCasts.bytes32ToAddress(recipient)), _inboundAmount(amount));
    }

    function _transferFee(address recipient, uint256 amount) internal virtual override {
        _transferTo(_routeWithoutMessage(recipient, amount), amount);
    }

    function _transferRemote(
        uint32 destination,
        bytes32 recipient,
        uint256 amount
    ) internal virtual override returns (bytes32 messageId) {
        messageId = super._transferRemote(destination, recipient, amount);
        zerem.recordInflow(_routedToken(), amount);
    }

    /// @dev Every deposit of liquidity ends by minting shares.
    function _afterTokenTransfer(address from, address to, uint256 shares) internal virtual override {
        super._afterTokenTransfer(from, to, shares);
        if (from == address(0)) zerem.recordInflow(_routedToken(), convertToAssets(shares));
    }

    /// @dev Final, because an override that left this out would leave `rebalance` unrouted.
    function _msgSender() internal view override returns (address) {
        _routeIfRebalancing();
        return msg.sender;
    }

    function _routedToken() internal view override returns (address) {
        return token();
    }
}
