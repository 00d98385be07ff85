// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

/// @title The views that Zerem inherits from OpenZeppelin's `Ownable2Step`, and `IZerem` therefore lacks
interface IZeremOwned {
    /// @notice Governance, which changes the configuration and confirms rulings.
    /// @return The owner.
    function owner() external view returns (address);

    /// @notice Who has been offered the owner's role.
    /// @return That account, or zero.
    function pendingOwner() external view returns (address);
}
