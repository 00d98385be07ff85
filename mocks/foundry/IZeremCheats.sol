// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

/// @dev The cheatcodes that the base test uses, under a name that does not clash with forge-std's.
interface IZeremCheats {
    struct ChainInfo {
        uint256 forkId;
        uint256 chainId;
    }

    /// @dev The first fields of Foundry's `AccountAccess`, which has grown at its end from release to release.
    struct Access {
        ChainInfo chainInfo;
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
    }

    function warp(uint256 time) external;
    function deal(address account, uint256 balance) external;
    function prank(address caller) external;
    function startPrank(address caller, address origin) external;
    function stopPrank() external;
    function skip(bool skipped, string calldata reason) external;
    function snapshotState() external returns (uint256 id);
    function revertToState(uint256 id) external returns (bool);
    function startStateDiffRecording() external;
    function stopAndReturnStateDiff() external returns (Access[] memory);

    function getBlockTimestamp() external view returns (uint256);
    function getArtifactPathByDeployedCode(bytes calldata code) external view returns (string memory);
    function readFile(string calldata path) external view returns (string memory);
    function keyExistsJson(string calldata json, string calldata key) external view returns (bool);
    function parseJsonKeys(string calldata json, string calldata key) external pure returns (string[] memory);
    function parseJsonString(string calldata json, string calldata key) external pure returns (string memory);
    function split(string calldata text, string calldata separator) external pure returns (string[] memory);
    function toString(address value) external pure returns (string memory);
    function toString(bytes calldata value) external pure returns (string memory);
    function toString(uint256 value) external pure returns (string memory);
}

IZeremCheats constant ZEREM_CHEATS = IZeremCheats(0x7109709ECfa91a80626fF3989D68f67F5b1DD12D);

// Two values of `Access.kind`.
uint8 constant ZEREM_CALL = 0;
uint8 constant ZEREM_DELEGATECALL = 1;
