// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {OFT} from "@layerzerolabs/oft-evm/contracts/OFT.sol";
import {OFTAdapter} from "@layerzerolabs/oft-evm/contracts/OFTAdapter.sol";
import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremOFT} from "zerem/frameworks/layerzero/ZeremOFT.sol";
import {ZeremOFTAdapter} from "zerem/frameworks/layerzero/ZeremOFTAdapter.sol";

// For OpenZeppelin 4, whose `Ownable` takes no argument.

contract OFT4 is ZeremOFT {
    constructor(
        string memory name_,
        string memory symbol_,
        address lzEndpoint,
        address admin,
        IZerem zerem_
    ) OFT(name_, symbol_, lzEndpoint, admin) ZeremOFT(zerem_) {}
}

contract Adapter4 is ZeremOFTAdapter {
    constructor(
        address token_,
        address lzEndpoint,
        address admin,
        IZerem zerem_
    ) OFTAdapter(token_, lzEndpoint, admin) ZeremOFTAdapter(zerem_) {}
}
