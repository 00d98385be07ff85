// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {IZerem, NATIVE} from "../interfaces/IZerem.sol";
import {IZeremErrors} from "../interfaces/IZeremErrors.sol";

/// @title Payouts and deposits through Zerem, one call each
/// @notice `using ZeremLib for IZerem`, in a contract that holds the funds and is one of Zerem's senders.
/// @dev Needs no approval and no storage. Every function can hand control to a token or a receiver: update your own
/// state first, as you would before any transfer.
/// It imports nothing from outside this package, so it compiles beside any version of OpenZeppelin. It declares no
/// `IERC20` either, whose name would clash with yours.
// solhint-disable no-inline-assembly, avoid-low-level-calls
library ZeremLib {
    bytes4 private constant _TRANSFER = bytes4(keccak256("transfer(address,uint256)"));

    /// @notice The token has no code, or returned something other than true or nothing. It is OpenZeppelin's error.
    error SafeERC20FailedOperation(address token);

    /// @notice The payout would have been locked, and the caller asked for it at once or not at all.
    error ZeremNotInstant(address token, address to, uint256 amount);

    /// @notice The contract held less after a deposit than before it, so what arrived cannot be told.
    error ZeremBalanceFell(address token, uint256 balance, uint256 expectedAtLeast);

    /// @notice The deployment's `version()` is below the one that this call needs.
    error ZeremVersionTooOld(uint256 version, uint256 required);

    /// @notice Pays `to` now if the limits allow it, and through a lock if they do not.
    /// @dev A native receiver that refuses the payout does not make this revert: see `IZerem.transferTo`.
    /// @param zerem The deployment.
    /// @param token An ERC-20 contract, or `NATIVE`.
    /// @param to The recipient.
    /// @param amount What leaves this contract. Zero moves nothing.
    function send(IZerem zerem, address token, address to, uint256 amount) internal {
        if (token == NATIVE) return _sendNative(zerem, to, amount);

        address destination = zerem.route(token, to, amount);
        if (amount != 0) _transfer(token, destination, amount);
    }

    /// @notice Pays `to` now or reverts. For callers, such as swap routers, that need the funds within the transaction.
    /// @dev A native receiver gets all the remaining gas.
    /// @param zerem The deployment.
    /// @param token An ERC-20 contract, or `NATIVE`.
    /// @param to The recipient.
    /// @param amount What leaves this contract. Zero moves nothing.
    function sendOrRevert(IZerem zerem, address token, address to, uint256 amount) internal {
        if (zerem.route(token, to, amount) != to) revert ZeremNotInstant(token, to, amount);
        payRouted(token, to, amount);
    }

    /// @notice Pays `to` now if the limits allow it, and otherwise opens a lock for `claimant`. For payouts to a
    /// router, from which anyone could take a lock's funds.
    /// @dev Needs version 2. A native receiver gets all the remaining gas, and its refusal makes this revert.
    /// @param zerem The deployment.
    /// @param token An ERC-20 contract, or `NATIVE`.
    /// @param to The recipient of an instant payout.
    /// @param claimant The beneficiary of a lock: the user for whom `to` acts.
    /// @param amount What leaves this contract. Zero moves nothing.
    /// @return instant Whether `to` was paid. If not, it must not pass anything on.
    function sendFor(
        IZerem zerem,
        address token,
        address to,
        address claimant,
        uint256 amount
    ) internal returns (bool instant) {
        uint256 version = zerem.version();
        if (version < 2) revert ZeremVersionTooOld(version, 2);

        address destination = zerem.routeFor(token, to, claimant, amount);
        payRouted(token, destination, amount);
        return destination == to;
    }

    /// @notice Takes a deposit, measures what arrived, and records that as inflow.
    /// @dev For `NATIVE` the deposit is `msg.value`, which must equal `amount`: never call it twice in one call, as a
    /// loop or a multicall would.
    /// @param zerem The deployment.
    /// @param token An ERC-20 contract, or `NATIVE`.
    /// @param from The depositor, who has approved this contract. Ignored for `NATIVE`.
    /// @param amount What to ask the token for.
    /// @return received What arrived, at most `amount`. Credit the depositor with this.
    function receiveFrom(
        IZerem zerem,
        address token,
        address from,
        uint256 amount
    ) internal returns (uint256 received) {
        if (token == NATIVE) {
            if (msg.value != amount) revert IZeremErrors.ZeremWrongValue(msg.value, amount);
            received = amount;
        } else if (amount != 0) {
            received = _pull(zerem, token, from, amount);
        }
        zerem.recordInflow(token, received);
    }

    /// @dev Moves funds that have been routed already. It asks Zerem nothing, so it is no way to pay a user.
    function payRouted(address token, address to, uint256 amount) internal {
        if (amount == 0) return;

        if (token != NATIVE) return _transfer(token, to, amount);

        bool sent;
        // Solidity's own `call` would copy whatever the receiver returns, at this contract's expense.
        assembly ("memory-safe") {
            sent := call(gas(), to, amount, 0, 0, 0, 0)
        }
        if (!sent) revert IZeremErrors.ZeremTransferFailed(token, to, amount);
    }

    function _sendNative(IZerem zerem, address to, uint256 amount) private {
        // An address without code cannot refuse a payment, so the value need not take the costlier way through Zerem.
        if (to.code.length == 0) {
            (bool sent, ) = zerem.route(NATIVE, to, amount).call{value: amount, gas: 0}("");
            // A precompile can. It is routed a second time, which spends more budget but never blocks the caller.
            if (sent) return;
        }
        zerem.transferTo{value: amount}(NATIVE, to, amount);
    }

    function _pull(IZerem zerem, address token, address from, uint256 amount) private returns (uint256) {
        uint256 known = _ownBalance(token);
        uint256 tally = zerem.inflowTally(token);

        _transferFrom(token, from, amount);

        // A deposit that a token hook nested in this one has been counted already.
        unchecked {
            tally = zerem.inflowTally(token) - tally; // The tally wraps, and so must the difference.
        }
        known += tally;
        uint256 balance = _ownBalance(token);
        if (balance < known) revert ZeremBalanceFell(token, balance, known);

        // Anything above `amount` came some other way, and is not this depositor's.
        return balance - known < amount ? balance - known : amount;
    }

    /// @dev Encodes by hand, since `abi.encodeWithSelector` would add to the gas of every payout.
    function _transfer(address token, address to, uint256 amount) private {
        bytes4 selector = _TRANSFER;
        bool success;
        bool returnedTrue;
        assembly ("memory-safe") {
            let data := mload(0x40)
            mstore(data, selector)
            mstore(add(data, 0x04), shr(96, shl(96, to)))
            mstore(add(data, 0x24), amount)
            mstore(0, 0) // So that an answer of less than a word is never 1.
            success := call(gas(), token, 0, data, 0x44, 0, 0x20)
            returnedTrue := and(success, eq(mload(0), 1))
        }
        if (!returnedTrue) _checkSilent(token, success);
    }

    function _transferFrom(address token, address from, uint256 amount) private {
        (bool success, bytes memory answer) = token.call(
            abi.encodeWithSignature("transferFrom(address,address,uint256)", from, address(this), amount)
        );
        // An answer of less than a word is padded with zeros, and so is never 1.
        bool returnedTrue = success && uint256(bytes32(answer)) == 1;
        if (!returnedTrue) _checkSilent(token, success);
    }

    function _ownBalance(address token) private view returns (uint256) {
        (bool success, bytes memory answer) = token.staticcall(
            abi.encodeWithSignature("balanceOf(address)", address(this))
        );
        if (!success) _passOnRevert();
        return abi.decode(answer, (uint256));
    }

    /// @dev For the last call, which did not return true. Accepts only a contract that returned nothing, as USDT does.
    function _checkSilent(address token, bool success) private view {
        if (!success) _passOnRevert();

        uint256 answerSize;
        assembly ("memory-safe") {
            answerSize := returndatasize()
        }
        if (answerSize != 0 || token.code.length == 0) revert SafeERC20FailedOperation(token);
    }

    /// @dev Reverts with the data of the last call.
    function _passOnRevert() private pure {
        assembly ("memory-safe") {
            let data := mload(0x40)
            returndatacopy(data, 0, returndatasize())
            revert(data, returndatasize())
        }
    }
}
