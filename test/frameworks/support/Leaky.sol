// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {IZerem, NATIVE} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremLib} from "zerem/contracts/libraries/ZeremLib.sol";
import {StandardToken} from "zerem/mocks/tokens/StandardToken.sol";

/// @dev One way out that is routed, and four that are not.
contract Leaky {
    IZerem private immutable _zerem;
    StandardToken private immutable _token;

    constructor(IZerem zerem, StandardToken token) {
        _zerem = zerem;
        _token = token;
    }

    receive() external payable {}

    function routed(uint256 amount) external {
        ZeremLib.send(_zerem, address(_token), msg.sender, amount);
        ZeremLib.send(_zerem, NATIVE, msg.sender, amount);
    }

    function pay(uint256 amount) external {
        _token.transfer(msg.sender, amount);
    }

    function mint(uint256 amount) external {
        _token.mint(msg.sender, amount);
    }

    function allow(uint256 amount) external {
        _token.approve(msg.sender, amount);
    }

    function payNative(uint256 amount) external {
        payable(msg.sender).transfer(amount);
    }
}
