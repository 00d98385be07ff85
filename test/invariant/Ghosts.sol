// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Outflows} from "./Outflows.sol";

/// @dev A record of what should be so, kept from the design's words and from balances. It uses none of Zerem's
/// libraries, and asks Zerem only for what it is checking.
abstract contract Ghosts is Outflows {
    struct GhostLock {
        uint256 id;
        address token;
        address beneficiary;
        address escrow;
        uint256 start;
        uint256 period;
        uint256 exponent;
        bool frozen;
        bool released;
        bool liquidated;
        /// @dev The share that has not been paid, in `ONE`s. Rebases and donations leave it as it is.
        uint256 unpaid;
    }

    uint256 internal constant ONE = 1e30;
    /// @dev How many locks are followed at a time. A new one takes the place of an old one.
    uint256 internal constant FOLLOWED = 8;

    GhostLock[] internal locks;
    uint256 internal lockCount;
    bool internal haltedAll;
    mapping(address token => bool) internal halted;
    mapping(address token => uint256) internal strays;

    /// @dev How often each state of interest was reached.
    mapping(string what => uint256) public reached;

    function noteInstant(address token, uint256 amount) internal {
        bool allowed = amount < policies[token].limits.lockThreshold && !halted[token] && !haltedAll;
        require(allowed, "1: instant against the rules");
        noteOutflow(token, amount);
        ++reached[shares[token] ? "shared instant" : "instant"];
    }

    /// @dev Invariants 3, 4 and 6, and that a hold holds.
    function checkState() public view {
        for (uint256 i; i < locks.length; ++i) {
            GhostLock memory lock = locks[i];
            uint256 balance = holding(lock.token, lock.escrow);
            uint256 due = zerem.getWithdrawableAmount(lock.id);

            if (isHeld(lock)) require(due == 0, "a held lock is payable");
            if (block.timestamp >= deadline(lock)) require(due == balance, "4: held past its deadline");
            if (lock.released || lock.liquidated) continue;
            uint256 unpaidAfter = balance == 0 ? lock.unpaid : (lock.unpaid * (balance - due)) / balance;
            // Each of the divisions above and below loses under one part in `ONE`.
            require(unpaidAfter + 1e6 >= ONE - unlockedShare(lock), "3: ahead of its schedule");
        }
        for (uint256 i; i < tokens.length; ++i) {
            require(holding(tokens[i], address(zerem)) == strays[tokens[i]], "6: Zerem holds what it should not");
        }
    }

    function unlockedShare(GhostLock memory lock) internal view returns (uint256 share) {
        if (block.timestamp < lock.start) return 0;
        if (block.timestamp >= lock.start + lock.period) return ONE;

        share = ONE;
        for (uint256 i; i < lock.exponent; ++i) share = (share * (block.timestamp - lock.start)) / lock.period;
    }

    function deadline(GhostLock memory lock) internal pure returns (uint256) {
        return lock.start + lock.period + MAX_HOLD;
    }

    function isHeld(GhostLock memory lock) internal view returns (bool) {
        if (lock.released || lock.liquidated || block.timestamp >= deadline(lock)) return false;
        return lock.frozen || haltedAll || halted[lock.token];
    }

    /// @dev Invariant 5: only the lock of this id, or those of this token, may be worth more or less after an action.
    modifier touching(uint256 lockId, address token) {
        bytes32[] memory before = fingerprints();
        _;
        bytes32[] memory afterwards = fingerprints();
        for (uint256 i; i < before.length; ++i) {
            if (locks[i].id == lockId || locks[i].token == token) continue;
            require(before[i] == afterwards[i], "5: another lock changed");
        }
    }

    function fingerprints() private view returns (bytes32[] memory prints) {
        prints = new bytes32[](locks.length);
        for (uint256 i; i < locks.length; ++i) {
            GhostLock storage lock = locks[i];
            prints[i] = keccak256(abi.encode(holding(lock.token, lock.escrow), zerem.getWithdrawableAmount(lock.id)));
        }
    }

    /// @dev Makes a call that may pay `lock`, and checks invariant 2: what leaves its escrow reaches `payee`, less the
    /// token's fee, and nobody else gains anything.
    function paying(
        GhostLock storage lock,
        address payee,
        address from,
        bytes memory data
    ) internal returns (bool success) {
        address[9] memory accounts = [
            users[0],
            users[1],
            users[2],
            users[3],
            users[4],
            RECOVERY,
            NAMED,
            STRANGER,
            owner
        ];
        uint256[9] memory before;
        for (uint256 i; i < accounts.length; ++i) before[i] = holding(lock.token, accounts[i]);
        uint256 balance = holding(lock.token, lock.escrow);

        success = attempt(from, data);

        uint256 paid = balance - holding(lock.token, lock.escrow);
        uint256 arrives = lock.token == address(fee) ? paid - (paid + 99) / 100 : paid;
        for (uint256 i; i < accounts.length; ++i) {
            require(
                holding(lock.token, accounts[i]) == before[i] + (accounts[i] == payee ? arrives : 0),
                "2: paid the wrong account"
            );
        }
        if (paid == 0) return success;

        require(payee == RECOVERY || !isHeld(lock), "a held lock paid");
        lock.unpaid = (lock.unpaid * (balance - paid)) / balance;
        ++reached[paid < balance ? "partial payout" : "full payout"];
    }
}
