// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {Policy} from "../../contracts/interfaces/IZerem.sol";
import {ZeremRig} from "./ZeremRig.sol";

/// @title A loop that leaves the protocol as it was must leave `instantAvailable` as it was too
/// @dev A part of `ZeremIntegrationTest`.
abstract contract ZeremLoopTest is ZeremRig {
    struct ZeremReading {
        int256 available;
        int256 outside;
        uint256 time;
    }

    /// @dev In memory, since restoring a snapshot also undoes what this contract stored.
    struct ZeremVerdict {
        ZeremOutcome last;
        bool raised;
        bool lowered;
    }

    uint256 private constant _ZEREM_STAKE = _ZEREM_THRESHOLD / 2;

    function test_zerem_keepsTheBudgetThroughLoops() external {
        string[2] memory kinds = ["standard", "native"];
        for (uint256 i; i < kinds.length; ++i) {
            if (!supportsKind(kinds[i])) continue;
            _zeremStartWithCredit(kinds[i]);

            bool records = _zeremRecordsDeposits();
            for (uint256 wayIn; wayIn < _zeremWaysIn.length; ++wayIn) _zeremPairsOf(wayIn, records);
            for (uint256 index; index < _zeremLoops.length; ++index) _zeremNamedLoop(index);
        }
        _zeremConclude();
    }

    /// @dev Each named way in, by itself and after each way out. In a pair, the way out would hide a false inflow.
    function _zeremRecordsOfWaysIn(string memory kind) internal {
        if (_zeremWaysIn.length == 1) return;

        _zeremStartWithCredit(kind);
        for (uint256 wayIn = 1; wayIn < _zeremWaysIn.length; ++wayIn) {
            bool overRecords;
            for (uint256 i; i <= _zeremWaysOut.length && !overRecords; ++i) {
                uint256 snapshot = _ZEREM_VM.snapshotState();
                if (i < _zeremWaysOut.length) {
                    _zeremWayOut = i;
                    _zeremPrepare(_ZEREM_ALICE, _ZEREM_STAKE);
                    _zeremWithdraw(_ZEREM_ALICE, _ZEREM_ALICE, _ZEREM_STAKE);
                }
                overRecords = _zeremOverRecords(wayIn);
                _ZEREM_VM.revertToState(snapshot);
            }
            if (overRecords) _zeremFail(_zeremWaysIn[wayIn].name, "more was recorded as inflow than arrived");
        }
    }

    function _zeremOverRecords(uint256 wayIn) private returns (bool) {
        zeremFund(_ZEREM_ALICE, 2 * _ZEREM_SMALL);
        ZeremReading memory before = _zeremRead();
        int256[2] memory held = [int256(holdings(_zeremToken)), int256(_zeremBalanceOf(_ZEREM_ALICE))];
        uint256 lockCount = _zeremInstance.lockCount();
        try this.zeremPayAs(false, wayIn, _ZEREM_ALICE, _ZEREM_SMALL) {} catch {
            this.zeremStopActing();
        }

        uint256 arrived = _zeremRise(held[0], int256(holdings(_zeremToken)));
        // A protocol that burns what comes in, or passes it on, holds no more than before.
        if (arrived == 0) arrived = _zeremRise(int256(_zeremBalanceOf(_ZEREM_ALICE)), held[1]);
        // A liquidation pays out as well. If that is locked, it spends nothing of what was recorded.
        arrived += _zeremEscrowedSince(lockCount);
        return _zeremRead().available - before.available > int256(arrived) + _zeremRefillSince(before);
    }

    function _zeremStartWithCredit(string memory kind) private {
        _zeremStartOn(kind, 0);
        _zeremDeposit(_ZEREM_ALICE, _ZEREM_DEPOSIT);
        _zeremTurnCreditOn();
    }

    /// @dev Only after the first deposit, whose credit would fill the cap and hide any more.
    function _zeremTurnCreditOn() private {
        Policy memory policy = _zeremInstance.getPolicy(_zeremToken);
        policy.limits.inflowCreditSec = 90 days;
        _ZEREM_VM.prank(_ZEREM_OWNER);
        uint256 changeId = _zeremInstance.queuePolicy(policy);
        _ZEREM_VM.warp(_ZEREM_VM.getBlockTimestamp() + _zeremInstance.configDelaySec());
        _ZEREM_VM.prank(_ZEREM_OWNER);
        _zeremInstance.applyChange(changeId);
    }

    function _zeremRecordsDeposits() private returns (bool records) {
        uint256 snapshot = _ZEREM_VM.snapshotState();
        _zeremPay(false, 0, _ZEREM_ALICE, _ZEREM_STAKE);
        records = _zeremInstance.instantAvailable(_zeremToken) > _ZEREM_BUDGET;
        _ZEREM_VM.revertToState(snapshot);
    }

    /// @dev Not every pair makes sense, since nothing can be repaid after a withdrawal. But a way in must work in one.
    /// @param records Whether the protocol uses credit at all. If not, every such loop spends the budget.
    function _zeremPairsOf(uint256 wayIn, bool records) private {
        ZeremVerdict memory verdict;
        bool worked;
        for (uint256 i; i < 2 * _zeremWaysOut.length; ++i) {
            _zeremWayOut = i / 2;
            bool inFirst = i % 2 == 0;
            verdict = _zeremPair(wayIn, inFirst);
            worked = worked || !verdict.last.reverted;
            // Recording is optional, so only ways that were named answer for a budget that falls.
            verdict.lowered = verdict.lowered && records && (wayIn != 0 || _zeremWayOut != 0);
            _zeremReport(verdict, _zeremNameOfPair(wayIn, inFirst));
        }
        if (worked || wayIn == 0) return;
        _zeremFail(_zeremWaysIn[wayIn].name, string.concat("every try ", _zeremDescribe(verdict.last.revertData)));
    }

    function _zeremPair(uint256 wayIn, bool inFirst) private returns (ZeremVerdict memory verdict) {
        uint256 snapshot = _ZEREM_VM.snapshotState();
        ZeremOutcome memory last = _zeremPrepare(_ZEREM_ALICE, _ZEREM_STAKE);
        ZeremReading memory before = _zeremRead();
        if (inFirst && !last.reverted) last = _zeremPay(false, wayIn, _ZEREM_ALICE, _ZEREM_STAKE);
        if (!last.reverted) last = _zeremWithdraw(_ZEREM_ALICE, _ZEREM_ALICE, _ZEREM_STAKE);
        if (!inFirst && !last.reverted) last = _zeremPay(false, wayIn, _ZEREM_ALICE, _ZEREM_STAKE);
        verdict = _zeremJudge(before, last);
        _ZEREM_VM.revertToState(snapshot);
    }

    /// @dev It must work with a small amount, and may refuse a large one.
    function _zeremNamedLoop(uint256 index) private {
        uint256[2] memory amounts = [_ZEREM_SMALL, _ZEREM_LARGE];
        for (uint256 i; i < amounts.length; ++i) {
            uint256 snapshot = _ZEREM_VM.snapshotState();
            ZeremReading memory before = _zeremRead();
            ZeremVerdict memory verdict = _zeremJudge(before, _zeremPay(true, index, _ZEREM_ALICE, amounts[i]));
            _ZEREM_VM.revertToState(snapshot);

            _zeremReport(verdict, _zeremLoops[index].name);
            if (i != 0 || !verdict.last.reverted) continue;
            _zeremFail(_zeremLoops[index].name, string.concat("a loop ", _zeremDescribe(verdict.last.revertData)));
        }
    }

    function _zeremReport(ZeremVerdict memory verdict, string memory name) private {
        if (verdict.raised) {
            _zeremFail(name, "a loop raised instantAvailable for free. Record an inflow only if its outflow is routed");
        } else if (verdict.lowered) {
            _zeremFail(name, "a loop lowered instantAvailable. Record what comes back if what went out is routed");
        }
    }

    function _zeremJudge(
        ZeremReading memory before,
        ZeremOutcome memory last
    ) private view returns (ZeremVerdict memory verdict) {
        verdict.last = last;
        if (last.reverted) return verdict;

        ZeremReading memory afterwards = _zeremRead();
        // What the user paid, such as a fee, is real inflow. It may be recorded or not.
        int256 cost = before.outside - afterwards.outside;
        int256 change = afterwards.available - before.available;
        verdict.raised = change > (cost > 0 ? cost : int256(0)) + _zeremRefillSince(before);
        verdict.lowered = change < (cost < 0 ? cost : int256(0));
    }

    function _zeremRefillSince(ZeremReading memory before) private view returns (int256) {
        return int256((_ZEREM_BUDGET * (_ZEREM_VM.getBlockTimestamp() - before.time)) / 1 days) + 1;
    }

    function _zeremRead() private view returns (ZeremReading memory) {
        int256 available = int256(_zeremInstance.instantAvailable(_zeremToken));
        return ZeremReading(available, _zeremOutside(), _ZEREM_VM.getBlockTimestamp());
    }

    function _zeremNameOfPair(uint256 wayIn, bool inFirst) private view returns (string memory) {
        (string memory into, string memory outOf) = (_zeremWaysIn[wayIn].name, _zeremWaysOut[_zeremWayOut].name);
        return inFirst ? string.concat(into, " then ", outOf) : string.concat(outOf, " then ", into);
    }
}
