// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {NATIVE} from "../interfaces/ZeremTypes.sol";

/// @dev Named so that it cannot clash with an integrator's `IERC20`.
interface IZeremBalances {
    function balanceOf(address holder) external view returns (uint256);
}

/// @title Measures what a transfer brought its receiver
library ZeremArrivals {
    function balanceOf(address token, address holder) internal view returns (uint256) {
        return token == NATIVE ? holder.balance : IZeremBalances(token).balanceOf(holder);
    }

    /// @dev What `to` gained since it held `held`, and at most `sent`: anything more came some other way. The native
    /// currency has no fee, so all of it arrived, even if the receiver has passed it on.
    function arrivedAt(address token, address to, uint256 held, uint256 sent) internal view returns (uint256) {
        if (token == NATIVE) return sent;

        uint256 balance = balanceOf(token, to);
        if (balance <= held) return 0;
        return balance - held < sent ? balance - held : sent;
    }
}
