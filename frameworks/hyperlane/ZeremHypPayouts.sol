// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {IZerem} from "../../contracts/interfaces/IZerem.sol";
import {IZeremErrors} from "../../contracts/interfaces/IZeremErrors.sol";

/// @title What the three Hyperlane routers share
/// @dev It has no storage, so a router that inherits it keeps Hyperlane's layout.
abstract contract ZeremHypPayouts {
    /// @notice The deployment that limits this router. The proxy must be one of its senders.
    /// @custom:oz-upgrades-unsafe-allow state-variable-immutable
    IZerem public immutable zerem;

    /// @notice A fee, a withdrawal of liquidity or a rebalancing is about to be routed. No message stands behind it.
    event PaidWithoutMessage(address indexed to, uint256 amount);

    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor(IZerem zerem_) {
        if (address(zerem_).code.length == 0) revert IZeremErrors.ZeremInvalidAddress("zerem", address(zerem_));
        zerem = zerem_;
    }

    /// @dev Zerem refuses to pay zero or itself. The sender has paid already, so `recovery` takes their place.
    function _payee(address recipient) internal view returns (address) {
        return recipient == address(0) || recipient == address(zerem) ? zerem.recovery() : recipient;
    }
}
