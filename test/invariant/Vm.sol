// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

/// @dev The cheatcodes that these tests use.
interface Vm {
    function warp(uint256 time) external;
    function deal(address account, uint256 balance) external;
    function prank(address caller) external;
    function envOr(string calldata name, string calldata fallbackValue) external view returns (string memory);
    function readFile(string calldata path) external view returns (string memory);
    function parseJsonBytes(string calldata json, string calldata key) external pure returns (bytes memory);
    function getCode(string calldata artifact) external view returns (bytes memory);
}

Vm constant VM = Vm(0x7109709ECfa91a80626fF3989D68f67F5b1DD12D);
