// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {IZerem, Lock, NATIVE} from "zerem/contracts/interfaces/IZerem.sol";
import {IZeremParcel} from "zerem/contracts/interfaces/IZeremParcel.sol";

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

    /// @dev A beneficiary whose code is as long as a parcel's. The client decides whether it is one.
    /// @param place That of its lock among the entries.
    struct Candidate {
        uint256 place;
        bytes code;
        uint256 status;
        uint256 balance;
        bool readable;
    }

    uint256 private constant _PARCEL_SIZE = 269;
    uint256 private constant _STATUS_GAS = 30_000;

    /// @dev A token that a thief made up must not be able to use up the whole call's gas.
    uint256 private constant _BALANCE_GAS = 300_000;

    error Answer(uint256 time, Entry[] entries, Candidate[] candidates);
    error TooManyLocks();

    constructor(IZerem zerem, uint256[] memory lockIds) {
        Entry[] memory entries = new Entry[](lockIds.length);
        Candidate[] memory candidates = new Candidate[](lockIds.length);
        uint256 count;
        for (uint256 i; i < lockIds.length; ++i) {
            // An honest token must not be called unreadable because gas ran short.
            if (gasleft() < 3 * _BALANCE_GAS) revert TooManyLocks();
            Lock memory lock = zerem.getLock(lockIds[i]);
            entries[i].lock = lock;
            (entries[i].readable, entries[i].balance) = _tryBalanceOf(lock.token, lock.escrow);
            if (lock.beneficiary.code.length != _PARCEL_SIZE) continue;
            candidates[count] = _candidateOf(i, lock);
            ++count;
        }
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            mstore(candidates, count)
        }
        revert Answer(block.timestamp, entries, candidates);
    }

    function _candidateOf(uint256 place, Lock memory lock) private view returns (Candidate memory candidate) {
        (candidate.place, candidate.code) = (place, lock.beneficiary.code);
        (, candidate.status) = _tryRead(lock.beneficiary, abi.encodeCall(IZeremParcel.status, ()), _STATUS_GAS);
        (candidate.readable, candidate.balance) = _tryBalanceOf(lock.token, lock.beneficiary);
    }

    function _tryBalanceOf(address token, address holder) private view returns (bool readable, uint256 amount) {
        if (token == NATIVE) return (true, holder.balance);
        return _tryRead(token, abi.encodeCall(IERC20.balanceOf, (holder)), _BALANCE_GAS);
    }

    /// @dev Copies one word of the answer, however long it is.
    function _tryRead(
        address to,
        bytes memory data,
        uint256 gasLimit
    ) private view returns (bool readable, uint256 word) {
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            readable := staticcall(gasLimit, to, add(data, 0x20), mload(data), 0, 0x20)
            readable := and(readable, gt(returndatasize(), 0x1f))
            word := mul(readable, mload(0))
        }
    }
}
