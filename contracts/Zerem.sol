// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem, Setup} from "./interfaces/IZerem.sol";
import {Base} from "./parts/Base.sol";
import {Changes} from "./parts/Changes.sol";
import {Holds} from "./parts/Holds.sol";
import {Policies} from "./parts/Policies.sol";
import {Roles} from "./parts/Roles.sol";
import {Routing} from "./parts/Routing.sol";
import {Rulings} from "./parts/Rulings.sol";

/// @title Zerem, a circuit breaker for a protocol's payouts
/// @notice See `IZerem`. One deployment serves all of a protocol's tokens. It holds no funds and is not upgradeable.
/// @dev Read the parts in this order: Base, Roles, Locks, Policies, Routing, Unlocking, Holds, Rulings, Sharing,
/// Changes.
contract Zerem is Routing, Holds, Rulings, Changes {
    /// @notice Checks every field of `setup`, and reverts with an error that names the first bad one.
    /// @param setup See `Setup`.
    constructor(Setup memory setup) Base(setup) Roles(setup) Policies(setup) {}

    /// @inheritdoc IZerem
    function version() external pure returns (uint256) {
        return 2;
    }
}
