// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IBurnMintERC20} from "@chainlink/contracts-ccip/contracts/interfaces/IBurnMintERC20.sol";
import {BurnMintTokenPool} from "@chainlink/contracts-ccip/contracts/pools/BurnMintTokenPool.sol";
import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";

/// @dev Calls `route` and not `ZeremCCIP`, to show what that library prevents.
contract PlainlyRoutedPool is BurnMintTokenPool {
    IZerem private immutable _zerem;

    constructor(
        IBurnMintERC20 token,
        uint8 decimals,
        address hooks,
        address rmn,
        address router,
        IZerem zerem
    ) BurnMintTokenPool(token, decimals, hooks, rmn, router) {
        _zerem = zerem;
    }

    function _releaseOrMint(address receiver, uint256 amount, uint64 chain) internal override {
        super._releaseOrMint(_zerem.route(address(i_token), receiver, amount), amount, chain);
    }
}
