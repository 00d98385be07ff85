// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem, Ruling, RulingStatus} from "zerem/contracts/interfaces/IZerem.sol";

/// @title Finds the rulings that may still run, newest first, as far as the gas goes
contract RulingReader {
    struct Entry {
        uint256 rulingId;
        Ruling ruling;
    }

    uint256 private constant _MOST_ENTRIES = 500;
    uint256 private constant _GAS_PER_RULING = 2_000_000;

    /// @param unread The rulings from 1 to this one were not reached.
    error Answer(uint256 unread, Entry[] entries);

    /// @param newest The ruling to start from. Any number above the count stands for the last.
    constructor(IZerem zerem, uint256 newest) {
        uint256 id = zerem.rulingCount();
        if (newest < id) id = newest;

        Entry[] memory entries = new Entry[](id < _MOST_ENTRIES ? id : _MOST_ENTRIES);
        uint256 count;
        while (id > 0) {
            Ruling memory ruling = zerem.getRuling(id);
            if (ruling.status <= RulingStatus.Confirmed) {
                entries[count] = Entry(id, ruling);
                ++count;
            }
            --id;
            if (count == entries.length || gasleft() < _GAS_PER_RULING) break;
        }

        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            mstore(entries, count)
        }
        revert Answer(id, entries);
    }
}
