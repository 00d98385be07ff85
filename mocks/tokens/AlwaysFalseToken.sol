// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {StandardToken} from "./StandardToken.sol";

/// @title A token that moves the funds and returns false all the same
/// @notice Imitates the first Tether Gold (XAUt), which `SafeERC20` takes for a failure.
contract AlwaysFalseToken is StandardToken {
    constructor(string memory symbol_, uint8 decimals_) StandardToken(symbol_, decimals_) {}

    function transfer(address to, uint256 amount) public override returns (bool) {
        return !super.transfer(to, amount);
    }

    function transferFrom(address from, address to, uint256 amount) public override returns (bool) {
        return !super.transferFrom(from, to, amount);
    }
}
