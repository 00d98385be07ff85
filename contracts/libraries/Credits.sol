// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

/// @dev What is left of the inflows of `epoch` (newer) and of the epoch before it (older). Together they are at most
/// the token's budget. An epoch is at least a minute, so 32 bits count them for 8,000 years.
struct Credit {
    uint112 older;
    uint112 newer;
    uint32 epoch;
}

/// @title The inflow credit that outlives a transaction
/// @dev A loop of deposits and payouts can renew credit before it lapses, so only the cap keeps it from piling up.
library Credits {
    /// @dev Adds as much of `amount` as fits under `cap`, and returns the rest.
    function add(Credit storage self, uint256 epochSec, uint256 cap, uint256 amount) internal returns (uint256) {
        (uint256 older, uint256 newer) = usable(self, epochSec);
        uint256 kept = Math.min(amount, cap - older - newer);
        _store(self, epochSec, older, newer + kept);
        return amount - kept;
    }

    /// @dev Spends up to `amount`, older credit first, and returns the rest. If that would be more than `maxRest`,
    /// it spends nothing, and still returns it. Requires credit to be on.
    function spend(
        Credit storage self,
        uint256 epochSec,
        uint256 amount,
        uint256 maxRest
    ) internal returns (uint256 rest) {
        (uint256 older, uint256 newer) = usable(self, epochSec);
        // Each credit is under 2^112, and each subtraction follows the comparison that makes it safe.
        unchecked {
            uint256 credit = older + newer;
            if (amount <= credit) {
                if (amount <= older) _store(self, epochSec, older - amount, newer);
                else _store(self, epochSec, 0, credit - amount);
                return 0;
            }
            rest = amount - credit;
            if (credit != 0 && rest <= maxRest) (self.older, self.newer) = (0, 0);
        }
    }

    function total(Credit storage self, uint256 epochSec) internal view returns (uint256) {
        (uint256 older, uint256 newer) = usable(self, epochSec);
        return older + newer;
    }

    /// @dev The credit of the previous and the current epoch. There is none while credit is off.
    function usable(Credit storage self, uint256 epochSec) internal view returns (uint256 older, uint256 newer) {
        if (epochSec == 0) return (0, 0);

        uint256 epoch;
        (older, newer, epoch) = (self.older, self.newer, self.epoch); // Read together, these cost one storage read.
        // Time does not run backwards.
        unchecked {
            uint256 age = block.timestamp / epochSec - epoch;
            if (age != 0) return (age == 1 ? newer : 0, 0);
        }
    }

    function _store(Credit storage self, uint256 epochSec, uint256 older, uint256 newer) private {
        (self.older, self.newer, self.epoch) = (uint112(older), uint112(newer), uint32(block.timestamp / epochSec));
    }
}
