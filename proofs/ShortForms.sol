// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {ShortAmount} from "../contracts/libraries/ShortAmount.sol";

function packsExactly(uint256 amount) pure returns (bool) {
    uint256 short = ShortAmount.tryPack(amount);
    return short == 0 || ShortAmount.unpack(short) == amount;
}

/// @title The short form of a limit
contract ShortForms {
    function shortFormIsExact(uint256 amount) external pure {
        assert(packsExactly(amount));
    }

    function anyShortFormUnpacks(uint24 short) external pure {
        assert(ShortAmount.unpack(short) == (short / 32) * 10 ** (short % 32));
    }

    /// @dev By induction, each mantissa times each power of ten up to the 31st has a short form.
    /// @custom:repeats-paths
    function roundAmountHasAShortForm(uint128 amount) external pure {
        uint256 short = ShortAmount.tryPack(amount);
        uint256 tenfold = ShortAmount.tryPack(10 * amount);

        if (amount < 2 ** 19) assert(short == 32 * amount);
        if (short != 0 && short % 32 < 31) assert(tenfold != 0 && tenfold % 32 <= (short % 32) + 1);
    }
}
