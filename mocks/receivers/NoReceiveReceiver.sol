// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";

/// @title A contract that cannot be sent the native currency
/// @notice Imitates a vault or a token contract with no `receive` function. The other receivers build on it.
/// For tests only: anyone can act as any receiver.
contract NoReceiveReceiver {
    /// @notice Makes a call as this contract, such as `approve` or `unlockTo`, with the value sent along.
    function execute(address target, bytes calldata data) external payable returns (bytes memory) {
        return Address.functionCallWithValue(target, data, msg.value);
    }
}
