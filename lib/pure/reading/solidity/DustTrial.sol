// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Strangers} from "./Strangers.sol";

/// @title Finds whether an amount rounds to no shares, so that a transfer of it succeeds and moves nothing
/// @dev It does if this account, which holds nothing, can send it. A paused token refuses that. A token that only
/// pretends to transfer is told apart by a large amount, which it accepts too.
contract DustTrial {
    uint256 private constant _TRANSFER_GAS = 200_000;
    uint256 private constant _LARGE = 1e12;
    address private constant _NOBODY = address(bytes20("Zerem probe receiver"));

    constructor(address token, uint256 amount) {
        (bool answered, uint256 held) = Strangers.balanceOf(token, address(this));
        Strangers.conclude(answered && held == 0 && _sends(token, amount) && !_sends(token, _LARGE) ? 1 : 0);
    }

    function _sends(address token, uint256 amount) private returns (bool) {
        return Strangers.succeeds(token, abi.encodeCall(IERC20.transfer, (_NOBODY, amount)), _TRANSFER_GAS);
    }
}
