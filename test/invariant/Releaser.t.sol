// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {ReleaserHandler} from "./ReleaserHandler.sol";
import {VM} from "./Vm.sol";

/// @dev Invariants 7 and 8 of docs/security.md. The handler checks both inside each action, where a failure reverts and
/// so fails the run.
contract ReleaserInvariantsTest {
    ReleaserHandler private handler;

    function setUp() external {
        handler = new ReleaserHandler(VM.getCode("contracts/Zerem.sol:Zerem"));
    }

    function targetContracts() external view returns (address[] memory targets) {
        targets = new address[](1);
        targets[0] = address(handler);
    }

    /// hardhat-config: invariant.depth = 2000
    function invariant_theReleaserHoldsNothing() external view {
        handler.checkHoldings();
    }

    /// @dev A run that never came near a rule would prove nothing about it.
    function afterInvariant() external view {
        string[7] memory states = [
            "release",
            "the bound exactly",
            "paid after a refusal",
            "re-entry",
            "held back",
            "disabled",
            "rebase"
        ];
        for (uint256 i; i < states.length; ++i) {
            require(handler.reached(states[i]) > 0, string.concat("never reached: ", states[i]));
        }
    }
}
