// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// @title Round amounts in 24 bits
/// @dev A 19-bit mantissa above a 5-bit power of ten: any limit of up to five significant digits. Nothing is ever
/// rounded; an amount that does not fit has no short form.
library ShortAmount {
    uint256 private constant _EXPONENT_BITS = 5;
    uint256 private constant _MAX_EXPONENT = 2 ** 5 - 1;
    uint256 private constant _MAX_MANTISSA = 2 ** 19 - 1;

    /// @dev The short form of `amount`, or 0 if it is 0 or has none.
    function tryPack(uint256 amount) internal pure returns (uint24) {
        for (uint256 exponent; exponent <= _MAX_EXPONENT; ++exponent) {
            if (amount <= _MAX_MANTISSA) return uint24((amount << _EXPONENT_BITS) | exponent);
            if (amount % 10 != 0) break;
            amount /= 10;
        }
        return 0;
    }

    function unpack(uint256 short) internal pure returns (uint256) {
        // At most 2^19 * 10^31, which is under 2^122.
        unchecked {
            return (short >> _EXPONENT_BITS) * 10 ** (short & _MAX_EXPONENT);
        }
    }
}
