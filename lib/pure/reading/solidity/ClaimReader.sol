// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {ClaimTrial, UNKNOWN} from "./ClaimTrial.sol";
import {Strangers} from "./Strangers.sol";

/// @title Tries `unlockFor` on locks, each by itself, as far as the gas goes
contract ClaimReader {
    uint256 private constant _GAS_PER_LOCK = 2_200_000;

    /// @param findings What arrived, or `FAILS` or `UNKNOWN`.
    error Answer(uint256[] findings);

    constructor(IZerem zerem, uint256[] memory lockIds) {
        uint256[] memory findings = new uint256[](lockIds.length);
        bytes memory trial = bytes.concat(type(ClaimTrial).creationCode, abi.encode(zerem, 0));
        uint256 count;
        // solhint-disable no-inline-assembly
        do {
            uint256 lockId = lockIds[count];
            // The last word is the trial's lock. A copy of the code for each would cost more than the trials.
            assembly ("memory-safe") {
                mstore(add(trial, mload(trial)), lockId)
            }
            (bool concluded, uint256 finding) = Strangers.runTrial(trial);
            findings[count] = concluded ? finding : UNKNOWN;
        } while (++count < lockIds.length && gasleft() > _GAS_PER_LOCK);

        assembly ("memory-safe") {
            mstore(findings, count)
        }
        revert Answer(findings);
    }
}
