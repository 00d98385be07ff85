// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Proxy} from "@openzeppelin/contracts/proxy/Proxy.sol";
import {GasHeavyReceiver} from "./GasHeavyReceiver.sol";
import {NoReceiveReceiver} from "./NoReceiveReceiver.sol";

/// @title A receiver behind a proxy
/// @notice Imitates a Safe: each payment reads the implementation from storage and delegates to it, which alone costs
/// more than the 2,300 gas of `transfer`.
contract ProxyReceiver is NoReceiveReceiver, Proxy {
    address private _wallet;

    /// @param gasNeeded What the implementation uses, on top of the proxy's own cost.
    constructor(uint256 gasNeeded) {
        _wallet = address(new GasHeavyReceiver(gasNeeded));
    }

    receive() external payable {
        _fallback();
    }

    function _implementation() internal view override returns (address) {
        return _wallet;
    }
}
