// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

interface IFlashBorrower {
    /// @notice Called with the loan. By its end the borrower must hold the loan again, and have approved the pool.
    function onFlashLoan(uint256 amount, bytes calldata data) external;
}
