// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {IZerem, NATIVE, Setup} from "../../contracts/interfaces/IZerem.sol";
import {ZeremDeployer} from "../../contracts/libraries/ZeremDeployer.sol";
import {NoReturnToken} from "../tokens/NoReturnToken.sol";

/// @dev The cheatcodes that the rig uses, under a name that does not clash with forge-std's.
interface IZeremCheats {
    function warp(uint256 time) external;
    function deal(address account, uint256 balance) external;
    function prank(address caller) external;
    function startPrank(address caller, address origin) external;
    function stopPrank() external;
}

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

    IZeremCheats internal constant _ZEREM_VM = IZeremCheats(0x7109709ECfa91a80626fF3989D68f67F5b1DD12D);
    uint256 internal constant _ZEREM_THRESHOLD = 1_000e18;
    uint256 internal constant _ZEREM_BUDGET = 5_000e18;
    address internal constant _ZEREM_OWNER = address(0x2E1E0001);
    address internal constant _ZEREM_RESOLVER = address(0x2E1E0002);
    /// @dev The origin of every call that a contract makes.
    address internal constant _ZEREM_RELAYER = address(0x2E1E0003);

    IZerem internal _zeremInstance;
    address internal _zeremToken;
    address internal _zeremProtocol;

    /// @dev External so that a revert can be caught.
    function zeremDepositAs(address from, uint256 amount) external returns (uint256 credited) {
        _zeremActAs(from);
        credited = deposit(_zeremToken, from, amount);
        _ZEREM_VM.stopPrank();
    }

    /// @dev External so that a revert can be caught.
    function zeremWithdrawAs(address from, address to, uint256 amount) external {
        _zeremActAs(from);
        withdraw(_zeremToken, from, to, amount);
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

    /// @notice Whether the protocol claims to handle "standard", "native", "fee", "noReturn", "falseReturning" or
    /// "hooks". The tests pass over a kind for which this is false.
    function supportsKind(string memory) internal view virtual returns (bool) {
        return true;
    }

    /// @notice Whether the protocol refuses a payout instead of locking it, with an error other than `sendOrRevert`'s.
    function instantOnly() internal view virtual returns (bool) {
        return false;
    }

    /// @notice What the protocol holds. Add any other address of its own, such as a treasury.
    function holdings(address) internal view virtual returns (uint256) {
        return _zeremBalanceOf(_zeremProtocol);
    }

    /// @dev A test is one transaction, so credit above the cap would never lapse. Only the tests of credit turn it on.
    function _zeremStart(address token, uint256 inflowCreditSec) internal {
        Setup memory setup = ZeremDeployer.defaultSetup(_ZEREM_OWNER, _ZEREM_RESOLVER, _ZEREM_RESOLVER);
        setup.gasStipend = 2_000_000; // Room to re-enter.
        ZeremDeployer.addPolicy(setup, token, _ZEREM_THRESHOLD, _ZEREM_BUDGET).limits.inflowCreditSec = inflowCreditSec;
        _zeremInstance = ZeremDeployer.deploy(setup);
        _zeremToken = token;
        _zeremProtocol = deploy(_zeremInstance, token);

        _ZEREM_VM.prank(_ZEREM_OWNER);
        _zeremInstance.initSenders(ZeremDeployer.only(_zeremProtocol));
    }

    /// @dev Gives `from` the funds, and deposits them.
    function _zeremDeposit(address from, uint256 amount) internal returns (uint256 credited) {
        if (_zeremToken == NATIVE) {
            _ZEREM_VM.deal(from, from.balance + amount);
        } else {
            NoReturnToken token = NoReturnToken(_zeremToken);
            token.mint(from, 2 * amount);
            if (token.allowance(from, _zeremProtocol) == 0) {
                _ZEREM_VM.prank(from);
                token.approve(_zeremProtocol, type(uint256).max);
            }
        }
        return this.zeremDepositAs(from, amount);
    }

    function _zeremWithdraw(address from, address to, uint256 amount) internal returns (ZeremOutcome memory outcome) {
        int256 outside = _zeremOutside();
        uint256 parties = _zeremBalancesOf(from, to);
        uint256 available = _zeremInstance.instantAvailable(_zeremToken);
        uint256 lockId = _zeremInstance.lockCount();

        try this.zeremWithdrawAs(from, to, amount) {} catch (bytes memory data) {
            _ZEREM_VM.stopPrank();
            (outcome.reverted, outcome.revertData) = (true, data);
        }

        outcome.left = _zeremRise(outside, _zeremOutside());
        outcome.received = _zeremRise(int256(parties), int256(_zeremBalancesOf(from, to)));
        outcome.spent = _zeremRise(int256(_zeremInstance.instantAvailable(_zeremToken)), int256(available));
        while (lockId < _zeremInstance.lockCount()) {
            outcome.escrowed += _zeremBalanceOf(_zeremInstance.getLock(++lockId).escrow);
        }
    }

    /// @dev What everyone outside the protocol holds, up to a constant. Minting counts as leaving.
    function _zeremOutside() internal view returns (int256) {
        uint256 supply = _zeremToken == NATIVE ? 0 : NoReturnToken(_zeremToken).totalSupply();
        return int256(supply) - int256(holdings(_zeremToken));
    }

    function _zeremBalanceOf(address holder) internal view returns (uint256) {
        return _zeremToken == NATIVE ? holder.balance : NoReturnToken(_zeremToken).balanceOf(holder);
    }

    function _zeremRise(int256 before, int256 afterwards) internal pure returns (uint256) {
        return afterwards > before ? uint256(afterwards - before) : 0;
    }

    function _zeremActAs(address user) private {
        _ZEREM_VM.stopPrank(); // That of the withdrawal which is being re-entered, if any.
        _ZEREM_VM.startPrank(user, user.code.length == 0 ? user : _ZEREM_RELAYER);
    }

    function _zeremBalancesOf(address from, address to) private view returns (uint256) {
        return _zeremBalanceOf(from) + (to == from ? 0 : _zeremBalanceOf(to));
    }
}
