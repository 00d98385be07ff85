// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {MovableCollateralRouter} from "@hyperlane-xyz/core/contracts/token/libs/MovableCollateralRouter.sol";
import {ZeremLib} from "../../contracts/libraries/ZeremLib.sol";
import {ZeremHypPayouts} from "./ZeremHypPayouts.sol";

/// @title The ways out of a Hyperlane router that holds funds, other than a message
/// @dev It cannot inherit `LpCollateralRouter` and override for both routers, because Solidity would then ask each to
/// override functions that Hyperlane has made final.
abstract contract ZeremHypLiquidity is ZeremHypPayouts {
    /// @dev What the router holds, as Zerem names it.
    function _routedToken() internal view virtual returns (address);

    /// @dev Where a payout that has no message should go.
    function _routeWithoutMessage(address to, uint256 amount) internal returns (address destination) {
        emit PaidWithoutMessage(to, amount);
        return zerem.route(_routedToken(), to, amount);
    }

    /// @dev For a payout that Hyperlane's code makes itself. Spends the budget on it, or reverts.
    function _requireInstant(address to, uint256 amount) internal {
        if (_routeWithoutMessage(to, amount) != to) revert ZeremLib.ZeremNotInstant(_routedToken(), to, amount);
    }

    /// @dev The largest payout that would be instant now.
    function _maxInstant() internal view returns (uint256) {
        uint256 threshold = zerem.getPolicy(_routedToken()).limits.lockThreshold;
        if (threshold == 0) return 0;

        uint256 available = zerem.instantAvailable(_routedToken());
        return available < threshold ? available : threshold - 1;
    }

    /// @dev For `_msgSender`, which is the only virtual function that Hyperlane's `rebalance` calls, and calls once.
    /// That is a view, and spending the budget is not, so the type is cast away. `rebalance` is never a static call.
    function _routeIfRebalancing() internal view {
        if (msg.sig != MovableCollateralRouter.rebalance.selector) return;

        function() internal writing = _routeRebalancing;
        function() internal view asView;
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            asView := writing
        }
        asView();
    }

    /// @dev The router loses at most `amount`: the rebalancer pays whatever the bridge asks beyond it.
    function _routeRebalancing() private {
        (, uint256 amount, address bridge) = abi.decode(msg.data[4:], (uint32, uint256, address));
        _requireInstant(bridge, amount);
    }
}
