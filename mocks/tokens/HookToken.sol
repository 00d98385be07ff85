// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {ITokenHooks} from "./ITokenHooks.sol";
import {StandardToken} from "./StandardToken.sol";

/// @title A token that hands control to its holders in the middle of a transfer
/// @notice Imitates ERC-777 tokens such as imBTC, with `setHooks` in place of the ERC-1820 registry.
/// `ReentrantReceiver` implements the hooks.
contract HookToken is StandardToken {
    mapping(address => ITokenHooks) public hooks;

    constructor(string memory symbol_, uint8 decimals_) StandardToken(symbol_, decimals_) {}

    function setHooks(address holder, ITokenHooks implementer) external {
        hooks[holder] = implementer;
    }

    function _transfer(address from, address to, uint256 amount) internal override {
        if (address(hooks[from]) != address(0)) hooks[from].tokensToSend(from, to, amount);
        super._transfer(from, to, amount);
        if (address(hooks[to]) != address(0)) hooks[to].tokensReceived(from, to, amount);
    }
}
