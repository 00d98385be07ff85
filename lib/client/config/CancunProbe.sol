// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {TransientSlot} from "@openzeppelin/contracts/utils/TransientSlot.sol";

/// @title Answers 1, by way of each opcode that Zerem uses and that is newer than Paris
/// @dev Never deployed: an `eth_call` runs the constructor.
contract CancunProbe {
    constructor() {
        TransientSlot.tstore(TransientSlot.asUint256(0), 1);
        uint256 stored = TransientSlot.tload(TransientSlot.asUint256(0));
        // solhint-disable-next-line no-inline-assembly
        assembly {
            mstore(0x20, stored)
            mcopy(0, 0x20, 0x20)
            return(0, 0x20)
        }
    }
}
