// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremReplaceable} from "zerem/contracts/ZeremReplaceable.sol";
import {LegacyVault} from "./LegacyVault.sol";

/// @title Holds a protocol's operator role, and lends it to the old operator within Zerem's limits
/// @dev It has no other way to call the vault. One that forwarded arbitrary calls would protect nothing.
contract Gateway is ZeremReplaceable {
    LegacyVault public immutable vault;
    address public immutable operator;

    error GatewayNotOperator(address caller);

    constructor(IZerem zerem_, LegacyVault vault_, address operator_) ZeremReplaceable(zerem_, address(0), 7 days) {
        vault = vault_;
        operator = operator_;
    }

    /// @notice The vault's own function, so that the operator's software needs only a new address.
    function release(IERC20 token, address to, uint256 amount) external {
        if (msg.sender != operator) revert GatewayNotOperator(msg.sender);
        vault.release(token, zerem.route(address(token), to, amount), amount);
    }
}
