// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {TransientSlot} from "@openzeppelin/contracts/utils/TransientSlot.sol";
import {IZerem, NATIVE, Schedule} from "../interfaces/IZerem.sol";
import {Budget, Budgets} from "../libraries/Budgets.sol";
import {Checks} from "../libraries/Checks.sol";
import {Transfers} from "../libraries/Transfers.sol";
import {Transients} from "../libraries/Transients.sol";
import {Policies} from "./Policies.sol";
import {Roles} from "./Roles.sol";

/// @title What senders call: instant or locked
abstract contract Routing is Roles, Policies {
    using Budgets for Budget;
    using TransientSlot for TransientSlot.Uint256Slot;

    /// @inheritdoc IZerem
    function route(address token, address to, uint256 amount) external returns (address destination) {
        bool haltedAll = _checkSender();
        _checkRecipient(to);
        if (amount == 0) return to;
        if (!haltedAll && _budgets[token].trySpend(_shared, token, amount)) {
            emit TransferFulfilled(token, to, amount);
            return to;
        }
        return _lock(token, to, amount);
    }

    /// @inheritdoc IZerem
    /// @dev Repeats `route`, to which a shared function would add gas on every payout.
    function routeFor(
        address token,
        address to,
        address claimant,
        uint256 amount
    ) external returns (address destination) {
        bool haltedAll = _checkSender();
        _checkRecipient(to);
        // Checked even if no lock is opened, so that a bad claimant shows before the day on which one is.
        Checks.checkAccount("claimant", claimant);
        if (amount == 0) return to;
        if (!haltedAll && _budgets[token].trySpend(_shared, token, amount)) {
            emit TransferFulfilled(token, to, amount);
            return to;
        }

        destination = _lock(token, claimant, amount);
        // The sender would take this answer to mean that the payout was instant.
        if (destination == to) revert ZeremInvalidAddress("to", to);
    }

    /// @inheritdoc IZerem
    function transferTo(address token, address to, uint256 amount) external payable {
        bool haltedAll = _checkSender();
        _checkRecipient(to);
        uint256 expectedValue = token == NATIVE ? amount : 0;
        if (msg.value != expectedValue) revert ZeremWrongValue(msg.value, expectedValue);
        if (amount == 0) return;

        if (haltedAll || !_budgets[token].trySpend(_shared, token, amount)) {
            _forward(token, _lock(token, to, amount), amount);
        } else if (token == NATIVE) {
            _sendNativeOrLock(to, amount);
        } else {
            emit TransferFulfilled(token, to, amount);
            _forward(token, to, amount);
        }
    }

    /// @inheritdoc IZerem
    function recordInflow(address token, uint256 amount) external {
        _checkSender();

        TransientSlot.Uint256Slot tally = Transients.inflowTally(msg.sender, token);
        unchecked {
            tally.tstore(tally.tload() + amount); // May wrap: only differences of the tally are used.
        }

        Budget storage budget = _budgets[token];
        if (amount == 0 || budget.inflowCreditSec == 0) return;
        budget.addInflow(token, amount);
        emit InflowRecorded(token, amount);
    }

    /// @inheritdoc IZerem
    function instantAvailable(address token) external view returns (uint256) {
        return isHalted(token) ? 0 : _budgets[token].availableDown(_shared, token);
    }

    /// @inheritdoc IZerem
    function inflowTally(address token) external view returns (uint256) {
        return Transients.inflowTally(msg.sender, token).tload();
    }

    function _lock(address token, address to, uint256 amount) private returns (address escrow) {
        // Zero can have no policy, so it always comes this way. It is most likely meant as `NATIVE`.
        if (token == address(0)) revert ZeremInvalidAddress("token", token);
        return _openLock(token, to, amount, _scheduleOf(token));
    }

    /// @dev The budget is spent before the receiver runs, and stays spent if it refuses: the lock can be paid at once,
    /// so giving the budget back would let a thief's contract refuse its way past every limit.
    function _sendNativeOrLock(address to, uint256 amount) private {
        uint256 stipend = _globals.gasStipend;
        uint256 gasBefore = gasleft();
        if (Transfers.trySendNative(to, amount, stipend)) {
            emit TransferFulfilled(NATIVE, to, amount);
        } else {
            Transfers.checkNotStarved(gasBefore, stipend);
            address escrow = _openLock(NATIVE, to, amount, Schedule(0, 0, 0));
            emit NativeSendFailed(_globals.lockCount);
            _forward(NATIVE, escrow, amount);
        }
    }

    /// @dev Moves the caller's funds. The native currency comes here only for a new escrow, which has no code to run.
    function _forward(address token, address destination, uint256 amount) private {
        if (token != NATIVE) return SafeERC20.safeTransferFrom(IERC20(token), msg.sender, destination, amount);
        if (!Transfers.trySend(token, destination, amount)) revert ZeremTransferFailed(token, destination, amount);
    }

    /// @dev `Checks.checkAccount`, without building the field's name in memory on every payout.
    function _checkRecipient(address to) private view {
        if (to == address(0) || to == address(this)) revert ZeremInvalidAddress("to", to);
    }
}
