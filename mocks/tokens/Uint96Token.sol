// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {StandardToken} from "./StandardToken.sol";

/// @title A token whose amounts must fit 96 bits
/// @notice Imitates UNI and COMP. An approval of 2^256 - 1 is stored as 2^96 - 1, which is never spent.
contract Uint96Token is StandardToken {
    error MockAmountOver96Bits(uint256 amount);

    constructor(string memory symbol_, uint8 decimals_) StandardToken(symbol_, decimals_) {}

    function mint(address to, uint256 amount) public override {
        super.mint(to, amount);
        _fit(totalSupply());
    }

    function _transfer(address from, address to, uint256 amount) internal override {
        super._transfer(from, to, _fit(amount));
    }

    function _approve(address holder, address spender, uint256 amount) internal override {
        super._approve(holder, spender, amount == type(uint256).max ? type(uint96).max : _fit(amount));
    }

    function _spendAllowance(address holder, address spender, uint256 amount) internal override {
        if (allowance[holder][spender] != type(uint96).max) super._spendAllowance(holder, spender, amount);
    }

    function _fit(uint256 amount) private pure returns (uint256) {
        if (amount > type(uint96).max) revert MockAmountOver96Bits(amount);
        return amount;
    }
}
