// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {IZeremErrors} from "../interfaces/IZeremErrors.sol";
import {NATIVE} from "../interfaces/ZeremTypes.sol";

/// @title Moving funds when neither the token nor the receiver is trusted
/// @dev A transfer's return data is never copied, so a receiver cannot make its caller pay for memory.
library Transfers {
    /// @dev More than a call costs before its callee starts: a cold address, an EIP-7702 delegate, and value.
    uint256 private constant _CALL_OVERHEAD = 25_000;

    /// @dev Sends an ERC-20 or the native currency with all the gas left. False if it reverted or returned false.
    function trySend(address token, address to, uint256 amount) internal returns (bool) {
        if (token == NATIVE) return trySendNative(to, amount, gasleft());
        return SafeERC20.trySafeTransfer(IERC20(token), to, amount);
    }

    function trySendNative(address to, uint256 amount, uint256 gasLimit) internal returns (bool success) {
        // Solidity's own `call` would copy the return data, and OpenZeppelin's `LowLevelCall` takes no gas limit.
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            success := call(gasLimit, to, amount, 0, 0, 0, 0)
        }
    }

    function balanceOf(address token, address holder) internal view returns (uint256) {
        return token == NATIVE ? holder.balance : IERC20(token).balanceOf(holder);
    }

    /// @dev To be called before a failed call is passed over: reverts unless that call had all of `gasLimit`. Otherwise
    /// any caller could force the failure, and gas estimation would settle on a limit at which nobody is paid.
    /// The gas left afterwards would prove nothing, since a proxy that runs out hands back the 1/64 that it kept.
    function checkNotStarved(uint256 gasBefore, uint256 gasLimit) internal pure {
        uint256 required = (gasLimit * 64) / 63 + _CALL_OVERHEAD;
        if (gasBefore < required) revert IZeremErrors.ZeremInsufficientGas(gasBefore, required);
    }
}
