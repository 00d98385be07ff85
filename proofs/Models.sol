// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

/// @title The functions of OpenZeppelin's `Math` that the prover models
/// @dev The assertions say what each model means. Since a proof calls them, the EVM runs them on that proof's inputs.
contract Models {
    function mathBoundsAsModelled(uint256 a, uint256 b) external pure {
        assert(Math.min(a, b) == (a < b ? a : b));
        assert(Math.max(a, b) == (a < b ? b : a));
        assert(Math.saturatingSub(a, b) == (a < b ? 0 : a - b));
        assert(Math.saturatingAdd(a, b) == (a + b < type(uint256).max ? a + b : type(uint256).max));
    }

    function mathDividesAsModelled(uint256 a, uint256 b, uint256 divisor) external pure {
        require(divisor != 0);
        uint256 up = Math.ceilDiv(a, divisor);
        assert((up - 1) * divisor < a && a <= up * divisor);

        if (a * b >= (type(uint256).max + 1) * divisor) return;
        uint256 down = Math.mulDiv(a, b, divisor);
        assert(down * divisor <= a * b && a * b < (down + 1) * divisor);
    }
}
