// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

/// @dev What is left of the inflows of `epoch` (newer) and of the epoch before it (older).
/// An epoch is at least a minute, so 32 bits count them for 8,000 years.
struct Credit {
    uint112 older;
    uint112 newer;
    uint32 epoch;
}

/// @title Inflow credit
/// @dev Credit lapses with the epoch in which it was recorded, whatever is deposited later.
library Credits {
    function add(Credit storage self, uint256 epochSec, uint256 amount) internal {
        (uint256 older, uint256 newer) = usable(self, epochSec);
        _store(self, epochSec, older, Math.min(Math.saturatingAdd(newer, amount), type(uint112).max));
    }

    /// @dev Spends older credit first. Requires `amount` to be usable.
    function spend(Credit storage self, uint256 epochSec, uint256 amount) internal {
        (uint256 older, uint256 newer) = usable(self, epochSec);
        uint256 fromOlder = Math.min(older, amount);
        _store(self, epochSec, older - fromOlder, newer - (amount - fromOlder));
    }

    /// @dev The credit of the previous and the current epoch. There is none while credit is off.
    function usable(Credit storage self, uint256 epochSec) internal view returns (uint256 older, uint256 newer) {
        if (epochSec == 0) return (0, 0);

        uint256 age = block.timestamp / epochSec - self.epoch;
        if (age == 0) return (self.older, self.newer);
        return (age == 1 ? self.newer : 0, 0);
    }

    function _store(Credit storage self, uint256 epochSec, uint256 older, uint256 newer) private {
        (self.older, self.newer, self.epoch) = (uint112(older), uint112(newer), uint32(block.timestamp / epochSec));
    }
}
