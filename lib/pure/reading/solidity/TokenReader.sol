// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IERC20Metadata} from "@openzeppelin/contracts/token/ERC20/extensions/IERC20Metadata.sol";
import {Strangers} from "./Strangers.sol";

/// @title Reads what tokens say of themselves, as far as the gas goes
contract TokenReader {
    /// @dev Each is the start of the token's answer, and empty if it gave none.
    struct Entry {
        bytes symbol;
        bytes decimals;
    }

    uint256 private constant _VIEW_GAS = 100_000;
    uint256 private constant _GAS_PER_TOKEN = 300_000;
    uint256 private constant _GAS_PER_ANSWER = 4_000;

    error Answer(Entry[] entries);

    constructor(address[] memory tokens) {
        Entry[] memory entries = new Entry[](tokens.length);
        uint256 count;
        do {
            entries[count] = Entry(
                Strangers.read(tokens[count], abi.encodeCall(IERC20Metadata.symbol, ()), _VIEW_GAS, 96),
                Strangers.read(tokens[count], abi.encodeCall(IERC20Metadata.decimals, ()), _VIEW_GAS, 32)
            );
        } while (++count < tokens.length && gasleft() > _GAS_PER_TOKEN + count * _GAS_PER_ANSWER);

        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            mstore(entries, count)
        }
        revert Answer(entries);
    }
}
