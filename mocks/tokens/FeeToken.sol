// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {StandardToken} from "./StandardToken.sol";

/// @title A token that charges for each transfer, by a rule that can change at any time
/// @notice Imitates PAXG (a fraction), USDT with its fee switched on (a capped fraction), STA (1%, rounded up) and
/// tokens that take the fee from the sender on top of the amount. It starts with no fee. Fees are burned.
contract FeeToken is StandardToken {
    /// @dev The fee is `amount * numerator / denominator + flat`, raised to `min`, then lowered to `max`.
    struct Rule {
        uint256 numerator;
        uint256 denominator;
        bool roundUp;
        uint256 flat;
        uint256 min;
        uint256 max;
        bool onTop;
    }

    Rule public rule = Rule(0, 1, false, 0, 0, type(uint256).max, false);

    error MockZeroDenominator();

    constructor(string memory symbol_, uint8 decimals_) StandardToken(symbol_, decimals_) {}

    function setRule(Rule calldata newRule) external {
        if (newRule.denominator == 0) revert MockZeroDenominator();
        rule = newRule;
    }

    function _transfer(address from, address to, uint256 amount) internal override {
        uint256 fee = (amount * rule.numerator + (rule.roundUp ? rule.denominator - 1 : 0)) / rule.denominator;
        fee += rule.flat;
        if (fee < rule.min) fee = rule.min;
        if (fee > rule.max) fee = rule.max;
        if (fee > amount && !rule.onTop) fee = amount;

        if (fee != 0) burn(from, fee);
        super._transfer(from, to, rule.onTop ? amount : amount - fee);
    }
}
