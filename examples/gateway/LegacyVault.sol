// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";

/// @title A protocol that is deployed, cannot be changed, and knows nothing of Zerem
contract LegacyVault {
    address public immutable admin = msg.sender;
    /// @notice A hot key that can send anything anywhere.
    address public operator;

    error LegacyUnauthorized(address caller);

    function setOperator(address newOperator) external {
        if (msg.sender != admin) revert LegacyUnauthorized(msg.sender);
        operator = newOperator;
    }

    function release(IERC20 token, address to, uint256 amount) external {
        if (msg.sender != operator) revert LegacyUnauthorized(msg.sender);
        SafeERC20.safeTransfer(token, to, amount);
    }
}
