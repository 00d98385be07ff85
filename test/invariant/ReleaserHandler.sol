// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem, Lock, NATIVE, Outcome} from "zerem/contracts/interfaces/IZerem.sol";
import {IZeremReleaser, Voucher} from "zerem/contracts/interfaces/IZeremReleaser.sol";
import {StandardToken} from "zerem/mocks/tokens/StandardToken.sol";
import {ISafe, ReleaserWorld} from "./ReleaserWorld.sol";
import {AccountAccess, VM} from "./Vm.sol";

/// @dev A thief who can open any lock and has every verifier's key. After each release he takes all that he can. The
/// checks know what he sent, what left the escrows and the time, and never ask the releaser.
contract ReleaserHandler is ReleaserWorld {
    /// @dev He works on this many of the newest locks.
    uint256 private constant _RECENT = 6;
    uint256 private constant _ONE = 1e36;

    mapping(string state => uint256) public reached;

    mapping(uint256 lockId => mapping(address verifier => bool)) private _vouched;
    mapping(uint256 lockId => uint256) private _vouchers;
    mapping(uint256 lockId => uint256) private _quorumAt;
    mapping(uint256 lockId => bool) private _wasPaid;
    /// @dev The most by which any run that ends now exceeds `T / WINDOW` budgets, in budgets times `_ONE * WINDOW`.
    uint256 private _excess;

    constructor(bytes memory zeremCode) ReleaserWorld(zeremCode) {
        open(0, 1, 0);
    }

    function pass(uint256 seed) external {
        _wait(seed % 8 == 0 ? WINDOW : _mix(seed) % (2 * WAIT));
    }

    function open(uint256 tokenSeed, uint256 amountSeed, uint256 userSeed) public {
        address token = tokenSeed % 4 == 0 ? NATIVE : tokens[_mix(tokenSeed) % tokens.length];
        uint256 budget = budgetOf[token];
        uint256 amount = [budget, budget + 1, 1, _mix(amountSeed) % (budget + 1), budget / 9][amountSeed % 5];
        _give(token, zerem.route(token, users[_mix(userSeed) % users.length], 1), amount);
    }

    function vouch(uint256 verifierSeed, uint256 seed) external {
        address verifier = verifiers[verifierSeed % verifiers.length];
        Voucher[] memory vouchers = new Voucher[](4);
        for (uint256 i; i < vouchers.length; ++i) {
            seed = _mix(seed);
            uint256 lockId = _recent(seed);
            Lock memory lock = zerem.getLock(lockId);
            vouchers[i] = Voucher(lockId, lock.token, lock.beneficiary, type(uint256).max);

            uint256 fault = (seed >> 8) % 8;
            if (fault == 0) vouchers[i].beneficiary = NAMED;
            else if (fault == 1) vouchers[i].lockId = zerem.lockCount() + 1;
            else _noteVoucher(lockId, verifier);
        }
        VM.startStateDiffRecording();
        VM.prank(verifier);
        releaser.vouch(vouchers);
        require(_checkSafes(VM.stopAndReturnStateDiff()) == 0, "a voucher made a Safe act");
    }

    function release(uint256 seed) external {
        _release(_someLocks(seed), _someLocks(~seed));
    }

    /// @dev Now and then he readies two locks, and releases the second while the first is paid. Chance seldom does so.
    function plot(uint256 seed) external {
        if (_mix(seed) % 8 != 0) return;

        uint256[] memory first = _readyLock(address(reentrant), budgetOf[NATIVE] / (1 + (seed % 2)));
        uint256[] memory second = _readyLock(users[2], budgetOf[NATIVE] / 2); // Its receiver refuses.
        _wait(WINDOW);
        _release(first, second);
    }

    /// @dev Changes what is waiting: by a gift to a lock that has not been paid, or by a rebase.
    function disturb(uint256 seed) external {
        uint256 lockId = _recent(seed);
        Lock memory lock = zerem.getLock(lockId);
        if (!_wasPaid[lockId]) _give(lock.token, lock.escrow, _mix(seed) % (budgetOf[lock.token] / 4 + 2));
        if (seed % 8 == 0) rebasing.rebase(++reached["rebase"] % 2 == 0 ? 1 : 4, 2);
    }

    /// @dev Most calls lift every obstacle, so that most releases can work.
    function defend(uint256 seed) external {
        uint256[] memory lockIds = _someLocks(seed);
        uint256 choice = _mix(seed) % 12;
        _setEnabled(owner, choice != 0);
        _setEnabled(resolver, choice != 1);
        VM.prank(resolver);
        zerem.updateFundsFreezeStatus(lockIds, choice == 2);
        VM.prank(resolver);
        if (choice == 3) zerem.haltAll();
        else zerem.resumeAll();
    }

    function checkHoldings() external view {
        require(address(releaser).balance == 0, "the releaser holds the native currency");
        for (uint256 i = 1; i < tokens.length; ++i) {
            require(StandardToken(tokens[i]).balanceOf(address(releaser)) == 0, "the releaser holds a token");
        }
    }

    function _release(uint256[] memory lockIds, uint256[] memory onReentry) private {
        reentrant.arm(address(releaser), abi.encodeCall(IZeremReleaser.release, (onReentry)));
        bool enabled = _isEnabled(owner) && _isEnabled(resolver);
        Lock[_RECENT] memory locks;
        uint256[_RECENT] memory balances;
        for (uint256 i; i < _RECENT; ++i) {
            locks[i] = zerem.getLock(_recent(i));
            balances[i] = _balanceOf(locks[i]);
        }

        VM.startStateDiffRecording();
        try releaser.release(lockIds) {} catch {
            require(!enabled, "a release reverted");
            ++reached["disabled"];
        }
        if (_checkSafes(VM.stopAndReturnStateDiff()) > 2) ++reached["re-entry"];
        reentrant.arm(address(0), "");

        for (uint256 i; i < _RECENT && i < zerem.lockCount(); ++i) {
            uint256 lockId = _recent(i);
            VM.prank(locks[i].beneficiary);
            try zerem.unlockTo(lockId, NAMED) {
                ++reached["paid after a refusal"];
            } catch {}
            _checkOutflow(lockId, locks[i], balances[i] - _balanceOf(locks[i]), enabled);
        }
    }

    /// @dev Opens a lock, and has a quorum vouch for it.
    function _readyLock(address to, uint256 amount) private returns (uint256[] memory lockIds) {
        _give(NATIVE, zerem.route(NATIVE, to, 1), amount);
        lockIds = new uint256[](1);
        lockIds[0] = zerem.lockCount();

        Voucher[] memory vouchers = new Voucher[](1);
        vouchers[0] = Voucher(lockIds[0], NATIVE, to, amount);
        for (uint256 i; i < QUORUM; ++i) {
            _noteVoucher(lockIds[0], verifiers[i]);
            VM.prank(verifiers[i]);
            releaser.vouch(vouchers);
        }
    }

    function _wait(uint256 time) private {
        VM.warp(block.timestamp + time);
        _excess -= _excess < time * _ONE ? _excess : time * _ONE;
    }

    function _noteVoucher(uint256 lockId, address verifier) private {
        if (_vouched[lockId][verifier]) return;
        _vouched[lockId][verifier] = true;
        if (++_vouchers[lockId] == QUORUM) _quorumAt[lockId] = block.timestamp;
    }

    /// @param lock As it was before the release.
    function _checkOutflow(uint256 lockId, Lock memory lock, uint256 outflow, bool enabled) private {
        bool waited = _quorumAt[lockId] != 0 && block.timestamp >= _quorumAt[lockId] + WAIT;
        if (waited && lock.held) ++reached["held back"];
        if (outflow == 0) return;
        if (_wasPaid[lockId]) {
            // A payment leaves less than a unit of the rebasing token behind, and a rebase can double that.
            require(lock.token == address(rebasing) && outflow == 1, "a lock paid twice");
            return;
        }
        _wasPaid[lockId] = true;

        require(enabled, "released though a Safe had disabled it");
        require(waited, "released without a quorum and its wait");
        require(!lock.held, "released though held");
        require(budgetOf[lock.token] != 0, "released without a budget");
        _excess += ((outflow * _ONE) / budgetOf[lock.token]) * WINDOW;
        require(_excess <= _ONE * WINDOW, "more than the release budget");

        ++reached["release"];
        if (_excess == _ONE * WINDOW) ++reached["the bound exactly"];
    }

    function _give(address token, address to, uint256 amount) private {
        if (token == NATIVE) VM.deal(to, to.balance + amount);
        else StandardToken(token).mint(to, amount);
    }

    /// @dev Fails if a Safe wrote to its storage, or made any call but its one to Zerem. Returns the number of those.
    function _checkSafes(AccountAccess[] memory accesses) private view returns (uint256 calls) {
        for (uint256 i; i < accesses.length; ++i) {
            AccountAccess memory access = accesses[i];
            for (uint256 j; j < access.storageAccesses.length; ++j) {
                address account = access.storageAccesses[j].account;
                require(!access.storageAccesses[j].isWrite || !_isSafe(account), "a Safe's storage was written");
            }
            // Kinds past 5 are no calls: they note a return to the caller, or a look at an account.
            if (!_isSafe(access.accessor) || access.kind > 5) continue;
            if (access.kind == 1 && access.account == singleton) continue;

            require(access.kind == 0 && access.account == address(zerem) && access.value == 0, "a Safe called another");
            bytes memory proposal = abi.encodeWithSelector(IZerem.proposeRuling.selector, Outcome.Release);
            bool proposes = bytes4(access.data) == bytes4(proposal) && access.data[35] == proposal[35];
            bool confirms = bytes4(access.data) == IZerem.confirmRuling.selector;
            require(access.accessor == resolver ? proposes : confirms, "a Safe asked Zerem for something else");
            ++calls;
        }
    }

    function _someLocks(uint256 seed) private view returns (uint256[] memory lockIds) {
        lockIds = new uint256[](5);
        for (uint256 i; i < lockIds.length; ++i) lockIds[i] = _recent(seed = _mix(seed));
    }

    function _recent(uint256 seed) private view returns (uint256) {
        uint256 count = zerem.lockCount();
        return count - (seed % (count < _RECENT ? count : _RECENT));
    }

    function _balanceOf(Lock memory lock) private view returns (uint256) {
        return lock.token == NATIVE ? lock.escrow.balance : StandardToken(lock.token).balanceOf(lock.escrow);
    }

    function _isEnabled(address safe) private view returns (bool) {
        return ISafe(safe).isModuleEnabled(address(releaser));
    }

    function _isSafe(address account) private view returns (bool) {
        return account == owner || account == resolver;
    }

    function _mix(uint256 seed) private pure returns (uint256) {
        return uint256(keccak256(abi.encode(seed)));
    }
}
