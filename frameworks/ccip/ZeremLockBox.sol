// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {IZerem} from "../../contracts/interfaces/IZerem.sol";
import {IZeremErrors} from "../../contracts/interfaces/IZeremErrors.sol";
import {IZeremOwned} from "../../contracts/interfaces/IZeremOwned.sol";
import {ZeremLib} from "../../contracts/libraries/ZeremLib.sol";
import {ZeremCCIP} from "./ZeremCCIP.sol";

/// @title Holds the funds of CCIP 2.0's `LockReleaseTokenPool`, and routes whatever leaves
/// @notice The pool is Chainlink's own, unchanged. The box is Zerem's sender.
/// @dev `withdraw` is the only way out, for the owner too.
contract ZeremLockBox {
    /// @notice The deployment that limits this box. Its owner chooses the callers.
    IZerem public immutable zerem;

    /// @notice The one token that the box holds.
    address public immutable token;

    /// @notice Whether an account may deposit and withdraw: a pool, or whoever manages its liquidity.
    mapping(address => bool) public isCaller;

    event CallerSet(address indexed account, bool allowed);
    event Deposited(address indexed caller, uint256 amount);
    /// @notice The funds have left the box, to the recipient or to a lock.
    event Withdrawn(address indexed caller, address indexed recipient, uint256 amount);

    error ZeremLockBoxNotOwner(address caller);
    error ZeremLockBoxNotCaller(address caller);
    error ZeremLockBoxWrongToken(address token);

    constructor(IZerem zerem_, address token_) {
        if (address(zerem_).code.length == 0) revert IZeremErrors.ZeremInvalidAddress("zerem", address(zerem_));
        if (token_.code.length == 0) revert IZeremErrors.ZeremInvalidAddress("token", token_);
        zerem = zerem_;
        token = token_;
    }

    /// @notice Adds or removes a caller. For Zerem's owner.
    function setCaller(address account, bool allowed) external {
        if (msg.sender != IZeremOwned(address(zerem)).owner()) revert ZeremLockBoxNotOwner(msg.sender);
        isCaller[account] = allowed;
        emit CallerSet(account, allowed);
    }

    /// @notice Takes tokens from the caller, and records them as inflow. The remote chain is ignored.
    function deposit(address token_, uint64, uint256 amount) external {
        _checkCall(token_);
        emit Deposited(msg.sender, ZeremLib.receiveFrom(zerem, token, msg.sender, amount));
    }

    /// @notice Pays `recipient` at once or through a lock. As CCIP expects, 2^256 - 1 means all that the box holds.
    function withdraw(address token_, uint64, uint256 amount, address recipient) external {
        _checkCall(token_);
        if (amount == type(uint256).max) amount = _balance();

        emit Withdrawn(msg.sender, recipient, amount);
        ZeremCCIP.release(zerem, token, recipient, amount);
    }

    /// @notice What a pool asks when it is deployed.
    function isTokenSupported(address token_) external view returns (bool) {
        return token_ == token;
    }

    function _checkCall(address token_) private view {
        if (!isCaller[msg.sender]) revert ZeremLockBoxNotCaller(msg.sender);
        if (token_ != token) revert ZeremLockBoxWrongToken(token_);
    }

    function _balance() private view returns (uint256) {
        (bool success, bytes memory answer) = token.staticcall(
            abi.encodeWithSignature("balanceOf(address)", address(this))
        );
        if (!success) revert IZeremErrors.ZeremNoBalance(token, address(this));
        return abi.decode(answer, (uint256));
    }
}
