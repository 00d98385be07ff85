// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

struct StorageAccess {
    address account;
    bytes32 slot;
    bool isWrite;
    bytes32 previousValue;
    bytes32 newValue;
    bool reverted;
}

/// @dev One call, creation or look at an account. `kind` is 0 for a call and 1 for a delegate call.
struct AccountAccess {
    uint256 forkId;
    uint256 chainId;
    uint8 kind;
    address account;
    address accessor;
    bool initialized;
    uint256 oldBalance;
    uint256 newBalance;
    bytes deployedCode;
    uint256 value;
    bytes data;
    bool reverted;
    StorageAccess[] storageAccesses;
}

/// @dev The cheatcodes that these tests use.
interface Vm {
    function warp(uint256 time) external;
    function deal(address account, uint256 balance) external;
    function prank(address caller) external;
    function envOr(string calldata name, string calldata fallbackValue) external view returns (string memory);
    function readFile(string calldata path) external view returns (string memory);
    function parseJsonBytes(string calldata json, string calldata key) external pure returns (bytes memory);
    function startStateDiffRecording() external;
    function stopAndReturnStateDiff() external returns (AccountAccess[] memory);
    function getCode(string calldata artifact) external view returns (bytes memory);
}

Vm constant VM = Vm(0x7109709ECfa91a80626fF3989D68f67F5b1DD12D);
