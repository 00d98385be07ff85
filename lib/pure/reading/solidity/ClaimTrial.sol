// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem, Lock, NATIVE} from "zerem/contracts/interfaces/IZerem.sol";
import {Strangers} from "./Strangers.sol";

/// @dev Two findings that are no amount.
uint256 constant FAILS = type(uint256).max;
uint256 constant UNKNOWN = type(uint256).max - 1;

/// @title Measures what `unlockFor` delivers to a lock's beneficiary
contract ClaimTrial {
    uint256 private constant _CLAIM_GAS = 1_200_000;

    constructor(IZerem zerem, uint256 lockId) {
        Strangers.conclude(_measure(zerem, lockId));
    }

    function _measure(IZerem zerem, uint256 lockId) private returns (uint256) {
        Lock memory lock = zerem.getLock(lockId);
        // The native currency has no fee, and a receiver may pass it on at once.
        bool isNative = lock.token == NATIVE;
        address watched = isNative ? lock.escrow : lock.beneficiary;
        (bool answeredBefore, uint256 held) = Strangers.balanceOf(lock.token, watched);

        uint256 gasBefore = gasleft();
        if (!Strangers.succeeds(address(zerem), abi.encodeCall(IZerem.unlockFor, (lockId)), _CLAIM_GAS)) {
            // A claim that used most of its gas may succeed with more.
            return gasBefore - gasleft() < (_CLAIM_GAS * 3) / 4 ? FAILS : UNKNOWN;
        }

        (bool answered, uint256 holds) = Strangers.balanceOf(lock.token, watched);
        (uint256 less, uint256 more) = isNative ? (holds, held) : (held, holds);
        return answeredBefore && answered && less <= more && more - less < UNKNOWN ? more - less : UNKNOWN;
    }
}
