// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem, Lock, NATIVE} from "zerem/contracts/interfaces/IZerem.sol";
import {IZeremParcel} from "zerem/contracts/interfaces/IZeremParcel.sol";
import {DustTrial} from "./DustTrial.sol";
import {Strangers} from "./Strangers.sol";

/// @title Reads locks and what they hold, as far as the gas goes
contract LockReader {
    enum Kind {
        Unanswered,
        Funds,
        Dust
    }

    struct Holding {
        Kind kind;
        uint256 amount;
    }

    /// @dev A beneficiary whose code is as long as a parcel's. The caller decides whether it is one.
    struct Candidate {
        bytes code;
        uint256 status;
        Holding holding;
    }

    /// @param hasEscrow Whether the escrow is deployed, which its first payout does.
    /// @param candidates None or one.
    struct Entry {
        Lock lock;
        Holding holding;
        bool hasEscrow;
        Candidate[] candidates;
    }

    uint256 private constant _PARCEL_SIZE = 269;
    uint256 private constant _STATUS_GAS = 30_000;
    uint256 private constant _GAS_PER_LOCK = 2_000_000;
    uint256 private constant _GAS_PER_ANSWER = 6_000;
    /// @dev Dust is one share, which for stETH is worth 1 unit.
    uint256 private constant _DUST_BELOW = 1_000;

    /// @dev The last trial, since the locks of one token all have the same dust.
    bytes32 private _triedHash;
    bool private _triedIsDust;

    error Answer(uint256 time, Entry[] entries);

    constructor(IZerem zerem, uint256[] memory lockIds) {
        Entry[] memory entries = new Entry[](lockIds.length);
        uint256 count;
        do {
            entries[count] = _entryOf(zerem.getLock(lockIds[count]));
        } while (++count < lockIds.length && gasleft() > _GAS_PER_LOCK + count * _GAS_PER_ANSWER);

        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            mstore(entries, count)
        }
        revert Answer(block.timestamp, entries);
    }

    function _entryOf(Lock memory lock) private returns (Entry memory entry) {
        (entry.lock, entry.holding) = (lock, _holdingOf(lock.token, lock.escrow));
        entry.hasEscrow = lock.escrow.code.length > 0;
        address parcel = lock.beneficiary;
        if (parcel.code.length != _PARCEL_SIZE) return entry;

        (, uint256 status) = Strangers.word(parcel, abi.encodeCall(IZeremParcel.status, ()), _STATUS_GAS);
        entry.candidates = new Candidate[](1);
        entry.candidates[0] = Candidate(parcel.code, status, _holdingOf(lock.token, parcel));
    }

    function _holdingOf(address token, address holder) private returns (Holding memory) {
        (bool answered, uint256 amount) = Strangers.balanceOf(token, holder);
        if (!answered) return Holding(Kind.Unanswered, 0);
        return Holding(_isDust(token, amount) ? Kind.Dust : Kind.Funds, amount);
    }

    function _isDust(address token, uint256 amount) private returns (bool) {
        if (amount == 0 || amount >= _DUST_BELOW || token == NATIVE) return false;

        bytes memory question = abi.encode(token, amount);
        if (keccak256(question) != _triedHash) {
            (, uint256 finding) = Strangers.runTrial(bytes.concat(type(DustTrial).creationCode, question));
            (_triedHash, _triedIsDust) = (keccak256(question), finding == 1);
        }
        return _triedIsDust;
    }
}
