// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {OFTAdapterUpgradeable} from "@layerzerolabs/oft-evm-upgradeable/contracts/oft/OFTAdapterUpgradeable.sol";
import {OFTUpgradeable} from "@layerzerolabs/oft-evm-upgradeable/contracts/oft/OFTUpgradeable.sol";
import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremOFTAdapterUpgradeable} from "zerem/frameworks/layerzero/ZeremOFTAdapterUpgradeable.sol";
import {ZeremOFTUpgradeable} from "zerem/frameworks/layerzero/ZeremOFTUpgradeable.sol";

// Each pair differs in its base contract alone, and has a variable that any new storage would move.
// The owner is set in a way that OpenZeppelin 4 and 5 both have.

contract OFTBefore is OFTUpgradeable {
    uint256 public mark;

    constructor(address lzEndpoint) OFTUpgradeable(lzEndpoint) {}

    function initialize(address admin) external initializer {
        __OFT_init("Live", "LIVE", admin);
        _transferOwnership(admin);
        mark = 7;
    }
}

contract OFTAfter is ZeremOFTUpgradeable {
    uint256 public mark;

    constructor(address lzEndpoint, IZerem zerem_) OFTUpgradeable(lzEndpoint) ZeremOFTUpgradeable(zerem_) {}

    function initialize(address admin) external initializer {
        __OFT_init("Live", "LIVE", admin);
        _transferOwnership(admin);
        mark = 7;
    }
}

contract AdapterBefore is OFTAdapterUpgradeable {
    uint256 public mark;

    constructor(address token_, address lzEndpoint) OFTAdapterUpgradeable(token_, lzEndpoint) {}

    function initialize(address admin) external initializer {
        __OFTAdapter_init(admin);
        _transferOwnership(admin);
        mark = 7;
    }
}

contract AdapterAfter is ZeremOFTAdapterUpgradeable {
    uint256 public mark;

    constructor(
        address token_,
        address lzEndpoint,
        IZerem zerem_
    ) OFTAdapterUpgradeable(token_, lzEndpoint) ZeremOFTAdapterUpgradeable(zerem_) {}

    function initialize(address admin) external initializer {
        __OFTAdapter_init(admin);
        _transferOwnership(admin);
        mark = 7;
    }
}
