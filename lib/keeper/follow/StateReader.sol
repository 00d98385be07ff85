// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";

interface IOwned {
    function owner() external view returns (address);

    function pendingOwner() external view returns (address);
}

/// @title Reads who holds Zerem's roles, and what they have done, in one `eth_call`
/// @dev Never deployed: the watcher runs its constructor, which answers by reverting.
contract StateReader {
    struct Facts {
        address owner;
        address pendingOwner;
        address resolver;
        address pendingResolver;
        address[] guardians;
        bool haltedAll;
        address[] halted;
        uint256 locks;
        uint256 changes;
        uint256 rulings;
    }

    error Answer(uint256 time, Facts facts);

    constructor(IZerem zerem) {
        Facts memory facts;
        facts.owner = IOwned(address(zerem)).owner();
        facts.pendingOwner = IOwned(address(zerem)).pendingOwner();
        facts.resolver = zerem.liquidationResolver();
        facts.pendingResolver = zerem.pendingResolver();
        facts.guardians = zerem.guardians();
        facts.haltedAll = zerem.isHaltedAll();
        facts.locks = zerem.lockCount();
        facts.changes = zerem.changeCount();
        facts.rulings = zerem.rulingCount();

        // A token that is not halted leaves a zero in its place.
        facts.halted = zerem.tokens();
        for (uint256 i; i < facts.halted.length; ++i) {
            if (!zerem.getUsage(facts.halted[i]).halted) delete facts.halted[i];
        }
        revert Answer(block.timestamp, facts);
    }
}
