// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {ERC20, ERC4626, IERC20} from "@openzeppelin/contracts/token/ERC20/extensions/ERC4626.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremLib} from "zerem/contracts/libraries/ZeremLib.sol";

/// @title An ERC-4626 vault whose outflow Zerem limits
/// @notice `withdraw` and `redeem` keep the standard's promise: the assets arrive at once, or the call reverts.
/// `redeemOrLock` does not, and takes any amount.
contract Vault is ERC4626 {
    using ZeremLib for IZerem;

    IZerem public immutable zerem;

    error VaultShortDeposit(uint256 received, uint256 expected);

    constructor(IZerem zerem_, IERC20 asset_) ERC20("Vault Share", "SHARE") ERC4626(asset_) {
        zerem = zerem_;
    }

    /// @notice Burns the caller's shares, and pays for them at once or through a lock. Not part of ERC-4626.
    function redeemOrLock(uint256 shares, address receiver) external returns (uint256 assets) {
        assets = previewRedeem(shares);
        _burn(msg.sender, shares);
        emit Withdraw(msg.sender, receiver, msg.sender, assets, shares);
        zerem.send(asset(), receiver, assets);
    }

    /// @notice The standard wants every limit to show here, and `maxWithdraw` follows from this.
    function maxRedeem(address owner) public view override returns (uint256) {
        uint256 underThreshold = Math.saturatingSub(zerem.getPolicy(asset()).limits.lockThreshold, 1);
        uint256 instant = Math.min(underThreshold, zerem.instantAvailable(asset()));
        return Math.min(balanceOf(owner), convertToShares(instant));
    }

    function _transferIn(address from, uint256 assets) internal override {
        // The shares have been priced already, so a token with a fee is refused.
        uint256 received = zerem.receiveFrom(asset(), from, assets);
        if (received != assets) revert VaultShortDeposit(received, assets);
    }

    function _transferOut(address to, uint256 assets) internal override {
        zerem.sendOrRevert(asset(), to, assets);
    }
}
