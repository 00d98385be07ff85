// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {NATIVE} from "zerem/contracts/interfaces/IZerem.sol";

/// @title Calls to code that a thief may have written
/// @dev Each has a gas limit and copies only so much of the answer, so that it cannot spoil the rest of a reading.
// solhint-disable no-inline-assembly
library Strangers {
    uint256 private constant _BALANCE_GAS = 300_000;

    function balanceOf(address token, address holder) internal view returns (bool answered, uint256 amount) {
        if (token == NATIVE) return (true, holder.balance);
        return word(token, abi.encodeCall(IERC20.balanceOf, (holder)), _BALANCE_GAS);
    }

    function word(address to, bytes memory data, uint256 gasLimit) internal view returns (bool answered, uint256) {
        bytes memory answer = read(to, data, gasLimit, 32);
        return answer.length == 32 ? (true, uint256(bytes32(answer))) : (false, 0);
    }

    /// @dev The first `most` bytes of a view's answer, or none if it fails.
    function read(
        address to,
        bytes memory data,
        uint256 gasLimit,
        uint256 most
    ) internal view returns (bytes memory answer) {
        requireGas(gasLimit);
        answer = new bytes(most);
        assembly ("memory-safe") {
            let success := staticcall(gasLimit, to, add(data, 0x20), mload(data), add(answer, 0x20), most)
            if lt(returndatasize(), most) {
                most := returndatasize()
            }
            mstore(answer, mul(success, most))
        }
    }

    /// @dev Makes a call that may change state, so it belongs in a trial. A call that returns false is no success.
    function succeeds(address to, bytes memory data, uint256 gasLimit) internal returns (bool success) {
        requireGas(gasLimit);
        assembly ("memory-safe") {
            mstore(0, 1)
            success := call(gasLimit, to, 0, add(data, 0x20), mload(data), 0, 0x20)
            success := and(success, gt(mload(0), 0))
        }
    }

    /// @dev Runs a trial: a constructor that ends in `conclude`, which undoes all that it did.
    function runTrial(bytes memory creationCode) internal returns (bool concluded, uint256 finding) {
        // A new address for each block, so that nobody can fund it or have it blocked beforehand.
        bytes32 salt = blockhash(block.number - 1);
        assembly ("memory-safe") {
            pop(create2(0, add(creationCode, 0x20), mload(creationCode), salt))
            concluded := eq(returndatasize(), 0x20)
            if concluded {
                returndatacopy(0, 0, 0x20)
                finding := mload(0)
            }
        }
    }

    function conclude(uint256 finding) internal pure {
        assembly ("memory-safe") {
            mstore(0, finding)
            revert(0, 0x20)
        }
    }

    /// @dev Fails as running out of gas does. Honest code must not be blamed because gas ran short.
    function requireGas(uint256 gasLimit) internal view {
        // solhint-disable-next-line reason-string, gas-custom-errors
        require(gasleft() > gasLimit + gasLimit / 32 + 10_000);
    }
}
