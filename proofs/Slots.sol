// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {TransientSlot} from "@openzeppelin/contracts/utils/TransientSlot.sol";
import {Transients} from "../contracts/libraries/Transients.sol";

/// @title No two things share a transient slot
contract Slots {
    function slotsAreApart(address token, address sender, address otherToken, address otherSender) external pure {
        TransientSlot.Uint256Slot excess = Transients.excessCredit(token);
        TransientSlot.Uint256Slot spent = Transients.spentBudget(token);
        TransientSlot.Uint256Slot tally = Transients.inflowTally(sender, token);
        TransientSlot.Uint256Slot otherTally = Transients.inflowTally(otherSender, otherToken);

        assert(_areOne(excess, Transients.excessCredit(otherToken)) == (token == otherToken));
        assert(_areOne(spent, Transients.spentBudget(otherToken)) == (token == otherToken));
        assert(_areOne(tally, otherTally) == (token == otherToken && sender == otherSender));
        assert(!_areOne(excess, Transients.spentBudget(otherToken)));
        assert(!_areOne(excess, otherTally) && !_areOne(spent, otherTally));
    }

    function _areOne(TransientSlot.Uint256Slot a, TransientSlot.Uint256Slot b) private pure returns (bool) {
        return TransientSlot.Uint256Slot.unwrap(a) == TransientSlot.Uint256Slot.unwrap(b);
    }
}
