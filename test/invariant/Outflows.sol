// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Limits} from "zerem/contracts/interfaces/IZerem.sol";
import {World} from "./World.sol";

/// @dev Invariant 1, from transfers and time alone. It knows nothing of credit, epochs or what Zerem has counted.
/// Each bound says that a level, which is the flow so far less the refill so far, never rises by more than so much.
/// Comparing the level after each transaction with the lowest before any therefore checks every pair of moments.
abstract contract Outflows is World {
    struct Series {
        bool begun;
        int256 flow;
        int256 lowest;
    }

    /// @dev A whole budget, as a share.
    int256 private constant WHOLE = 1e40;

    mapping(address token => bool) internal shares;
    uint256 internal sharedWindow;

    mapping(address token => Series) private own;
    Series private shared;
    /// @dev What the transaction under way has moved.
    mapping(address token => uint256) private paid;
    mapping(address token => uint256) private deposited;

    function noteOutflow(address token, uint256 amount) internal {
        paid[token] += amount;
    }

    function noteInflow(address token, uint256 amount) internal {
        deposited[token] += amount;
    }

    /// @dev The bound is for one policy, so a new one begins a new run. What came before must not matter.
    function restartRun(address token) internal {
        delete own[token];
    }

    function setSharedWindow(uint256 window) internal {
        if (window != sharedWindow) delete shared;
        sharedWindow = window;
    }

    /// @dev To be called at the end of each transaction that moves `token`. No time may pass within one.
    function endTransaction(address token) internal {
        Limits memory limits = policies[token].limits;
        (int256 out, int256 back) = (int256(paid[token]), int256(deposited[token]));
        (paid[token], deposited[token]) = (0, 0);
        if (policies[token].token == address(0)) return require(out == 0, "1: paid at once with no policy");

        int256 budget = int256(limits.instantBudget);
        bool credit = limits.inflowCreditSec != 0;
        int256 budgets = riseOf(own[token], credit ? out - back : out, budget, limits.budgetWindowSec);
        require(budgets <= (credit ? 2 * budget : budget), "1: more than the budget");

        if (!shares[token] || out == 0) return;
        require(riseOf(shared, (out * WHOLE) / budget, WHOLE, sharedWindow) <= WHOLE, "1: more than the shared budget");
    }

    /// @dev The most, over all runs that end now, by which the flow passed a refill of `size` per `window`. Rounded up.
    function riseOf(Series storage series, int256 flow, int256 size, uint256 window) private returns (int256) {
        int256 before = series.flow * int256(window) - size * int256(block.timestamp);
        if (!series.begun || before < series.lowest) (series.begun, series.lowest) = (true, before);

        series.flow += flow;
        int256 rise = before + flow * int256(window) - series.lowest;
        return (rise + int256(window) - 1) / int256(window);
    }
}
