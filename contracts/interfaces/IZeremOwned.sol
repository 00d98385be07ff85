// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

/// @title The view that Zerem inherits from OpenZeppelin's `Ownable`, and `IZerem` therefore lacks
interface IZeremOwned {
    /// @notice Governance, which changes the configuration and confirms rulings.
    /// @return The owner.
    function owner() external view returns (address);
}
