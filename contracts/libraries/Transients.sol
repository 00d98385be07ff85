// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {TransientSlot} from "@openzeppelin/contracts/utils/TransientSlot.sol";

/// @title All that Zerem remembers only until a transaction ends
/// @dev The first two kinds of slot are distinct numbers under 2^161, which no hash is expected to be.
library Transients {
    /// @dev The inflow that did not fit under the cap on the token's credit.
    function excessCredit(address token) internal pure returns (TransientSlot.Uint256Slot) {
        return TransientSlot.asUint256(bytes32(uint256(uint160(token))));
    }

    /// @dev What payouts have taken from the token's budget while credit was on, and inflow has not given back.
    function spentBudget(address token) internal pure returns (TransientSlot.Uint256Slot) {
        return TransientSlot.asUint256(bytes32((1 << 160) | uint256(uint160(token))));
    }

    /// @dev See `IZerem.inflowTally`.
    function inflowTally(address sender, address token) internal pure returns (TransientSlot.Uint256Slot) {
        return TransientSlot.asUint256(keccak256(abi.encode(sender, token)));
    }
}
