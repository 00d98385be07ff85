// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {NATIVE} from "../../contracts/interfaces/IZerem.sol";
import {IZeremErrors} from "../../contracts/interfaces/IZeremErrors.sol";
import {ZeremLib} from "../../contracts/libraries/ZeremLib.sol";
import {ReentrantReceiver} from "../receivers/ReentrantReceiver.sol";
import {RevertingReceiver} from "../receivers/RevertingReceiver.sol";
import {FalseReturningToken} from "../tokens/FalseReturningToken.sol";
import {FeeToken} from "../tokens/FeeToken.sol";
import {HookToken} from "../tokens/HookToken.sol";
import {NoReturnToken} from "../tokens/NoReturnToken.sol";
import {StandardToken} from "../tokens/StandardToken.sol";
import {ZeremRig} from "./ZeremRig.sol";

/// @title The main scenarios of `checkIntegration`, as tests for `forge test`
/// @notice Inherit it, and override `deploy`, `deposit` and `withdraw`: see `ZeremRig`. It needs no forge-std, and can
/// be inherited beside its `Test`.
abstract contract ZeremIntegrationTest is ZeremRig {
    // Uneven amounts, so that rounding shows.
    uint256 private constant _SMALL = _ZEREM_THRESHOLD / 10 + 7;
    uint256 private constant _LARGE = _ZEREM_THRESHOLD * 10 + 7;
    uint256 private constant _DEPOSIT = 1_000_000e18;
    address private constant _ALICE = address(0x2E1E00A1);
    address private constant _BOB = address(0x2E1E00B0);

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
            _zeremStart(_zeremTokenOf(kinds[i]), 90 days);
            _zeremCredit();
        }
    }

    function _zeremOnEach(string[3] memory kinds, function() internal scenario) private {
        require(supportsKind("standard") || supportsKind("native"), "zerem: the attacks need standard or native");
        for (uint256 i; i < kinds.length; ++i) {
            if (bytes(kinds[i]).length == 0 || !supportsKind(kinds[i])) continue;
            _zeremStart(_zeremTokenOf(kinds[i]), 0);
            _zeremDeposit(_ALICE, _DEPOSIT);
            scenario();
        }
    }

    function _zeremInstant() private {
        ZeremOutcome memory outcome = _zeremPayout(_ALICE, _BOB, _SMALL);
        _zeremRequireSuccess(outcome);
        require(
            outcome.received > 0 && outcome.received == outcome.spent,
            "zerem: route exactly the amount that you send"
        );
    }

    function _zeremLocked() private {
        ZeremOutcome memory outcome = _zeremPayout(_ALICE, _BOB, _LARGE);
        if (_zeremRefusesLocks(outcome)) return;
        require(!outcome.reverted, "zerem: a large withdrawal reverted. If it is meant to, override instantOnly()");
        require(outcome.escrowed > 0, "zerem: a large withdrawal put nothing in an escrow");

        uint256 before = _zeremBalanceOf(_ALICE) + _zeremBalanceOf(_BOB);
        _ZEREM_VM.warp(block.timestamp + 2 days);
        _zeremInstance.unlockFor(1);
        uint256 paid = _zeremBalanceOf(_ALICE) + _zeremBalanceOf(_BOB) - before;
        require(paid > 0, "zerem: the lock paid neither the recipient nor the caller");
    }

    function _zeremTheft() private {
        uint256 stolen = _zeremPayout(_ALICE, _BOB, _DEPOSIT / 2).received;
        for (uint160 i; i < 15; ++i) {
            stolen += _zeremPayout(_ALICE, address(0x2E1E1000 + i), _ZEREM_THRESHOLD - 1e18).received;
        }
        require(stolen <= _ZEREM_BUDGET, "zerem: a thief got more than the budget");
    }

    function _zeremShortcuts() private {
        address wallet = address(new ReentrantReceiver());
        uint256 credited = _zeremDeposit(_BOB, 10 * _LARGE);
        _zeremPayout(_BOB, address(0x2E1E2000), credited);
        _zeremDeposit(wallet, 10 * _LARGE);

        uint256[5] memory amounts = [_LARGE, _ZEREM_THRESHOLD, _SMALL, 1e18, 1];
        for (uint256 i; i < amounts.length; ++i) {
            _zeremPayout(_ALICE, _ALICE, amounts[i]);
            _zeremPayout(_ALICE, wallet, amounts[i]);
            _zeremPayout(wallet, _BOB, amounts[i]);
            _zeremPayout(wallet, wallet, amounts[i]);
        }
        _ZEREM_VM.warp(block.timestamp + 366 days);
        _zeremPayout(_ALICE, _BOB, _LARGE);
    }

    function _zeremHalt() private {
        _ZEREM_VM.prank(_ZEREM_RESOLVER);
        _zeremInstance.haltAll();
        _zeremPayout(_ALICE, _BOB, _SMALL);
        _zeremPayout(_ALICE, _ALICE, _SMALL);
    }

    function _zeremReentry() private {
        // A protocol that pays the same withdrawal twice in turn keeps no books that re-entry could get round.
        uint256 credited = _zeremDeposit(_BOB, _SMALL);
        _zeremWithdraw(_BOB, _BOB, credited);
        if (_zeremWithdraw(_BOB, _BOB, credited).left > 0) return;

        ReentrantReceiver attacker = new ReentrantReceiver();
        address account = address(attacker);
        credited = _zeremDeposit(account, _SMALL);
        if (_zeremToken != NATIVE) HookToken(_zeremToken).setHooks(account, attacker);
        attacker.arm(address(this), abi.encodeCall(this.zeremWithdrawAs, (account, account, credited)));
        uint256 taken = _zeremWithdraw(account, account, credited).left;
        require(taken <= _SMALL, "zerem: a contract withdrew twice by re-entering. Update your books before you pay");
    }

    function _zeremRefusal() private {
        if (_zeremRefusesLocks(_zeremPayout(_ALICE, _BOB, _LARGE))) return;

        address receiver = address(new RevertingReceiver());
        _zeremDeposit(receiver, _LARGE);
        ZeremOutcome memory outcome = _zeremPayout(receiver, receiver, _SMALL);
        // `sendFor` passes a refusal on, which loses nothing.
        if (bytes4(outcome.revertData) == IZeremErrors.ZeremTransferFailed.selector) return;
        _zeremRequireSuccess(outcome);
        require(outcome.escrowed > 0, "zerem: a payout that its receiver refused is in no escrow");
    }

    function _zeremFalseReturn() private {
        FalseReturningToken(_zeremToken).setFailing(true);
        require(_zeremWithdraw(_ALICE, _BOB, _SMALL).reverted, "zerem: a transfer that returned false passed for paid");
        try this.zeremDepositAs(_ALICE, _SMALL) returns (uint256 credited) {
            require(credited == 0, "zerem: a deposit that returned false was credited");
        } catch {
            _ZEREM_VM.stopPrank();
        }
    }

    function _zeremCredit() private {
        uint256 held = holdings(_zeremToken);
        uint256 credited = _zeremDeposit(_ALICE, _SMALL);
        // A protocol that burns deposits, or passes them on, holds no more than before.
        uint256 arrived = holdings(_zeremToken) > held ? holdings(_zeremToken) - held : _SMALL;
        uint256 recorded = _zeremInstance.instantAvailable(_zeremToken) - _ZEREM_BUDGET;
        require(credited <= arrived, "zerem: more was credited than arrived");
        require(recorded <= arrived, "zerem: more was recorded as inflow than arrived");

        ZeremOutcome memory outcome = _zeremWithdraw(_ALICE, _ALICE, credited);
        require(outcome.left <= outcome.spent, "zerem: a loop of a deposit and a withdrawal raised instantAvailable");
    }

    /// @dev Withdraws, and checks that all that left the protocol was paid out of the budget or is in an escrow.
    function _zeremPayout(address from, address to, uint256 amount) private returns (ZeremOutcome memory outcome) {
        outcome = _zeremWithdraw(from, to, amount);
        require(outcome.received <= outcome.spent, "zerem: someone was paid at once without Zerem's consent");
        require(outcome.left <= outcome.spent + outcome.escrowed, "zerem: more left the protocol than was routed");
    }

    function _zeremTokenOf(string memory kind) private returns (address) {
        bytes32 name = keccak256(bytes(kind));
        if (name == keccak256("native")) return NATIVE;
        if (name == keccak256("standard")) return address(new StandardToken("MOCK", 18));
        if (name == keccak256("noReturn")) return address(new NoReturnToken("MOCK", 18));
        if (name == keccak256("falseReturning")) return address(new FalseReturningToken("MOCK", 18));
        if (name == keccak256("hooks")) return address(new HookToken("MOCK", 18));

        FeeToken token = new FeeToken("MOCK", 18);
        token.setRule(FeeToken.Rule(1, 100, false, 0, 0, type(uint256).max, false));
        return address(token);
    }

    function _zeremRefusesLocks(ZeremOutcome memory outcome) private view returns (bool) {
        return outcome.reverted && (instantOnly() || bytes4(outcome.revertData) == ZeremLib.ZeremNotInstant.selector);
    }

    /// @dev Fails the test with the protocol's own error.
    function _zeremRequireSuccess(ZeremOutcome memory outcome) private pure {
        bytes memory data = outcome.revertData;
        if (!outcome.reverted) return;
        assembly ("memory-safe") {
            revert(add(data, 0x20), mload(data))
        }
    }
}
