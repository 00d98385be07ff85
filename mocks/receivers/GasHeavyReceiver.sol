// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {NoReceiveReceiver} from "./NoReceiveReceiver.sol";

/// @title A receiver that needs more gas than `transfer` or a small stipend gives
/// @notice Imitates a smart wallet or a payment splitter that keeps books on each payment.
contract GasHeavyReceiver is NoReceiveReceiver {
    uint256 public immutable gasNeeded;

    constructor(uint256 gasNeeded_) {
        gasNeeded = gasNeeded_;
    }

    receive() external payable {
        uint256 start = gasleft();
        while (start - gasleft() < gasNeeded) {}
    }
}
