// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {ScaledToken, StandardToken} from "./ScaledToken.sol";

/// @title A token that moves shares, and so rounds each transfer down
/// @notice Imitates stETH. At the starting rate of 1.15, sending 1000 delivers 999. Sending a whole balance
/// leaves one share, unless the rate divides it evenly. It shows as 1, and sending 1 succeeds and moves nothing.
contract ShareToken is ScaledToken {
    constructor(string memory symbol_, uint8 decimals_) StandardToken(symbol_, decimals_) {
        _setRate(115, 100);
    }

    /// @notice Makes `shares` shares worth `pooled` tokens.
    function setRate(uint256 pooled, uint256 shares) external {
        _setRate(pooled, shares);
    }
}
