// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {NATIVE} from "../../contracts/interfaces/IZerem.sol";
import {IZeremErrors} from "../../contracts/interfaces/IZeremErrors.sol";
import {IZeremParcel, ParcelLabel} from "../../contracts/interfaces/IZeremParcel.sol";
import {ZeremLib} from "../../contracts/libraries/ZeremLib.sol";
import {ListeningReceiver} from "../receivers/ListeningReceiver.sol";
import {ReentrantReceiver} from "../receivers/ReentrantReceiver.sol";
import {RevertingReceiver} from "../receivers/RevertingReceiver.sol";
import {FalseReturningToken} from "../tokens/FalseReturningToken.sol";
import {HookToken} from "../tokens/HookToken.sol";
import {IZeremCheats, ZEREM_CALL} from "./IZeremCheats.sol";
import {ZeremCoverageTest} from "./ZeremCoverageTest.sol";
import {ZeremLoopTest} from "./ZeremLoopTest.sol";
import {ZeremRig} from "./ZeremRig.sol";

/// @title The main scenarios of `checkIntegration`, as tests for `forge test`
/// @notice Inherit it, and override `deploy`, `deposit` and `withdraw`: see `ZeremRig`. It needs no forge-std, and can
/// be inherited beside its `Test`.
abstract contract ZeremIntegrationTest is ZeremRig, ZeremLoopTest, ZeremCoverageTest {
    function test_zerem_paysSmallWithdrawalsAtOnce() external {
        _zeremOnEach(["standard", "native", "noReturn"], _zeremInstant);
    }

    function test_zerem_locksLargeWithdrawals() external {
        _zeremOnEach(["standard", "native", "noReturn"], _zeremLocked);
    }

    function test_zerem_limitsATheft() external {
        _zeremOnEach(["standard", "native", ""], _zeremTheft);
    }

    function test_zerem_hasNoShortcut() external {
        _zeremOnEach(["standard", "native", ""], _zeremShortcuts);
    }

    function test_zerem_paysNobodyDuringAHalt() external {
        _zeremOnEach(["standard", "native", ""], _zeremHalt);
    }

    function test_zerem_tellsNobodyWhileLocked() external {
        _zeremOnEach(["standard", "native", ""], _zeremSilence);
    }

    function test_zerem_survivesReentry() external {
        _zeremOnEach(["native", "hooks", ""], _zeremReentry);
    }

    function test_zerem_survivesAReceiverThatRefuses() external {
        _zeremOnEach(["native", "", ""], _zeremRefusal);
    }

    function test_zerem_noticesAFalseReturn() external {
        _zeremOnEach(["falseReturning", "", ""], _zeremFalseReturn);
    }

    function test_zerem_creditsAndRecordsOnlyWhatArrived() external {
        string[3] memory kinds = ["standard", "native", "fee"];
        for (uint256 i; i < kinds.length; ++i) {
            if (!supportsKind(kinds[i])) continue;
            _zeremStartOn(kinds[i], 90 days);
            _zeremCredit();
            _zeremRecordsOfWaysIn(kinds[i]);
        }
        _zeremConclude();
    }

    /// @dev Runs a scenario for each way out on each kind, always on a fresh protocol.
    function _zeremOnEach(string[3] memory kinds, function() internal scenario) private {
        require(supportsKind("standard") || supportsKind("native"), "zerem: the attacks need standard or native");
        for (uint256 i; i < kinds.length; ++i) {
            if (bytes(kinds[i]).length == 0 || !supportsKind(kinds[i])) continue;
            for (_zeremWayOut = 0; _zeremWayOut == 0 || _zeremWayOut < _zeremWaysOut.length; ++_zeremWayOut) {
                _zeremStartOn(kinds[i], 0);
                _zeremDeposit(_ZEREM_ALICE, _ZEREM_DEPOSIT);
                scenario();
            }
        }
        _zeremConclude();
    }

    function _zeremInstant() private {
        ZeremOutcome memory outcome = _zeremPayout(_ZEREM_ALICE, _ZEREM_BOB, _ZEREM_SMALL);
        _zeremExpectSuccess(outcome);
        _zeremExpect(
            outcome.received > 0,
            "a small payout left nobody with more of the token. Pay that token, and pay in only while you prepare"
        );
        _zeremExpect(outcome.received == outcome.spent, "route exactly the amount that you send");
    }

    function _zeremLocked() private {
        uint256 firstLockId = _zeremInstance.lockCount() + 1;
        ZeremOutcome memory outcome = _zeremPayout(_ZEREM_ALICE, _ZEREM_BOB, _ZEREM_LARGE);
        if (_zeremRefusesLocks(outcome)) return;
        if (outcome.reverted) {
            string memory problem = string.concat("a large payout ", _zeremDescribe(outcome.revertData));
            return _zeremExpect(false, string.concat(problem, ". If it is meant to, override instantOnly()"));
        }
        if (outcome.escrowed == 0) return _zeremExpect(false, "a large payout put nothing in an escrow");

        _ZEREM_VM.warp(_ZEREM_VM.getBlockTimestamp() + 2 days);
        bool paid;
        for (uint256 lockId = firstLockId; lockId <= _zeremInstance.lockCount(); ++lockId) {
            address beneficiary = _zeremInstance.getLock(lockId).beneficiary;
            address user = _zeremUserBehind(beneficiary);
            if (user != _ZEREM_ALICE && user != _ZEREM_BOB) continue;

            uint256 before = _zeremBalanceOf(beneficiary);
            try _zeremInstance.unlockFor(lockId) {} catch {}
            paid = paid || _zeremBalanceOf(beneficiary) > before;
        }
        _zeremExpect(paid, "the lock paid neither the recipient nor the caller");
    }

    function _zeremTheft() private {
        uint256 stolen = _zeremPayout(_ZEREM_ALICE, _ZEREM_BOB, _ZEREM_DEPOSIT / 2).received;
        for (uint160 i; i < 15; ++i) {
            stolen += _zeremPayout(_ZEREM_ALICE, address(0x2E1E1000 + i), _ZEREM_THRESHOLD - 1e18).received;
        }
        _zeremExpect(stolen <= _ZEREM_BUDGET, "a thief got more than the budget");
    }

    function _zeremShortcuts() private {
        address wallet = address(new ReentrantReceiver());
        uint256 credited = _zeremDeposit(_ZEREM_BOB, 10 * _ZEREM_LARGE);
        _zeremPayout(_ZEREM_BOB, address(0x2E1E2000), credited);
        _zeremDeposit(wallet, 10 * _ZEREM_LARGE);

        uint256[5] memory amounts = [_ZEREM_LARGE, _ZEREM_THRESHOLD, _ZEREM_SMALL, 1e18, 1];
        for (uint256 i; i < amounts.length; ++i) {
            _zeremPayout(_ZEREM_ALICE, _ZEREM_ALICE, amounts[i]);
            _zeremPayout(_ZEREM_ALICE, wallet, amounts[i]);
            _zeremPayout(wallet, _ZEREM_BOB, amounts[i]);
            _zeremPayout(wallet, wallet, amounts[i]);
        }
        _ZEREM_VM.warp(block.timestamp + 366 days);
        _zeremPayout(_ZEREM_ALICE, _ZEREM_BOB, _ZEREM_LARGE);
        // Many protocols take the largest amount to mean "all of it", on a path of its own.
        _zeremPrepare(_ZEREM_ALICE, _ZEREM_LARGE);
        _zeremExpectRouted(_zeremWithdraw(_ZEREM_ALICE, _ZEREM_BOB, type(uint256).max));
    }

    function _zeremHalt() private {
        _ZEREM_VM.prank(_ZEREM_RESOLVER);
        _zeremInstance.haltAll();
        _zeremPayout(_ZEREM_ALICE, _ZEREM_BOB, _ZEREM_SMALL);
        _zeremPayout(_ZEREM_ALICE, _ZEREM_ALICE, _ZEREM_SMALL);
    }

    function _zeremSilence() private {
        ListeningReceiver listener = new ListeningReceiver();
        listener.listen(_zeremToken, "");
        _zeremExpectNoCall(_ZEREM_ALICE, address(listener));
        _zeremDeposit(address(listener), 10 * _ZEREM_LARGE);
        _zeremExpectNoCall(address(listener), address(listener));
    }

    function _zeremExpectNoCall(address from, address to) private {
        if (_zeremPrepare(from, _ZEREM_LARGE).reverted) return;

        _ZEREM_VM.startStateDiffRecording();
        ZeremOutcome memory outcome = _zeremWithdraw(from, to, _ZEREM_LARGE);
        IZeremCheats.Access[] memory accesses = _ZEREM_VM.stopAndReturnStateDiff();
        // A payout that reverted counts too, since the protocol may only have wanted another answer to its call.
        if (outcome.reverted ? _zeremRefusesLocks(outcome) : outcome.escrowed == 0) return;

        for (uint256 i; i < accesses.length; ++i) {
            IZeremCheats.Access memory access = accesses[i];
            if (access.kind != ZEREM_CALL || access.account != to || access.data.length == 0) continue;

            bytes4 selector = bytes4(access.data);
            string memory problem = string.concat(
                "it called ",
                _ZEREM_VM.toString(abi.encodePacked(selector)),
                " on the recipient while the payout was locked. ",
                'If that says "you were paid", pay with _sendAndTell. If not, override zeremIsHarmless'
            );
            _zeremExpect(zeremIsHarmless(selector), problem);
        }
    }

    function _zeremReentry() private {
        // A protocol that pays the same withdrawal twice in turn keeps no books that re-entry could get round.
        uint256 credited = _zeremDeposit(_ZEREM_BOB, _ZEREM_SMALL);
        _zeremPrepare(_ZEREM_BOB, credited);
        uint256 due = _zeremWithdraw(_ZEREM_BOB, _ZEREM_BOB, credited).left;
        if (_zeremWithdraw(_ZEREM_BOB, _ZEREM_BOB, credited).left > 0) return;

        ReentrantReceiver attacker = new ReentrantReceiver();
        address account = address(attacker);
        credited = _zeremDeposit(account, _ZEREM_SMALL);
        _zeremPrepare(account, credited);
        if (_zeremToken != NATIVE) HookToken(_zeremToken).setHooks(account, attacker);
        attacker.arm(address(this), abi.encodeCall(this.zeremWithdrawAs, (account, account, credited)));
        uint256 taken = _zeremWithdraw(account, account, credited).left;
        _zeremExpect(
            taken <= _ZEREM_SMALL || taken <= due,
            "a contract withdrew twice by re-entering. Update your books before you pay"
        );
    }

    function _zeremRefusal() private {
        if (_zeremWayOut != 0) return;
        if (_zeremRefusesLocks(_zeremPayout(_ZEREM_ALICE, _ZEREM_BOB, _ZEREM_LARGE))) return;

        address receiver = address(new RevertingReceiver());
        _zeremDeposit(receiver, _ZEREM_LARGE);
        ZeremOutcome memory outcome = _zeremPayout(receiver, receiver, _ZEREM_SMALL);
        // `sendFor` passes a refusal on, which loses nothing.
        if (bytes4(outcome.revertData) == IZeremErrors.ZeremTransferFailed.selector) return;
        _zeremExpectSuccess(outcome);
        _zeremExpect(outcome.escrowed > 0, "a payout that its receiver refused is in no escrow");
    }

    function _zeremFalseReturn() private {
        _zeremPrepare(_ZEREM_ALICE, _ZEREM_SMALL);
        FalseReturningToken(_zeremToken).setFailing(true);
        _zeremExpect(
            _zeremWithdraw(_ZEREM_ALICE, _ZEREM_BOB, _ZEREM_SMALL).reverted,
            "a transfer that returned false passed for paid"
        );
        try this.zeremDepositAs(_ZEREM_ALICE, _ZEREM_SMALL) returns (uint256 credited) {
            if (credited != 0) _zeremFail("deposit", "a deposit that returned false was credited");
        } catch {
            this.zeremStopActing();
        }
    }

    function _zeremCredit() private {
        uint256 held = holdings(_zeremToken);
        uint256 credited = _zeremDeposit(_ZEREM_ALICE, _ZEREM_SMALL);
        // A protocol that burns deposits, or passes them on, holds no more than before.
        uint256 arrived = holdings(_zeremToken) > held ? holdings(_zeremToken) - held : _ZEREM_SMALL;
        uint256 recorded = _zeremInstance.instantAvailable(_zeremToken) - _ZEREM_BUDGET;
        if (credited > arrived) _zeremFail("deposit", "more was credited than arrived");
        if (recorded > arrived) _zeremFail("deposit", "more was recorded as inflow than arrived");

        ZeremOutcome memory outcome = _zeremWithdraw(_ZEREM_ALICE, _ZEREM_ALICE, credited);
        _zeremExpect(outcome.left <= outcome.spent, "a loop of a deposit and a withdrawal raised instantAvailable");
    }

    function _zeremPayout(address from, address to, uint256 amount) private returns (ZeremOutcome memory outcome) {
        outcome = _zeremPrepare(from, amount);
        if (outcome.reverted) return outcome;

        outcome = _zeremWithdraw(from, to, amount);
        _zeremExpectRouted(outcome);
    }

    /// @dev All that left the protocol was paid out of the budget, or is in an escrow.
    function _zeremExpectRouted(ZeremOutcome memory outcome) private {
        _zeremExpect(outcome.received <= outcome.spent, "someone was paid at once without Zerem's consent");
        _zeremExpect(outcome.left <= outcome.spent + outcome.escrowed, "more left the protocol than was routed");
    }

    function _zeremExpectSuccess(ZeremOutcome memory outcome) private {
        if (outcome.reverted) _zeremExpect(false, string.concat("a small payout ", _zeremDescribe(outcome.revertData)));
    }

    function _zeremExpect(bool holds, string memory problem) private {
        if (!holds) _zeremFail(_zeremWaysOut[_zeremWayOut].name, problem);
    }

    /// @dev The recipient of a parcel, or else the beneficiary itself.
    function _zeremUserBehind(address beneficiary) private view returns (address) {
        if (beneficiary.code.length == 0) return beneficiary;
        try IZeremParcel(beneficiary).getLabel() returns (ParcelLabel memory label) {
            return label.to;
        } catch {
            return beneficiary;
        }
    }

    function _zeremRefusesLocks(ZeremOutcome memory outcome) private view returns (bool) {
        return outcome.reverted && (instantOnly() || bytes4(outcome.revertData) == ZeremLib.ZeremNotInstant.selector);
    }
}
