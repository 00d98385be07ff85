// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {OFT} from "@layerzerolabs/oft-evm/contracts/OFT.sol";
import {OFTAdapter} from "@layerzerolabs/oft-evm/contracts/OFTAdapter.sol";
import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremOFTAdapter} from "zerem/frameworks/layerzero/ZeremOFTAdapter.sol";

/// @dev The peer on the source chain.
contract SourceOFT is OFT {
    constructor(address lzEndpoint) OFT("Source", "SRC", lzEndpoint, msg.sender) Ownable(msg.sender) {}

    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }
}

/// @dev The one-line integration, round which a compose goes.
contract NaiveOFT is OFT {
    IZerem private immutable _zerem;

    constructor(
        address lzEndpoint,
        address admin,
        IZerem zerem
    ) OFT("Naive", "NAIVE", lzEndpoint, admin) Ownable(admin) {
        _zerem = zerem;
    }

    function _credit(address to, uint256 amount, uint32 srcEid) internal override returns (uint256) {
        return super._credit(_zerem.route(address(this), to, amount), amount, srcEid);
    }
}

contract Adapter is ZeremOFTAdapter {
    constructor(
        address token_,
        address lzEndpoint,
        address admin,
        IZerem zerem_
    ) OFTAdapter(token_, lzEndpoint, admin) ZeremOFTAdapter(zerem_) Ownable(admin) {}
}

/// @dev Uses each hook. Its `_credit` does not call the one that it overrides.
contract CustomAdapter is ZeremOFTAdapter {
    constructor(
        address token_,
        address lzEndpoint,
        address admin,
        IZerem zerem_
    ) OFTAdapter(token_, lzEndpoint, admin) ZeremOFTAdapter(zerem_) Ownable(admin) {}

    function _credit(address to, uint256 amount, uint32) internal override returns (uint256) {
        innerToken.transfer(to, amount / 2);
        return amount / 2;
    }

    function _runsCompose(address) internal pure override returns (bool) {
        return false;
    }

    function _parcelOwner(uint32, bytes32) internal view override returns (address) {
        return owner();
    }
}
