// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

/// @title Tells its own address, and the one that CREATE2 gives to empty code with a salt of 0
/// @dev Never deployed: an `eth_call` runs the constructor. It is compiled for Paris, so it runs where Zerem cannot.
contract Create2Probe {
    constructor() {
        // solhint-disable-next-line no-inline-assembly
        assembly {
            mstore(0, address())
            mstore(0x20, create2(0, 0, 0, 0))
            return(0, 0x40)
        }
    }
}
