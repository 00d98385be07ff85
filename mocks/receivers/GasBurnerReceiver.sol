// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {NoReceiveReceiver} from "./NoReceiveReceiver.sol";

/// @title A receiver that uses up all the gas that it is given
/// @notice Imitates a contract built to block a batch, or an old one that refuses payments with an invalid opcode.
contract GasBurnerReceiver is NoReceiveReceiver {
    receive() external payable {
        assembly {
            invalid()
        }
    }
}
