// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem, Setup} from "../interfaces/IZerem.sol";
import {Budget, Budgets, HALTED} from "../libraries/Budgets.sol";
import {Checks} from "../libraries/Checks.sol";
import {SharedBudget} from "../libraries/SharedBudgets.sol";

/// @title The settings that never change, and the state that the parts share
/// @dev State is shared only where payouts need it packed together. Each part keeps the rest to itself.
abstract contract Base is IZerem {
    using Budgets for Budget;

    /// @dev One slot, which every payout reads.
    struct Globals {
        address firstSender; // A copy of the first entry of the senders' set, or zero: spares it a lookup.
        bool haltedAll;
        uint24 gasStipend;
        uint64 lockCount;
    }

    /// @inheritdoc IZerem
    address public immutable recovery;
    /// @inheritdoc IZerem
    uint256 public immutable configDelaySec;
    /// @inheritdoc IZerem
    uint256 public immutable liquidationNoticeSec;
    /// @inheritdoc IZerem
    uint256 public immutable maxHoldSec;
    /// @inheritdoc IZerem
    uint256 public immutable deployedAt = block.timestamp;

    Globals internal _globals;
    mapping(address token => Budget) internal _budgets;
    SharedBudget internal _shared;

    constructor(Setup memory setup) {
        Checks.checkWaits(setup.configDelaySec, setup.liquidationNoticeSec, setup.maxHoldSec);

        recovery = Checks.checkAccount("recovery", setup.recovery);
        configDelaySec = setup.configDelaySec;
        liquidationNoticeSec = setup.liquidationNoticeSec;
        maxHoldSec = setup.maxHoldSec;
        emit Deployed(setup.recovery, setup.configDelaySec, setup.liquidationNoticeSec, setup.maxHoldSec);
    }

    /// @inheritdoc IZerem
    function isHalted(address token) public view returns (bool) {
        return _globals.haltedAll || _budgets[token].hasFlag(HALTED);
    }
}
