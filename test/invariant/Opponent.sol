// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Limits} from "zerem/contracts/interfaces/IZerem.sol";
import {Ghosts} from "./Ghosts.sol";
import {VM} from "./Vm.sol";

/// @dev A patient thief, who loops deposits and withdrawals for some epochs and then takes all that he can.
/// Only the fuzzer's own calls are transactions, so during a campaign each of them is one move of his.
abstract contract Opponent is Ghosts {
    enum Loop {
        DepositFirstWithin,
        WithdrawFirstWithin,
        DepositFirstAcross,
        WithdrawFirstAcross
    }

    address private constant THIEF = address(0xE0001);
    /// @dev Bounds the gas of one move.
    uint256 private constant MOST_PIECES = 40;

    address private target;
    Loop private loop;
    uint256 private movesLeft;
    /// @dev What the first half of a loop across transactions moved.
    uint256 private pending;

    modifier unlessOpposed(uint256 seed) {
        if (movesLeft > 0) move(seed);
        else _;
    }

    function oppose(uint256 seed) external unlessOpposed(seed) {
        if (draw(seed, "rare", 3) != 0) return;
        target = tokens[draw(seed, "token", tokens.length)];
        loop = Loop(draw(seed, "loop", 4));
        movesLeft = 1 + 2 * draw(seed, "moves", 10);
    }

    function move(uint256 seed) private {
        Limits memory limits = policies[target].limits;
        if (--movesLeft == 0) steal();
        else if (movesLeft % 2 == 0) openLoop(limits, seed);
        else closeLoop(limits);
        endTransaction(target);
    }

    /// @dev Mostly a whole epoch after the last, which is when credit must be renewed.
    function openLoop(Limits memory limits, uint256 seed) private {
        uint256 epoch = limits.inflowCreditSec;
        VM.warp(block.timestamp + (draw(seed, "hurry", 4) == 0 ? draw(seed, "gap", epoch + 1) : epoch));

        // He never leaves more than a budget of his own in the protocol, so whatever piles up must take time.
        uint256 stake = limits.instantBudget / (1 + draw(seed, "part", 2));
        if (loop == Loop.DepositFirstAcross) deposit(pending = stake);
        else if (loop == Loop.WithdrawFirstAcross) pending = withdraw(zerem.instantAvailable(target));
        else loopWithin(stake * (1 + draw(seed, "flash loan", 5)), epoch != 0);
    }

    function closeLoop(Limits memory limits) private {
        if (loop == Loop.DepositFirstAcross) withdraw(pending);
        if (loop == Loop.WithdrawFirstAcross) deposit(pending);
        // Someone else's deposit, whose credit he means to keep alive.
        deposit(limits.instantBudget / 4);
    }

    function loopWithin(uint256 stake, bool credit) private {
        uint256 before = zerem.instantAvailable(target);
        if (loop == Loop.WithdrawFirstWithin) {
            deposit(withdraw(stake));
        } else {
            deposit(stake);
            if (withdraw(stake) < stake) return;
        }
        // Version 1 does not keep this promise either, and must fail for its bypass alone.
        if (!credit || shares[target] || zerem.version() == 1) return;
        require(zerem.instantAvailable(target) == before, "a loop within a transaction changed what others can have");
        ++reached["free loop"];
    }

    function steal() private {
        uint256 stolen = withdraw(type(uint256).max);
        // He need not believe the view.
        stolen += request(1);
        if (stolen > policies[target].limits.instantBudget) ++reached["theft with credit"];
    }

    function deposit(uint256 amount) private {
        uint256 before = holding(target, senders[0]);
        give(target, senders[0], amount);
        uint256 arrived = holding(target, senders[0]) - before;

        VM.prank(senders[0]);
        zerem.recordInflow(target, arrived);
        noteInflow(target, arrived);
    }

    /// @dev Takes up to `wanted` in pieces that are instant, and returns what he got.
    function withdraw(uint256 wanted) private returns (uint256 got) {
        uint256 threshold = policies[target].limits.lockThreshold;
        for (uint256 i; i < MOST_PIECES && got < wanted; ++i) {
            uint256 piece = zerem.instantAvailable(target);
            if (piece == 0) break;
            if (piece > wanted - got) piece = wanted - got;
            if (piece >= threshold) piece = threshold - 1;
            require(request(piece) == piece, "less was instant than was said to be available");
            got += piece;
        }
    }

    function request(uint256 amount) private returns (uint256 got) {
        uint256 before = holding(target, THIEF);
        VM.prank(senders[0]);
        give(target, zerem.route(target, THIEF, amount), amount);

        got = holding(target, THIEF) - before;
        if (got == 0) ++lockCount;
        else noteInstant(target, got);
    }
}
