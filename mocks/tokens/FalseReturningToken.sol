// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {StandardToken} from "./StandardToken.sol";

/// @title A token that returns false instead of reverting
/// @notice Imitates ZRX. `setFailing` makes every transfer fail that way, whatever the balance.
contract FalseReturningToken is StandardToken {
    bool public failing;

    constructor(string memory symbol_, uint8 decimals_) StandardToken(symbol_, decimals_) {}

    function setFailing(bool failing_) external {
        failing = failing_;
    }

    function transfer(address to, uint256 amount) public override returns (bool) {
        if (failing || balanceOf(msg.sender) < amount) return false;
        return super.transfer(to, amount);
    }

    function transferFrom(address from, address to, uint256 amount) public override returns (bool) {
        if (failing || balanceOf(from) < amount || allowance[from][msg.sender] < amount) return false;
        return super.transferFrom(from, to, amount);
    }
}
