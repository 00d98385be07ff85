// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";

/// @title Searches locks for those of one account, from the newest down, as far as the gas goes
// solhint-disable no-inline-assembly
contract LockFinder {
    uint256 private constant _PARCEL_SIZE = 269;
    /// @dev Where a parcel's code has its `to`, which its `owner` follows.
    uint256 private constant _PARTIES_AT = 141;
    uint256 private constant _GAS_PER_LOCK = 100_000;
    uint256 private constant _GAS_PER_ANSWER = 200;

    /// @param lockIds They include those whose beneficiary only looks like a parcel of the account.
    error Answer(uint256 searched, uint256[] lockIds);

    constructor(IZerem zerem, address account, uint256 newest, uint256 most) {
        uint256[] memory lockIds = new uint256[](most);
        (uint256 searched, uint256 found) = (0, 0);
        do {
            if (_concerns(zerem, newest - searched, account)) {
                lockIds[found] = newest - searched;
                ++found;
            }
        } while (++searched < most && gasleft() > _GAS_PER_LOCK + found * _GAS_PER_ANSWER);

        assembly ("memory-safe") {
            mstore(lockIds, found)
        }
        revert Answer(searched, lockIds);
    }

    /// @dev In scratch memory, since what Solidity allocates would cost more than the calls.
    function _concerns(IZerem zerem, uint256 lockId, address account) private view returns (bool concerns) {
        bytes4 selector = IZerem.getLock.selector;
        assembly ("memory-safe") {
            mstore(0, selector)
            mstore(4, lockId)
            if iszero(staticcall(gas(), zerem, 0, 0x24, 0, 0x40)) {
                revert(0, 0)
            }
            let beneficiary := mload(0x20)
            concerns := eq(beneficiary, account)
            if eq(extcodesize(beneficiary), _PARCEL_SIZE) {
                extcodecopy(beneficiary, 0, _PARTIES_AT, 0x40)
                concerns := or(concerns, or(eq(mload(0), account), eq(mload(0x20), account)))
            }
        }
    }
}
