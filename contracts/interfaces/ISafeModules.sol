// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

/// @title What a Safe offers the modules that it has enabled
interface ISafeModules {
    /// @notice Makes the Safe call `to`. Reverts unless the caller is an enabled module.
    /// @param operation 0 for a call, 1 for a delegate call.
    /// @return success Whether that call succeeded.
    function execTransactionFromModule(
        address to,
        uint256 value,
        bytes calldata data,
        uint8 operation
    ) external returns (bool success);
}
