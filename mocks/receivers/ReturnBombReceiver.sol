// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {NoReceiveReceiver} from "./NoReceiveReceiver.sol";

/// @title A receiver that answers with a huge amount of data
/// @notice Imitates a contract built to make a relayer pay for copying it.
contract ReturnBombReceiver is NoReceiveReceiver {
    uint256 public immutable size;
    bool public immutable reverts;

    /// @param size_ How many bytes to answer with.
    /// @param reverts_ Whether to revert with them, or to accept the payment and return them.
    constructor(uint256 size_, bool reverts_) {
        (size, reverts) = (size_, reverts_);
    }

    receive() external payable {
        (uint256 length, bool refuse) = (size, reverts);
        // Solidity lets `receive` return nothing.
        assembly {
            if refuse {
                revert(0, length)
            }
            return(0, length)
        }
    }
}
