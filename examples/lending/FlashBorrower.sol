// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {IFlashBorrower} from "./IFlashBorrower.sol";
import {Pool} from "./Pool.sol";

/// @title Takes a flash loan and hands it back, for the adapter
/// @dev It obeys any caller, so anyone can take what it holds. A real borrower must check who calls it.
contract FlashBorrower is IFlashBorrower {
    function run(Pool pool, uint256 amount) external {
        pool.flashLoan(amount, "");
    }

    function onFlashLoan(uint256 amount, bytes calldata) external {
        SafeERC20.forceApprove(IERC20(Pool(msg.sender).asset()), msg.sender, amount);
    }
}
