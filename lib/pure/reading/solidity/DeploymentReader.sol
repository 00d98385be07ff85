// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem, Policy} from "zerem/contracts/interfaces/IZerem.sol";
import {Strangers} from "./Strangers.sol";

/// @title Checks that an address is a Zerem, and reads what a look-up starts from
contract DeploymentReader {
    struct Threshold {
        address token;
        uint256 amount;
    }

    uint256 private constant _VIEW_GAS = 100_000;

    /// @param version Zero if it is no Zerem.
    error Answer(uint256 chainId, uint256 time, uint256 version, uint256 lockCount, Threshold[] thresholds);

    constructor(IZerem zerem, uint256 newestVersion) {
        // Many contracts have a `version`, so it counts only beside a function that is Zerem's own.
        (bool isZerem, ) = Strangers.word(address(zerem), abi.encodeCall(IZerem.escrowImplementation, ()), _VIEW_GAS);
        (, uint256 version) = Strangers.word(address(zerem), abi.encodeCall(IZerem.version, ()), _VIEW_GAS);
        if (!isZerem) version = 0;
        if (version == 0 || version > newestVersion) {
            revert Answer(block.chainid, block.timestamp, version, 0, new Threshold[](0));
        }

        address[] memory tokens = zerem.tokens();
        Threshold[] memory thresholds = new Threshold[](tokens.length);
        for (uint256 i; i < tokens.length; ++i) {
            Policy memory policy = zerem.getPolicy(tokens[i]);
            thresholds[i] = Threshold(tokens[i], policy.limits.lockThreshold);
        }
        revert Answer(block.chainid, block.timestamp, version, zerem.lockCount(), thresholds);
    }
}
