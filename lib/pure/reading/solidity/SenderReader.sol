// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Change, ChangeKind, ChangeStatus, IZerem} from "zerem/contracts/interfaces/IZerem.sol";

/// @title Reads the senders, and those that some of the changes added or removed
contract SenderReader {
    /// @param changed For each change that was read, its sender or zero.
    error Answer(uint256 changeCount, address[] senders, address[] changed);

    constructor(IZerem zerem, uint256 skipped, uint256 most) {
        uint256 changeCount = zerem.changeCount();
        address[] memory changed = new address[](changeCount - skipped < most ? changeCount - skipped : most);
        for (uint256 i; i < changed.length; ++i) {
            Change memory change = zerem.getChange(skipped + i + 1);
            if (change.kind == ChangeKind.Sender && change.status == ChangeStatus.Applied) {
                changed[i] = abi.decode(change.data, (address));
            }
        }
        revert Answer(changeCount, zerem.senders(), changed);
    }
}
