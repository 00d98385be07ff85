// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {StandardToken} from "./StandardToken.sol";

/// @title A token whose issuer can stop all transfers
/// @notice Imitates WBTC and USDC.
contract PausableToken is StandardToken {
    bool public paused;

    error MockPaused();

    constructor(string memory symbol_, uint8 decimals_) StandardToken(symbol_, decimals_) {}

    function setPaused(bool paused_) external {
        paused = paused_;
    }

    function _transfer(address from, address to, uint256 amount) internal override {
        if (paused) revert MockPaused();
        super._transfer(from, to, amount);
    }
}
