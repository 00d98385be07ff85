// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {OwnableUpgradeable} from "@openzeppelin/contracts-upgradeable/access/OwnableUpgradeable.sol";
import {UUPSUpgradeable} from "@openzeppelin/contracts-upgradeable/proxy/utils/UUPSUpgradeable.sol";
import {IZerem, NATIVE} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremLib} from "zerem/contracts/libraries/ZeremLib.sol";

/// @title The implementation that adds Zerem to a live bank
/// @dev It has the storage of the one before it, and needs no call after the upgrade. A transparent proxy needs neither
/// `UUPSUpgradeable` nor `_authorizeUpgrade`.
contract BankV2 is OwnableUpgradeable, UUPSUpgradeable {
    using ZeremLib for IZerem;

    mapping(address token => mapping(address user => uint256)) public balances;

    /// @custom:oz-upgrades-unsafe-allow state-variable-immutable
    IZerem public immutable zerem;

    error BankValueWithToken();

    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor(IZerem zerem_) {
        zerem = zerem_;
        _disableInitializers();
    }

    function initialize(address admin) external initializer {
        __Ownable_init(admin);
    }

    function deposit(address token, uint256 amount) external payable {
        if (token != NATIVE && msg.value != 0) revert BankValueWithToken();
        uint256 received = zerem.receiveFrom(token, msg.sender, amount);
        balances[token][msg.sender] += received;
    }

    function withdraw(address token, address to, uint256 amount) external {
        balances[token][msg.sender] -= amount;
        zerem.send(token, to, amount);
    }

    // solhint-disable-next-line no-empty-blocks
    function _authorizeUpgrade(address) internal override onlyOwner {}
}
