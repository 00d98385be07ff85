// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";

/// @title Measures a transfer
/// @dev Never deployed: an `eth_call` puts this code at a holder's address, so that the token sees the holder calling.
contract TokenProbe {
    /// @return success Whether the call did not revert.
    /// @return answer What it returned.
    /// @return sent How far the holder's balance fell.
    /// @return received How far the recipient's rose.
    function measure(
        IERC20 token,
        address to,
        uint256 amount
    ) external returns (bool success, bytes memory answer, int256 sent, int256 received) {
        (uint256 fromBefore, uint256 toBefore) = (token.balanceOf(address(this)), token.balanceOf(to));
        // solhint-disable-next-line avoid-low-level-calls
        (success, answer) = address(token).call(abi.encodeCall(IERC20.transfer, (to, amount)));
        // Wrapping gives the signed differences.
        unchecked {
            sent = int256(fromBefore - token.balanceOf(address(this)));
            received = int256(token.balanceOf(to) - toBefore);
        }
    }
}
