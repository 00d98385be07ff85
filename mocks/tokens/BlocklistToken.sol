// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {StandardToken} from "./StandardToken.sol";

/// @title A token whose issuer can block addresses
/// @notice Imitates USDC: a blocked address can neither send nor receive.
contract BlocklistToken is StandardToken {
    mapping(address => bool) public blocked;

    error MockBlocked(address account);

    constructor(string memory symbol_, uint8 decimals_) StandardToken(symbol_, decimals_) {}

    function setBlocked(address account, bool blocked_) external {
        blocked[account] = blocked_;
    }

    function _transfer(address from, address to, uint256 amount) internal override {
        if (blocked[from]) revert MockBlocked(from);
        if (blocked[to]) revert MockBlocked(to);
        super._transfer(from, to, amount);
    }
}
