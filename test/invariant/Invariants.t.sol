// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Handler} from "./Handler.sol";
import {VM} from "./Vm.sol";

function releasedCode(string memory version) view returns (bytes memory) {
    return VM.parseJsonBytes(VM.readFile(string.concat("test/releases/zerem-v", version, ".json")), ".bytecode");
}

/// @dev The six invariants of docs/security.md. The handler checks 1, 2 and 5 inside each action, where a failure
/// reverts and so fails the run, and 3, 4 and 6 after it.
contract InvariantsTest {
    Handler private handler;

    function setUp() external {
        string memory version = VM.envOr("ZEREM_FUZZ_VERSION", string(""));
        bool current = bytes(version).length == 0;
        handler = new Handler(current ? VM.getCode("contracts/Zerem.sol:Zerem") : releasedCode(version));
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
        string[18] memory states = [
            "instant",
            "shared instant",
            "free loop",
            "theft with credit",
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
            "sharing change",
            "handover",
            "rebase"
        ];
        for (uint256 i; i < states.length; ++i) {
            require(handler.reached(states[i]) > 0, string.concat("never reached: ", states[i]));
        }
    }
}

/// @dev Shows that the opponent and invariant 1 can find a bypass. Version 1 keeps no credit in transient storage, so
/// here his moves need not be transactions.
contract Version1Test {
    function test_theOpponentHoardsCreditPastInvariant1() external {
        Handler handler = new Handler(releasedCode("1"));
        for (uint256 seed; seed < 2_000; ++seed) {
            try handler.oppose(seed) {} catch Error(string memory reason) {
                require(keccak256(bytes(reason)) == keccak256("1: more than the budget"), reason);
                return;
            }
        }
        revert("the bypass was not found");
    }
}
