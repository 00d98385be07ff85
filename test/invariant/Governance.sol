// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem, Policy} from "zerem/contracts/interfaces/IZerem.sol";
import {Opponent} from "./Opponent.sol";
import {VM} from "./Vm.sol";

/// @dev The handler's actions that change the configuration.
abstract contract Governance is Opponent {
    struct GhostChange {
        uint256 id;
        uint256 queuedAt;
        bool void;
    }

    bool private blocked;
    GhostChange private policyChange;
    Policy private queuedPolicy;
    GhostChange private sharingChange;
    address[] private queuedMembers;
    uint256 private queuedWindow;

    function changePolicy(uint256 seed) external unlessOpposed(seed) {
        if (policyChange.id == 0 || draw(seed, "replace", 8) == 0) {
            Policy memory policy = randomPolicy(tokens[draw(seed, "token", tokens.length)], seed);
            if (queue(policyChange, abi.encodeCall(IZerem.queuePolicy, (policy)), seed)) queuedPolicy = policy;
        } else if (applies(policyChange, seed)) {
            policies[queuedPolicy.token] = queuedPolicy;
            restartRun(queuedPolicy.token);
            ++reached["policy change"];
        }
    }

    function changeSharing(uint256 seed) external unlessOpposed(seed) {
        uint256 window =
            draw(seed, "new window", 4) == 0 || sharedWindow == 0
                ? 1 hours + draw(seed, "window", 2 days)
                : sharedWindow;
        address[] memory members = someTokens(seed);
        if (draw(seed, "at once", 6) == 0) {
            shareAtOnce(members, window, seed);
        } else if (sharingChange.id == 0) {
            if (!queue(sharingChange, abi.encodeCall(IZerem.queueSharedBudget, (members, window)), seed)) return;
            (queuedMembers, queuedWindow) = (members, window);
        } else if (applies(sharingChange, seed)) {
            for (uint256 i; i < tokens.length; ++i) shares[tokens[i]] = false;
            for (uint256 i; i < queuedMembers.length; ++i) shares[queuedMembers[i]] = true;
            setSharedWindow(queuedWindow);
            ++reached["sharing change"];
        }
    }

    function tighten(uint256 seed) external unlessOpposed(seed) touching(0, address(0)) {
        if (draw(seed, "block", 4) == 0) return setBlocked(draw(seed, "blocked", 6) == 0, seed);
        if (draw(seed, "rare", 3) != 0) return;
        Policy storage policy = policies[tokens[draw(seed, "token", tokens.length)]];
        uint256 budget = (policy.limits.instantBudget * (60 + draw(seed, "percent", 60))) / 100;
        address from = caller(seed, GUARDIAN);
        if (!attempt(from, abi.encodeCall(IZerem.tighten, (policy.token, policy.limits.lockThreshold, budget)))) return;

        require(from == GUARDIAN || from == resolver || from == owner, "the wrong role tightened");
        require(budget <= policy.limits.instantBudget, "tighten raised a budget");
        policy.limits.instantBudget = budget;
        restartRun(policy.token);
        if (queuedPolicy.token == policy.token) policyChange.void = true;
    }

    function shareAtOnce(address[] memory members, uint256 window, uint256 seed) private {
        address from = caller(seed, owner);
        if (!attemptChange(from, abi.encodeCall(IZerem.shareBudget, (members, window)))) return;

        require(from == owner, "the wrong role shared a budget");
        require(sharedWindow == 0 || window == sharedWindow, "the shared window changed at once");
        for (uint256 i; i < members.length; ++i) shares[members[i]] = true;
        setSharedWindow(window);
        sharingChange.void = true;
    }

    function setBlocked(bool blocking, uint256 seed) private {
        address from = caller(seed, resolver);
        if (!attempt(from, abi.encodeCall(IZerem.blockChanges, (blocking)))) return;

        require(from == resolver, "the wrong role blocked changes");
        blocked = blocking;
        if (blocking) (policyChange.void, sharingChange.void) = (true, true);
    }

    function queue(GhostChange storage change, bytes memory data, uint256 seed) private returns (bool) {
        address from = caller(seed, owner);
        if (!attemptChange(from, data)) return false;

        require(from == owner && !blocked, "a change was queued against the rules");
        (change.id, change.queuedAt, change.void) = (zerem.changeCount(), block.timestamp, false);
        return true;
    }

    /// @dev Tries a change once, mostly after its wait, and forgets it.
    function applies(GhostChange storage change, uint256 seed) private returns (bool applied) {
        uint256 readyAt = change.queuedAt + CONFIG_DELAY;
        if (block.timestamp < readyAt && draw(seed, "early", 4) != 0) VM.warp(readyAt);

        address from = caller(seed, owner);
        applied = attemptChange(from, abi.encodeCall(IZerem.applyChange, (change.id)));
        if (applied)
            require(from == owner && block.timestamp >= readyAt && !change.void, "a change ran against the rules");
        change.id = 0;
    }

    function attemptChange(address from, bytes memory data) private touching(0, address(0)) returns (bool) {
        return attempt(from, data);
    }

    /// @dev Up to three neighbours among the tokens that always have a policy.
    function someTokens(uint256 seed) private view returns (address[] memory members) {
        members = new address[](draw(seed, "members", 4));
        uint256 first = draw(seed, "first", tokens.length - 1);
        for (uint256 i; i < members.length; ++i) members[i] = tokens[(first + i) % (tokens.length - 1)];
    }
}
