// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {NoReceiveReceiver} from "./NoReceiveReceiver.sol";

/// @title A receiver that refuses payments until told otherwise
/// @notice Imitates a paused contract, or one that like Uniswap's router accepts the native currency from WETH only.
contract RevertingReceiver is NoReceiveReceiver {
    bool public accepting;

    error MockRefused();

    receive() external payable {
        if (!accepting) revert MockRefused();
    }

    function setAccepting(bool accepting_) external {
        accepting = accepting_;
    }
}
