// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem, NATIVE, Outcome, Schedule} from "zerem/contracts/interfaces/IZerem.sol";
import {Governance} from "./Governance.sol";
import {VM} from "./Vm.sol";
import {World} from "./World.sol";

/// @dev What the fuzzer calls. Each action tries something, rightly or not, and updates the ghosts by what happened.
contract Handler is Governance {
    struct GhostRuling {
        uint256 id;
        Outcome outcome;
        uint256 lockId;
        uint256 confirmedAt;
    }

    /// @dev The latest ruling, until it is used or void.
    GhostRuling private ruling;

    modifier withLocks() {
        if (locks.length > 0) _;
    }

    constructor(bytes memory creationCode) World(creationCode) {}

    function payOut(uint256 seed) external unlessOpposed(seed) {
        address token = tokens[draw(seed, "token", tokens.length)];
        // Bursts are what a budget is for.
        for (uint256 i = draw(seed, "burst", 3) * 3; ; --i) {
            payOnce(token, draw(seed, bytes32(i), type(uint256).max));
            if (i == 0) break;
        }
        endTransaction(token);
    }

    function recordInflow(uint256 seed) external unlessOpposed(seed) touching(0, address(0)) {
        (address token, uint256 amount) = (tokens[draw(seed, "token", tokens.length)], draw(seed, "amount", 2_000e18));
        address from = caller(seed, senders[draw(seed, "sender", senders.length)]);
        if (!attempt(from, abi.encodeCall(IZerem.recordInflow, (token, amount)))) return;

        require(isSender(from), "a stranger recorded inflow");
        give(token, from, amount);
        noteInflow(token, amount);
        endTransaction(token);
    }

    function unlock(uint256 seed) external unlessOpposed(seed) withLocks {
        GhostLock storage lock = likelyLock(seed);
        // Chance alone seldom stops the clock on a lock's curve, and even less often twice.
        for (uint256 i = draw(seed, "stops", 4); i > 0 && block.timestamp < lock.start + lock.period; --i) {
            uint256 from = block.timestamp > lock.start ? block.timestamp : lock.start;
            VM.warp(from + draw(seed, bytes32(i), lock.start + lock.period - from + 1) / 2);
            unlockOne(lock, draw(seed, bytes32(i), type(uint256).max));
        }
        unlockOne(lock, seed);
    }

    /// @dev Invariant 4 in deed: goes to a lock's deadline, where its beneficiary must get all of it.
    function claimAtDeadline(uint256 seed) external unlessOpposed(seed) withLocks {
        GhostLock storage lock = likelyLock(seed);
        if (lock.liquidated || holding(lock.token, lock.escrow) == 0 || draw(seed, "rare", 3) != 0) return;
        if (isHeld(lock)) ++reached["deadline"];
        if (block.timestamp < deadline(lock)) VM.warp(deadline(lock));

        // No promise of Zerem's can overrule a token's issuer.
        lying.setFailing(false);
        blocking.setBlocked(lock.escrow, false);
        paying(lock, NAMED, lock.beneficiary, abi.encodeCall(IZerem.unlockTo, (lock.id, NAMED)));
        require(holding(lock.token, lock.escrow) == 0, "4: not paid at its deadline");
    }

    function freeze(uint256 seed) external unlessOpposed(seed) withLocks {
        setFrozen(likelyLock(seed), draw(seed, "frozen", 3) != 0, seed);
    }

    function haltOrResume(uint256 seed) external unlessOpposed(seed) {
        (bool halting, bool all) = (draw(seed, "halt", 8) == 0, draw(seed, "all", 3) == 0);
        address token = tokens[draw(seed, "token", tokens.length)];
        address from = caller(seed, halting ? GUARDIAN : resolver);
        bytes memory data =
            all
                ? abi.encodeWithSelector(halting ? IZerem.haltAll.selector : IZerem.resumeAll.selector)
                : abi.encodeWithSelector(halting ? IZerem.halt.selector : IZerem.resume.selector, token);
        if (!attempt(from, data)) return;

        require(from == resolver || (halting && from == GUARDIAN), "the wrong role halted or resumed");
        if (all) haltedAll = halting;
        else halted[token] = halting;
        if (halting) ++reached["halt"];
    }

    /// @dev Proposes a ruling if there is none, and takes it as far as it will go.
    function rule(uint256 seed) external unlessOpposed(seed) withLocks {
        if (ruling.id == 0) propose(likelyLock(seed), seed);
        if (ruling.id == 0 || draw(seed, "pause", 3) == 0) return;

        address from = caller(seed, owner);
        if (ruling.confirmedAt == 0 && attempt(from, abi.encodeCall(IZerem.confirmRuling, (ruling.id)))) {
            require(from == owner, "the wrong role confirmed");
            ruling.confirmedAt = block.timestamp;
        }
        if (draw(seed, "wait", 4) != 0) VM.warp(block.timestamp + NOTICE - draw(seed, "early", 4) / 3);
        for (uint256 i; i < locks.length; ++i) {
            if (locks[i].id == ruling.lockId) return execute(locks[i]);
        }
        delete ruling;
    }

    /// @dev Offers a role, sometimes to the holder of the other, and has it accepted.
    function handOver(uint256 seed) external unlessOpposed(seed) touching(0, address(0)) {
        if (draw(seed, "rare", 4) != 0) return;
        bool ofOwner = draw(seed, "role", 2) == 0;
        address next = [owner, resolver, address(0xD0003), address(0xD0004)][draw(seed, "next", 4)];
        address holder = ofOwner ? owner : resolver;
        address from = caller(seed, holder);
        if (
            !attempt(
                from,
                abi.encodeWithSignature(ofOwner ? "transferOwnership(address)" : "transferResolver(address)", next)
            )
        ) return;
        if (!attempt(next, abi.encodeWithSignature(ofOwner ? "acceptOwnership()" : "acceptResolver()"))) return;

        if (ofOwner) owner = next;
        else resolver = next;
        require(from == holder && owner != resolver, "a bad handover");
        ruling.confirmedAt = type(uint128).max; // Void: `execute` fails the run if it still goes through.
        ++reached["handover"];
    }

    /// @dev What tokens and strangers do behind Zerem's back.
    function meddle(uint256 seed) external unlessOpposed(seed) withLocks {
        GhostLock storage lock = locks[draw(seed, "lock", locks.length)];
        uint256 choice = draw(seed, "choice", 6);
        if (choice == 0) rebase(seed);
        else if (choice == 1) donate(lock, draw(seed, "amount", 500e18));
        else if (choice == 2) lying.setFailing(draw(seed, "failing", 3) == 0);
        else if (choice == 3)
            blocking.setBlocked(draw(seed, "whom", 2) == 0 ? lock.escrow : RECOVERY, draw(seed, "on", 2) == 0);
        else strayOrRescue(tokens[draw(seed, "token", 2)], choice == 4);
    }

    function wait(uint256 seed) external unlessOpposed(seed) {
        VM.warp(block.timestamp + draw(seed, "span", [uint256(3), 10 minutes, 6 hours][draw(seed, "scale", 3)]));
    }

    function payOnce(address token, uint256 seed) private touching(lockCount + 1, address(0)) {
        uint256 amount = 1 + draw(seed, "amount", 1_100e18);
        address to = users[draw(seed, "user", users.length)];
        address from = caller(seed, senders[draw(seed, "sender", senders.length)]);
        address claimant = token == NATIVE || zerem.version() == 1 ? to : users[draw(seed, "claimant", users.length)];
        uint256 before = holding(token, to);
        if (!requestPayout(from, token, amount, payoutCall(token, to, claimant, amount))) return;

        if (holding(token, to) > before) noteInstant(token, holding(token, to) - before);
        else follow(token, claimant, amount, seed);
    }

    function requestPayout(address from, address token, uint256 amount, bytes memory data) private returns (bool) {
        reentrant.arm(address(0), "");
        uint256 value = token == NATIVE ? amount : 0;
        give(NATIVE, from, value);
        VM.prank(from);
        (bool success, bytes memory answer) = address(zerem).call{value: value, gas: 3_000_000}(data);
        require(success == isSender(from), "a limit made a payout revert, or a stranger routed one");

        if (success && token != NATIVE) give(token, abi.decode(answer, (address)), amount);
        return success;
    }

    function payoutCall(
        address token,
        address to,
        address claimant,
        uint256 amount
    ) private pure returns (bytes memory) {
        if (token == NATIVE) return abi.encodeCall(IZerem.transferTo, (token, to, amount));
        if (to == claimant) return abi.encodeCall(IZerem.route, (token, to, amount));
        return abi.encodeCall(IZerem.routeFor, (token, to, claimant, amount));
    }

    function follow(address token, address to, uint256 amount, uint256 seed) private {
        Schedule memory schedule = policies[token].token == address(0) ? defaultSchedule : policies[token].schedule;
        GhostLock memory lock;
        (lock.id, lock.token, lock.beneficiary, lock.unpaid) = (++lockCount, token, to, ONE);
        lock.escrow = zerem.getLock(lock.id).escrow;
        require(holding(token, lock.escrow) == amount, "the funds are not in the new escrow");

        if (token == NATIVE && zerem.getWithdrawableAmount(lock.id) > 0) {
            // It is payable at once, so it counts as instant.
            noteInstant(token, amount);
            lock.start = block.timestamp;
            ++reached["refused payout"];
        } else {
            (lock.start, lock.exponent) = (block.timestamp + schedule.unlockDelaySec, schedule.unlockExponent);
            lock.period = lock.exponent == 0 ? 0 : schedule.unlockPeriodSec;
            ++reached[amount < policies[token].limits.lockThreshold ? "lock under the threshold" : "lock"];
        }

        uint256 place = draw(seed, "place", 2 * FOLLOWED);
        if (locks.length < FOLLOWED) locks.push(lock);
        else if (place < FOLLOWED && locks[place].id != ruling.lockId) locks[place] = lock;
    }

    function unlockOne(GhostLock storage lock, uint256 seed) private touching(lock.id, address(0)) {
        if (isHeld(lock)) ++reached["unlock while held"];
        reentrant.arm(address(zerem), abi.encodeCall(IZerem.unlockFor, (lock.id)));
        address payee = lock.liquidated ? RECOVERY : lock.beneficiary;
        address from = caller(seed, draw(seed, "as beneficiary", 4) == 0 ? lock.beneficiary : payee);
        uint256 way = draw(seed, "way", 5);
        if (way == 4 && from == payee) payee = NAMED;

        bytes memory data = [
            abi.encodeCall(IZerem.unlockFor, (lock.id)),
            abi.encodeCall(IZerem.unlockMany, (only(lock.id))),
            abi.encodeCall(IZerem.sweep, (lock.id, lock.token)),
            abi.encodeCall(IZerem.unlockAmount, (lock.id, holding(lock.token, lock.escrow) / 2)),
            abi.encodeCall(IZerem.unlockTo, (lock.id, NAMED))
        ][way];
        // Two transfers in one call would each round the fee, so the receiver re-enters only where there is none.
        if (lock.token == address(fee) || payee == NAMED) reentrant.arm(address(0), "");
        paying(lock, payee, from, data);
    }

    function setFrozen(GhostLock storage lock, bool frozen, uint256 seed) private touching(lock.id, address(0)) {
        address from = caller(seed, frozen ? GUARDIAN : resolver);
        if (!attempt(from, abi.encodeCall(IZerem.updateFundsFreezeStatus, (only(lock.id), frozen)))) return;
        require(from == resolver || (frozen && from == GUARDIAN), "the wrong role froze or unfroze");
        lock.frozen = frozen;
    }

    function propose(GhostLock storage lock, uint256 seed) private {
        Outcome outcome = draw(seed, "outcome", 4) == 0 ? Outcome.Release : Outcome.Liquidate;
        if (draw(seed, "freeze first", 4) != 0) setFrozen(lock, true, seed);
        address from = caller(seed, resolver);
        if (!attempt(from, abi.encodeCall(IZerem.proposeRuling, (outcome, only(lock.id))))) return;
        require(from == resolver, "the wrong role proposed");
        ruling = GhostRuling(zerem.rulingCount(), outcome, lock.id, 0);
    }

    function execute(GhostLock storage lock) private touching(lock.id, address(0)) {
        bool liquidating = ruling.outcome == Outcome.Liquidate;
        bool undecided = !lock.released && !lock.liquidated;
        bool takes = liquidating && undecided && lock.frozen && block.timestamp < deadline(lock);
        bytes4 selector = liquidating ? IZerem.liquidateFunds.selector : IZerem.releaseFunds.selector;

        bool ran = paying(
            lock,
            takes ? RECOVERY : address(0),
            STRANGER,
            abi.encodeWithSelector(selector, ruling.id, only(lock.id))
        );
        bool ready = ruling.confirmedAt != 0 && block.timestamp >= ruling.confirmedAt + (liquidating ? NOTICE : 0);
        require(ran == ready, "a ruling ran without both keys and its notice, or did not with them");
        if (ran || ruling.confirmedAt == type(uint128).max) delete ruling;
        if (!ran) return;

        if (takes) lock.liquidated = true;
        else if (!liquidating && undecided) lock.released = true;
        if (takes || (!liquidating && undecided)) ++reached[takes ? "liquidation" : "release"];
    }

    function rebase(uint256 seed) private touching(0, address(rebasing)) {
        uint256 percent = 80 + draw(seed, "percent", 21);
        if (draw(seed, "up", 2) == 0) rebasing.rebase(100, percent);
        else rebasing.rebase(percent, 100);
        ++reached["rebase"];
    }

    function donate(GhostLock storage lock, uint256 amount) private touching(lock.id, address(0)) {
        give(lock.token, lock.escrow, amount);
    }

    function strayOrRescue(address token, bool stray) private touching(0, address(0)) {
        if (stray) give(token, address(zerem), 7e18);
        if (stray) strays[token] += 7e18;
        else if (attempt(STRANGER, abi.encodeCall(IZerem.rescue, (token)))) strays[token] = 0;
    }

    /// @dev Any lock, but mostly one that is undecided, funded and before its deadline, where the rules bite.
    function likelyLock(uint256 seed) private view returns (GhostLock storage lock) {
        uint256 first = draw(seed, "lock", locks.length);
        uint256 tries = draw(seed, "any", 4) == 0 ? 1 : locks.length;
        lock = locks[first];
        for (uint256 i = 1; i < tries; ++i) {
            bool undecided = !lock.released && !lock.liquidated;
            if (undecided && block.timestamp < deadline(lock) && holding(lock.token, lock.escrow) > 0) break;
            lock = locks[(first + i) % locks.length];
        }
    }

    function isSender(address account) private view returns (bool) {
        return account == senders[0] || account == senders[1] || account == senders[2];
    }

    function only(uint256 lockId) private pure returns (uint256[] memory lockIds) {
        lockIds = new uint256[](1);
        lockIds[0] = lockId;
    }
}
