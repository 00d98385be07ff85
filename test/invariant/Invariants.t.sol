// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Handler} from "./Handler.sol";

/// @dev The six invariants of docs/security.md. `Ghosts` checks 1, 2 and 5 inside each action, where a failure reverts
/// and so fails the run, and 3, 4 and 6 after it.
contract InvariantsTest {
    Handler private handler;

    function setUp() external {
        handler = new Handler();
    }

    function targetContracts() external view returns (address[] memory targets) {
        targets = new address[](1);
        targets[0] = address(handler);
    }

    function invariant_allSixHold() external view {
        handler.checkState();
    }

    /// @dev A run that never came near a rule would prove nothing about it.
    function afterInvariant() external view {
        string[14] memory states = [
            "instant",
            "lock",
            "lock under the threshold",
            "refused payout",
            "partial payout",
            "full payout",
            "halt",
            "unlock while held",
            "deadline",
            "release",
            "liquidation",
            "policy change",
            "handover",
            "rebase"
        ];
        for (uint256 i; i < states.length; ++i) {
            require(handler.reached(states[i]) > 0, string.concat("never reached: ", states[i]));
        }
    }
}
