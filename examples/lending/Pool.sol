// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremLib} from "zerem/contracts/libraries/ZeremLib.sol";
import {ZeremReplaceable} from "zerem/contracts/ZeremReplaceable.sol";
import {IFlashBorrower} from "./IFlashBorrower.sol";

/// @title A lending pool of one asset against one collateral, with no interest
/// @notice Every way out is routed and every way in is recorded, but for flash loans, which are neither.
contract Pool is Ownable2Step, ZeremReplaceable, ReentrancyGuardTransient {
    using SafeERC20 for IERC20;
    using ZeremLib for IZerem;

    uint256 private constant _ONE = 1e18;
    uint256 private constant _MAX_LOAN_TO_VALUE = 0.8e18;
    /// @dev What a transfer may lose to rounding, in the asset's smallest unit. aTokens and stETH lose 1 or 2.
    uint256 private constant _ROUNDING = 10;

    address public immutable asset;
    address public immutable collateral;
    /// @notice What a unit of collateral is worth in the asset, times 10^18. The owner stands in for an oracle.
    uint256 public price = _ONE;

    mapping(address user => uint256) public supplied;
    mapping(address user => uint256) public pledged;
    mapping(address user => uint256) public owed;

    /// @notice Each of these four comes right before its payout. `owed` and `pledged` are the position that was judged.
    event Withdrawn(address indexed lender, uint256 amount);
    event Unpledged(address indexed borrower, uint256 amount, uint256 owed, uint256 pledged);
    event Borrowed(address indexed borrower, uint256 amount, uint256 owed, uint256 pledged);
    event Liquidated(address indexed borrower, uint256 amount, uint256 owed, uint256 pledged);

    error PoolUnhealthy(address borrower);
    error PoolHealthy(address borrower);
    error PoolShortPayment(uint256 received, uint256 expected);

    constructor(
        IZerem zerem_,
        address asset_,
        address collateral_,
        address owner_
    ) Ownable(owner_) ZeremReplaceable(zerem_, address(0), 7 days) {
        asset = asset_;
        collateral = collateral_;
    }

    function setPrice(uint256 price_) external onlyOwner {
        price = price_;
    }

    function supply(uint256 amount) external nonReentrant {
        supplied[msg.sender] += zerem.receiveFrom(asset, msg.sender, amount);
    }

    function withdraw(address to, uint256 amount) external nonReentrant {
        supplied[msg.sender] -= amount;
        emit Withdrawn(msg.sender, amount);
        zerem.send(asset, to, amount);
    }

    function pledge(uint256 amount) external nonReentrant {
        pledged[msg.sender] += zerem.receiveFrom(collateral, msg.sender, amount);
    }

    function unpledge(address to, uint256 amount) external nonReentrant {
        pledged[msg.sender] -= amount;
        if (!_isHealthy(msg.sender)) revert PoolUnhealthy(msg.sender);
        emit Unpledged(msg.sender, amount, owed[msg.sender], pledged[msg.sender]);
        zerem.send(collateral, to, amount);
    }

    /// @notice The debt is owed from now on, even if the loan waits in a lock.
    /// @param to The borrower, or a router that acts for them. A lock is the borrower's either way.
    /// @return instant Whether `to` has the funds.
    function borrow(address to, uint256 amount) external nonReentrant returns (bool instant) {
        owed[msg.sender] += amount;
        if (!_isHealthy(msg.sender)) revert PoolUnhealthy(msg.sender);
        emit Borrowed(msg.sender, amount, owed[msg.sender], pledged[msg.sender]);
        return zerem.sendFor(asset, to, msg.sender, amount);
    }

    /// @notice Lowers the caller's debt by what arrives. Paying exactly the debt clears it, despite any rounding.
    function repay(uint256 amount) external nonReentrant {
        uint256 debt = owed[msg.sender];
        uint256 received = zerem.receiveFrom(asset, msg.sender, amount);
        owed[msg.sender] = amount == debt && _settles(received, debt) ? 0 : debt - received;
    }

    /// @notice Pays off an unhealthy borrower's debt, for all their collateral. With a false price, this is a theft.
    function liquidate(address borrower) external nonReentrant {
        if (_isHealthy(borrower)) revert PoolHealthy(borrower);
        (uint256 debt, uint256 seized) = (owed[borrower], pledged[borrower]);
        (owed[borrower], pledged[borrower]) = (0, 0);

        uint256 received = zerem.receiveFrom(asset, msg.sender, debt);
        if (!_settles(received, debt)) revert PoolShortPayment(received, debt);
        emit Liquidated(borrower, seized, debt, seized);
        zerem.send(collateral, msg.sender, seized);
    }

    /// @notice Lends any amount within one call, even during a halt. That is safe only because the pool takes the loan
    /// back itself, and no other function can run meanwhile.
    function flashLoan(uint256 amount, bytes calldata data) external nonReentrant {
        IERC20 token = IERC20(asset);
        uint256 held = token.balanceOf(address(this));
        token.safeTransfer(msg.sender, amount);
        IFlashBorrower(msg.sender).onFlashLoan(amount, data);

        // Not `receiveFrom`: recording the return of a loan that was not routed would be free credit.
        token.safeTransferFrom(msg.sender, address(this), amount);
        uint256 balance = token.balanceOf(address(this));
        if (balance < held) revert PoolShortPayment(balance + amount - held, amount);
    }

    function _settles(uint256 received, uint256 debt) private pure returns (bool) {
        return received + _ROUNDING >= debt;
    }

    function _isHealthy(address borrower) private view returns (bool) {
        return owed[borrower] * _ONE * _ONE <= pledged[borrower] * price * _MAX_LOAN_TO_VALUE;
    }
}
