// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {OFT} from "@layerzerolabs/oft-evm/contracts/OFT.sol";
import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremOFT} from "zerem/frameworks/layerzero/ZeremOFT.sol";

/// @title A token that is minted through Zerem when it arrives from another chain
contract MyOFT is ZeremOFT {
    constructor(
        string memory name_,
        string memory symbol_,
        address lzEndpoint,
        address admin,
        IZerem zerem_
    ) OFT(name_, symbol_, lzEndpoint, admin) ZeremOFT(zerem_) Ownable(admin) {}

    /// @notice Lets `recovery` destroy what a liquidation has brought it.
    function burn(uint256 amount) external {
        _burn(msg.sender, amount);
    }
}
