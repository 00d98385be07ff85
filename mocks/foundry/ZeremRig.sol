// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {IZerem, NATIVE, Policy, Setup} from "../../contracts/interfaces/IZerem.sol";
import {ZeremDeployer} from "../../contracts/libraries/ZeremDeployer.sol";
import {FalseReturningToken} from "../tokens/FalseReturningToken.sol";
import {FeeToken} from "../tokens/FeeToken.sol";
import {HookToken} from "../tokens/HookToken.sol";
import {NoReturnToken} from "../tokens/NoReturnToken.sol";
import {StandardToken} from "../tokens/StandardToken.sol";
import {IZeremCheats, ZEREM_CHEATS} from "./IZeremCheats.sol";
import {ZeremReverts} from "./ZeremReverts.sol";

/// @title How `ZeremIntegrationTest` drives your protocol
/// @notice The functions to override are here. Every other name begins with `zerem`, so that none clashes with yours.
abstract contract ZeremRig {
    /// @dev What a withdrawal did. Amounts are in the token.
    struct ZeremOutcome {
        bool reverted;
        bytes revertData;
        uint256 left; // What everyone outside the protocol gained, escrows included.
        uint256 received; // What the recipient and the caller gained.
        uint256 escrowed; // What the escrows of new locks hold.
        uint256 spent; // How far `instantAvailable` fell.
    }

    struct ZeremExit {
        string name;
        function(address, address, uint256) internal prepare;
        function(address, address, address, uint256) internal run;
    }

    /// @dev A way in, or a loop.
    struct ZeremPayment {
        string name;
        function(address, address, uint256) internal run;
    }

    IZeremCheats internal constant _ZEREM_VM = ZEREM_CHEATS;
    uint256 internal constant _ZEREM_THRESHOLD = 1_000e18;
    uint256 internal constant _ZEREM_BUDGET = 5_000e18;
    uint256 internal constant _ZEREM_DEPOSIT = 1_000_000e18;
    // Uneven amounts, so that rounding shows.
    uint256 internal constant _ZEREM_SMALL = _ZEREM_THRESHOLD / 10 + 7;
    uint256 internal constant _ZEREM_LARGE = _ZEREM_THRESHOLD * 10 + 7;
    address internal constant _ZEREM_OWNER = address(0x2E1E0001);
    address internal constant _ZEREM_RESOLVER = address(0x2E1E0002);
    address internal constant _ZEREM_ALICE = address(0x2E1E00A1);
    address internal constant _ZEREM_BOB = address(0x2E1E00B0);
    /// @dev The origin of every call that a contract makes.
    address internal constant _ZEREM_RELAYER = address(0x2E1E0003);

    IZerem internal _zeremInstance;
    address internal _zeremToken;
    address internal _zeremProtocol;
    string internal _zeremKind = "standard";
    /// @dev The first way out is `withdraw`, and the first way in is `deposit`.
    ZeremExit[] internal _zeremWaysOut;
    ZeremPayment[] internal _zeremWaysIn;
    ZeremPayment[] internal _zeremLoops;
    /// @dev The way out that is being tried.
    uint256 internal _zeremWayOut;

    uint256 private _zeremMinted;
    string private _zeremFailures;
    mapping(string => bool) private _zeremHasFailed;

    /// @dev External so that a revert can be caught, and so that the memory of a deployment is given back.
    function zeremDeployAll(uint256 inflowCreditSec) external {
        Setup memory setup = ZeremDeployer.defaultSetup(_ZEREM_OWNER, _ZEREM_RESOLVER, _ZEREM_RESOLVER);
        setup.gasStipend = 2_000_000; // Room to re-enter.
        setup.configDelaySec = 1 hours; // The least, so that no price of the protocol goes stale over a change.
        Policy memory policy = ZeremDeployer.addPolicy(setup, _zeremToken, _ZEREM_THRESHOLD, _ZEREM_BUDGET);
        policy.limits.inflowCreditSec = inflowCreditSec;
        _zeremInstance = ZeremDeployer.deploy(setup);
        _zeremProtocol = deploy(_zeremInstance, _zeremToken);

        _ZEREM_VM.prank(_ZEREM_OWNER);
        _zeremInstance.initSenders(ZeremDeployer.only(_zeremProtocol));
    }

    /// @dev External so that a revert can be caught.
    function zeremDepositAs(address from, uint256 amount) external returns (uint256 credited) {
        zeremActAs(from);
        credited = deposit(_zeremToken, from, amount);
        _ZEREM_VM.stopPrank();
    }

    /// @dev External so that a revert can be caught.
    function zeremWithdrawAs(address from, address to, uint256 amount) external {
        zeremActAs(from);
        _zeremWaysOut[_zeremWayOut].run(_zeremToken, from, to, amount);
        _ZEREM_VM.stopPrank();
    }

    /// @dev External so that a revert can be caught.
    function zeremPrepareAs(address from, uint256 amount) external {
        zeremActAs(from);
        _zeremWaysOut[_zeremWayOut].prepare(_zeremToken, from, amount);
        _ZEREM_VM.stopPrank();
    }

    /// @dev External so that a revert can be caught.
    function zeremPayAs(bool isLoop, uint256 index, address from, uint256 amount) external {
        zeremActAs(from);
        (isLoop ? _zeremLoops : _zeremWaysIn)[index].run(_zeremToken, from, amount);
        _ZEREM_VM.stopPrank();
    }

    /// @dev Ends the prank that a revert left behind. External because a prank can be ended only at its own depth.
    function zeremStopActing() external {
        _ZEREM_VM.stopPrank();
    }

    /// @notice Deploys a fresh protocol that uses `zerem` and accepts `token`, which may be `NATIVE`.
    /// @return protocol The contract that calls Zerem and holds the funds.
    function deploy(IZerem zerem, address token) internal virtual returns (address protocol);

    /// @notice Deposits `amount`. Your calls are made as `from`, who holds it and has approved the protocol.
    /// @return credited What your protocol credited `from` with, in the token.
    function deposit(address token, address from, uint256 amount) internal virtual returns (uint256 credited);

    /// @notice Withdraws `amount`. Your calls are made as `from`. If your protocol pays only its caller, ignore `to`.
    function withdraw(address token, address from, address to, uint256 amount) internal virtual;

    /// @notice Names the protocol's other ways in and out, with `zeremWayOut`, `zeremWayIn` and `zeremLoop`. It runs
    /// after each `deploy`, and is given the same token.
    function zeremWays(address) internal virtual {}

    /// @notice Whether the protocol claims to handle "standard", "native", "fee", "noReturn", "falseReturning" or
    /// "hooks". The tests pass over a kind for which this is false.
    function supportsKind(string memory) internal view virtual returns (bool) {
        return true;
    }

    /// @notice Whether the protocol refuses a payout instead of locking it, with an error other than `sendOrRevert`'s.
    function instantOnly() internal view virtual returns (bool) {
        return false;
    }

    /// @notice Whether a call with this selector claims no payment, and so may be made while a payout is locked.
    function zeremIsHarmless(bytes4) internal view virtual returns (bool) {
        return false;
    }

    /// @notice What the protocol holds. Add any other address of its own, such as a treasury.
    function holdings(address) internal view virtual returns (uint256) {
        return _zeremBalanceOf(_zeremProtocol);
    }

    /// @notice Adds a way out, such as a loan.
    /// @param run As `withdraw`. It must pay about `amount` of `token`.
    function zeremWayOut(string memory name, function(address, address, address, uint256) internal run) internal {
        zeremWayOut(name, _zeremNothing, run);
    }

    /// @notice Adds a way out that needs a position first, such as the return of collateral.
    /// @param prepare Runs before each `run`, with the arguments of `deposit`. What it moves is not judged.
    function zeremWayOut(
        string memory name,
        function(address, address, uint256) internal prepare,
        function(address, address, address, uint256) internal run
    ) internal {
        _zeremWaysOut.push(ZeremExit(name, prepare, run));
    }

    /// @notice Adds a way in, such as a repayment. It is tried before and after each way out.
    /// @param run As `deposit`, but it returns nothing.
    function zeremWayIn(string memory name, function(address, address, uint256) internal run) internal {
        _zeremWaysIn.push(ZeremPayment(name, run));
    }

    /// @notice Adds a round trip, such as a flash loan.
    /// @param run Takes `amount` out and brings it back. It has the arguments of `deposit`.
    function zeremLoop(string memory name, function(address, address, uint256) internal run) internal {
        _zeremLoops.push(ZeremPayment(name, run));
    }

    /// @notice Makes your next calls as `user`, for a way that needs a second party.
    function zeremActAs(address user) internal {
        _ZEREM_VM.stopPrank();
        _ZEREM_VM.startPrank(user, user.code.length == 0 ? user : _ZEREM_RELAYER);
    }

    /// @notice Gives `user` this much of the token, and has them approve the protocol. Follow it with `zeremActAs`.
    function zeremFund(address user, uint256 amount) internal {
        _ZEREM_VM.stopPrank();
        if (_zeremToken == NATIVE) return _ZEREM_VM.deal(user, user.balance + amount);

        NoReturnToken token = NoReturnToken(_zeremToken);
        token.mint(user, amount);
        _zeremMinted += amount;
        if (token.allowance(user, _zeremProtocol) != 0) return;
        _ZEREM_VM.prank(user);
        token.approve(_zeremProtocol, type(uint256).max);
    }

    /// @dev A test is one transaction, so credit above the cap would never lapse. Only the tests of credit turn it on.
    function _zeremStart(address token, uint256 inflowCreditSec) internal {
        _zeremToken = token;
        try this.zeremDeployAll(inflowCreditSec) {} catch (bytes memory data) {
            _zeremAbort("deploy", data);
        }

        delete _zeremWaysOut;
        delete _zeremWaysIn;
        delete _zeremLoops;
        zeremWayOut("withdraw", withdraw);
        zeremWayIn("deposit", _zeremDepositOnly);
        zeremWays(token);
    }

    /// @dev Starts on a new token of this kind.
    function _zeremStartOn(string memory kind, uint256 inflowCreditSec) internal {
        _zeremKind = kind;
        _zeremStart(_zeremNewToken(keccak256(bytes(kind))), inflowCreditSec);
    }

    /// @dev Gives `from` the funds, and deposits them.
    function _zeremDeposit(address from, uint256 amount) internal returns (uint256 credited) {
        zeremFund(from, _zeremToken == NATIVE ? amount : 2 * amount);
        try this.zeremDepositAs(from, amount) returns (uint256 answer) {
            return answer;
        } catch (bytes memory data) {
            _zeremAbort("deposit", data);
        }
    }

    /// @dev Sets up what the way out needs. The outcome says only whether that reverted.
    function _zeremPrepare(address from, uint256 amount) internal returns (ZeremOutcome memory outcome) {
        if (_zeremWayOut == 0) return outcome;

        zeremFund(from, 4 * amount);
        try this.zeremPrepareAs(from, amount) {} catch (bytes memory data) {
            return _zeremReverted(data);
        }
    }

    /// @dev Takes a way in, or a loop. The outcome says only whether that reverted.
    function _zeremPay(
        bool isLoop,
        uint256 index,
        address from,
        uint256 amount
    ) internal returns (ZeremOutcome memory outcome) {
        zeremFund(from, 2 * amount);
        try this.zeremPayAs(isLoop, index, from, amount) {} catch (bytes memory data) {
            return _zeremReverted(data);
        }
    }

    function _zeremWithdraw(address from, address to, uint256 amount) internal returns (ZeremOutcome memory outcome) {
        int256 outside = _zeremOutside();
        uint256[2] memory held = [_zeremBalanceOf(from), _zeremBalanceOf(to)];
        uint256 available = _zeremInstance.instantAvailable(_zeremToken);
        uint256 lockId = _zeremInstance.lockCount();

        try this.zeremWithdrawAs(from, to, amount) {} catch (bytes memory data) {
            return _zeremReverted(data);
        }

        outcome.left = _zeremRise(outside, _zeremOutside());
        outcome.received = _zeremRise(int256(held[0]), int256(_zeremBalanceOf(from)));
        if (to != from) outcome.received += _zeremRise(int256(held[1]), int256(_zeremBalanceOf(to)));
        outcome.spent = _zeremRise(int256(_zeremInstance.instantAvailable(_zeremToken)), int256(available));
        outcome.escrowed = _zeremEscrowedSince(lockId);
    }

    /// @dev What the escrows of the locks after this one hold.
    function _zeremEscrowedSince(uint256 lockId) internal view returns (uint256 escrowed) {
        while (lockId < _zeremInstance.lockCount())
            escrowed += _zeremBalanceOf(_zeremInstance.getLock(++lockId).escrow);
    }

    /// @dev Notes a way's first failure, so that one run names every way that is at fault.
    function _zeremFail(string memory way, string memory problem) internal {
        if (_zeremHasFailed[way]) return;

        _zeremHasFailed[way] = true;
        string memory kind = string.concat('"', _zeremKind, '"');
        _zeremFailures = string.concat(_zeremFailures, "zerem: ", way, ", on the kind ", kind, ": ", problem, ".\n");
    }

    /// @dev Ends a test, and fails it if any failure was noted.
    function _zeremConclude() internal view {
        if (bytes(_zeremFailures).length == 0) return;
        revert(string.concat(_zeremFailures, "To skip a kind that you do not handle, override supportsKind"));
    }

    function _zeremDescribe(bytes memory revertData) internal view returns (string memory) {
        return string.concat("reverted with ", ZeremReverts.describe(revertData, _zeremProtocol));
    }

    /// @dev What everyone outside the protocol holds, up to a constant. The protocol's minting counts as leaving.
    function _zeremOutside() internal view returns (int256) {
        uint256 supply = _zeremToken == NATIVE ? 0 : NoReturnToken(_zeremToken).totalSupply();
        return int256(supply) - int256(_zeremMinted) - int256(holdings(_zeremToken));
    }

    function _zeremBalanceOf(address holder) internal view returns (uint256) {
        return _zeremToken == NATIVE ? holder.balance : NoReturnToken(_zeremToken).balanceOf(holder);
    }

    function _zeremRise(int256 before, int256 afterwards) internal pure returns (uint256) {
        return afterwards > before ? uint256(afterwards - before) : 0;
    }

    function _zeremAbort(string memory way, bytes memory revertData) private {
        this.zeremStopActing();
        _zeremFail(way, string.concat("it ", _zeremDescribe(revertData)));
        _zeremConclude();
    }

    function _zeremReverted(bytes memory data) private returns (ZeremOutcome memory outcome) {
        this.zeremStopActing();
        (outcome.reverted, outcome.revertData) = (true, data);
    }

    function _zeremNewToken(bytes32 kind) private returns (address) {
        if (kind == keccak256("native")) return NATIVE;
        if (kind == keccak256("standard")) return address(new StandardToken("MOCK", 18));
        if (kind == keccak256("noReturn")) return address(new NoReturnToken("MOCK", 18));
        if (kind == keccak256("falseReturning")) return address(new FalseReturningToken("MOCK", 18));
        if (kind == keccak256("hooks")) return address(new HookToken("MOCK", 18));

        FeeToken token = new FeeToken("MOCK", 18);
        token.setRule(FeeToken.Rule(1, 100, false, 0, 0, type(uint256).max, false));
        return address(token);
    }

    function _zeremDepositOnly(address token, address from, uint256 amount) private {
        deposit(token, from, amount);
    }

    function _zeremNothing(address, address, uint256) private {}
}
