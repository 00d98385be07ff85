// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {IZerem, Lock, NATIVE} from "zerem/contracts/interfaces/IZerem.sol";

/// @title Reads many locks in one `eth_call`
/// @dev Never deployed: the client runs its constructor, which answers by reverting, since what a constructor returns
/// is limited to 24 kB and paid for by the byte.
contract LockReader {
    /// @param readable False if the token did not tell the escrow's balance.
    struct Entry {
        Lock lock;
        uint256 balance;
        bool readable;
    }

    /// @dev A token that a thief made up must not be able to use up the whole call's gas.
    uint256 private constant _BALANCE_GAS = 300_000;

    error Answer(uint256 time, Entry[] entries);
    error TooManyLocks();

    constructor(IZerem zerem, uint256[] memory lockIds) {
        Entry[] memory entries = new Entry[](lockIds.length);
        for (uint256 i; i < lockIds.length; ++i) {
            // An honest token must not be called unreadable because gas ran short.
            if (gasleft() < 2 * _BALANCE_GAS) revert TooManyLocks();
            Lock memory lock = zerem.getLock(lockIds[i]);
            entries[i].lock = lock;
            (entries[i].readable, entries[i].balance) = _tryBalanceOf(lock.token, lock.escrow);
        }
        revert Answer(block.timestamp, entries);
    }

    function _tryBalanceOf(address token, address holder) private view returns (bool readable, uint256 amount) {
        if (token == NATIVE) return (true, holder.balance);

        bytes memory data = abi.encodeCall(IERC20.balanceOf, (holder));
        // Copies one word of the answer, however long it is.
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            readable := staticcall(_BALANCE_GAS, token, add(data, 0x20), mload(data), 0, 0x20)
            readable := and(readable, gt(returndatasize(), 0x1f))
            amount := mul(readable, mload(0))
        }
    }
}
