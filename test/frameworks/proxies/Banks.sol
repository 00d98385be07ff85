// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {OwnableUpgradeable} from "@openzeppelin/contracts-upgradeable/access/OwnableUpgradeable.sol";
import {UUPSUpgradeable} from "@openzeppelin/contracts-upgradeable/proxy/utils/UUPSUpgradeable.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremParcels} from "zerem/contracts/ZeremParcels.sol";
import {ZeremReplaceable} from "zerem/contracts/ZeremReplaceable.sol";

/// @dev The live bank, which has never heard of Zerem.
contract BankV1 is OwnableUpgradeable, UUPSUpgradeable {
    mapping(address token => mapping(address user => uint256)) public balances;

    function initialize(address admin) public initializer {
        __Ownable_init(admin);
    }

    function deposit(address token, uint256 amount) external {
        balances[token][msg.sender] += amount;
        IERC20(token).transferFrom(msg.sender, address(this), amount);
    }

    function withdraw(address token, address to, uint256 amount) external {
        balances[token][msg.sender] -= amount;
        IERC20(token).transfer(to, amount);
    }

    function _authorizeUpgrade(address) internal override onlyOwner {}
}

contract ReplaceableBank is ZeremReplaceable, BankV1 {
    constructor(IZerem zerem_) ZeremReplaceable(zerem_, msg.sender, 7 days) {}
}

contract ParcelBank is ZeremParcels, BankV1 {
    function _tell(address, address, uint256, bytes memory) internal override {}
}
