// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {ERC20, ERC4626, IERC20} from "@openzeppelin/contracts/token/ERC20/extensions/ERC4626.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremLib} from "zerem/contracts/libraries/ZeremLib.sol";
import {ZeremReplaceable} from "zerem/contracts/ZeremReplaceable.sol";

/// @title An ERC-4626 vault whose outflow Zerem limits
/// @notice `withdraw` and `redeem` keep the standard's promise: the assets arrive at once, or the call reverts.
/// `redeemOrLock` does not, and takes any amount.
/// When the share price falls, the vault closes by itself. Nobody enters or leaves until `restore`.
contract Vault is ERC4626, ZeremReplaceable, ReentrancyGuardTransient {
    using ZeremLib for IZerem;

    /// @dev A share price, as the two totals that make it.
    struct Price {
        uint256 assets;
        uint256 supply;
    }

    /// @dev What a transfer may lose to rounding, in the asset's smallest unit. aTokens and stETH lose 1 or 2.
    uint256 private constant _ROUNDING = 10;
    /// @dev After a reported loss, the longest that `recovery` can keep the vault closed.
    uint256 private constant _LONGEST_CLOSURE_SEC = 90 days;
    /// @dev How long anyone may reopen after that. The report then lapses, so that none lies in wait for a theft.
    uint256 private constant _REOPENING_SEC = 14 days;

    /// @notice When a loss was last reported, or zero if the vault has been used since.
    uint256 public lossReportedAt;

    /// @dev The share price after the last deposit, withdrawal or `restore`.
    Price private _marked;
    /// @dev The share price at `lossReportedAt`.
    Price private _reported;

    event LossReported();
    event Restored(uint256 assets);

    error VaultShortDeposit(uint256 received, uint256 expected);
    error VaultClosed();
    error VaultOpen();
    error VaultNotRecovery(address caller);

    /// @dev A loss during the call leaves the old mark, and so closes the vault.
    modifier whileOpen() {
        if (!isOpen()) revert VaultClosed();
        _;
        if (isOpen()) _markPrice();
    }

    constructor(
        IZerem zerem_,
        IERC20 asset_
    ) ERC20("Vault Share", "SHARE") ERC4626(asset_) ZeremReplaceable(zerem_, address(0), 7 days) {}

    /// @notice Burns the caller's shares, and pays for them at once or through a lock. Not part of ERC-4626.
    function redeemOrLock(uint256 shares, address receiver) external nonReentrant whileOpen returns (uint256 assets) {
        assets = previewRedeem(shares);
        _burn(msg.sender, shares);
        emit Withdraw(msg.sender, receiver, msg.sender, assets, shares);
        zerem.send(asset(), receiver, assets);
    }

    /// @notice Starts the clock on a closed vault, so that a lost `recovery` key cannot close it for good. For anyone.
    /// @dev A further loss needs a report of its own, which starts the clock again.
    function reportLoss() external nonReentrant {
        if (isOpen()) revert VaultOpen();
        if (_isReported()) return;

        lossReportedAt = block.timestamp;
        _reported = Price(totalAssets(), totalSupply());
        emit LossReported();
    }

    /// @notice Takes back recovered assets and reopens, in one step. The holders share what is still missing.
    /// For `recovery`, and for anyone from 90 to 104 days after the present loss was reported.
    /// @dev An open vault refuses: whoever had just entered would take a part of the assets.
    function restore(uint256 assets) external nonReentrant {
        if (isOpen()) revert VaultOpen();
        bool overdue = _isReported() && block.timestamp >= lossReportedAt + _LONGEST_CLOSURE_SEC;
        if (msg.sender != zerem.recovery() && !overdue) revert VaultNotRecovery(msg.sender);

        // Not `receiveFrom`: these assets are no deposit, and must earn no credit.
        if (assets != 0) SafeERC20.safeTransferFrom(IERC20(asset()), msg.sender, address(this), assets);
        _markPrice();
        emit Restored(assets);
    }

    /// @notice Whether a share is worth at least what it was after the last deposit or withdrawal.
    function isOpen() public view returns (bool) {
        return _isWorthAtLeast(_marked);
    }

    function maxDeposit(address receiver) public view override returns (uint256) {
        return isOpen() ? super.maxDeposit(receiver) : 0;
    }

    function maxMint(address receiver) public view override returns (uint256) {
        return isOpen() ? super.maxMint(receiver) : 0;
    }

    /// @notice The standard wants every limit to show here, and `maxWithdraw` follows from this.
    function maxRedeem(address owner) public view override returns (uint256) {
        if (!isOpen()) return 0;

        uint256 underThreshold = Math.saturatingSub(zerem.getPolicy(asset()).limits.lockThreshold, 1);
        uint256 instant = Math.min(underThreshold, zerem.instantAvailable(asset()));
        return Math.min(balanceOf(owner), convertToShares(instant));
    }

    function _deposit(
        address caller,
        address receiver,
        uint256 assets,
        uint256 shares
    ) internal override nonReentrant whileOpen {
        super._deposit(caller, receiver, assets, shares);
    }

    function _withdraw(
        address caller,
        address receiver,
        address owner,
        uint256 assets,
        uint256 shares
    ) internal override nonReentrant whileOpen {
        super._withdraw(caller, receiver, owner, assets, shares);
    }

    function _transferIn(address from, uint256 assets) internal override {
        // The shares have been priced already, so a token with a fee is refused.
        uint256 received = zerem.receiveFrom(asset(), from, assets);
        if (received + _ROUNDING < assets) revert VaultShortDeposit(received, assets);
    }

    function _transferOut(address to, uint256 assets) internal override {
        zerem.sendOrRevert(asset(), to, assets);
    }

    function _markPrice() private {
        _marked = Price(totalAssets(), totalSupply());
        delete lossReportedAt;
    }

    /// @dev Whether a report stands that covers all of the present loss.
    function _isReported() private view returns (bool) {
        bool stands = lossReportedAt != 0 && block.timestamp < lossReportedAt + _LONGEST_CLOSURE_SEC + _REOPENING_SEC;
        return stands && _isWorthAtLeast(_reported);
    }

    function _isWorthAtLeast(Price memory price) private view returns (bool) {
        // The ones are the virtual share and asset with which `ERC4626` prices shares.
        uint256 owed = Math.mulDiv(totalSupply() + 1, price.assets + 1, price.supply + 1);
        return totalAssets() + 1 + _ROUNDING >= owed;
    }
}
