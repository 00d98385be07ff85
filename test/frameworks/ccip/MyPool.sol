// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {IBurnMintERC20} from "@chainlink/contracts-ccip/contracts/interfaces/IBurnMintERC20.sol";
import {BurnMintTokenPool} from "@chainlink/contracts-ccip/contracts/pools/BurnMintTokenPool.sol";
import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremCCIP} from "zerem/frameworks/ccip/ZeremCCIP.sol";

contract MyPool is BurnMintTokenPool {
    IZerem public immutable zerem;

    constructor(
        IBurnMintERC20 token,
        uint8 decimals,
        address hooks,
        address rmn,
        address router,
        IZerem zerem_
    ) BurnMintTokenPool(token, decimals, hooks, rmn, router) {
        zerem = zerem_;
    }

    function _releaseOrMint(address receiver, uint256 amount, uint64 chain) internal override {
        super._releaseOrMint(ZeremCCIP.routeMint(zerem, address(i_token), receiver, amount), amount, chain);
    }
}
