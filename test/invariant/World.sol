// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem, Limits, NATIVE, Policy, Schedule, Setup} from "zerem/contracts/interfaces/IZerem.sol";
import {GasBurnerReceiver} from "zerem/mocks/receivers/GasBurnerReceiver.sol";
import {ReentrantReceiver} from "zerem/mocks/receivers/ReentrantReceiver.sol";
import {RevertingReceiver} from "zerem/mocks/receivers/RevertingReceiver.sol";
import {BlocklistToken} from "zerem/mocks/tokens/BlocklistToken.sol";
import {FalseReturningToken} from "zerem/mocks/tokens/FalseReturningToken.sol";
import {FeeToken} from "zerem/mocks/tokens/FeeToken.sol";
import {HookToken} from "zerem/mocks/tokens/HookToken.sol";
import {RebasingToken} from "zerem/mocks/tokens/RebasingToken.sol";
import {StandardToken} from "zerem/mocks/tokens/StandardToken.sol";
import {VM} from "./Vm.sol";

/// @dev The cast: the Zerem that ships, hostile tokens and receivers, and every role.
abstract contract World {
    uint256 internal constant CONFIG_DELAY = 2 hours;
    uint256 internal constant NOTICE = 1 hours;
    uint256 internal constant MAX_HOLD = 2 days;
    address internal constant RECOVERY = address(0xA0001);
    address internal constant GUARDIAN = address(0xA0002);
    address internal constant STRANGER = address(0xA0003);
    /// @dev Whom beneficiaries name in `unlockTo`.
    address internal constant NAMED = address(0xA0004);

    FeeToken internal fee = new FeeToken("FEE", 18);
    RebasingToken internal rebasing = new RebasingToken("REBASE", 18);
    HookToken internal hooked = new HookToken("HOOK", 18);
    FalseReturningToken internal lying = new FalseReturningToken("FALSE", 18);
    BlocklistToken internal blocking = new BlocklistToken("BLOCK", 18);
    ReentrantReceiver internal reentrant = new ReentrantReceiver();

    /// @dev The last has no policy at first.
    address[6] internal tokens = [
        NATIVE,
        address(fee),
        address(rebasing),
        address(hooked),
        address(lying),
        address(blocking)
    ];
    address[3] internal senders = [address(0xB0001), address(0xB0002), address(0xB0003)];
    address[5] internal users = [
        address(0xC0001),
        address(0xC0002),
        address(reentrant),
        address(new RevertingReceiver()),
        address(new GasBurnerReceiver())
    ];

    IZerem internal zerem;
    address internal owner = address(0xD0001);
    address internal resolver = address(0xD0002);
    Schedule internal defaultSchedule = Schedule(3 hours, 5 hours, 2);
    mapping(address token => Policy) internal policies;

    /// @param creationCode That of the Zerem to test.
    constructor(bytes memory creationCode) {
        VM.warp(1_800_000_000);
        Setup memory setup;
        (setup.owner, setup.liquidationResolver, setup.recovery) = (owner, resolver, RECOVERY);
        (setup.configDelaySec, setup.liquidationNoticeSec, setup.maxHoldSec) = (CONFIG_DELAY, NOTICE, MAX_HOLD);
        (setup.defaultSchedule, setup.gasStipend) = (defaultSchedule, 200_000);
        setup.guardians = new address[](1);
        setup.guardians[0] = GUARDIAN;
        setup.senders = new address[](senders.length);
        for (uint256 i; i < senders.length; ++i) setup.senders[i] = senders[i];
        setup.policies = new Policy[](tokens.length - 1);
        for (uint256 i; i < setup.policies.length; ++i) {
            policies[tokens[i]] = setup.policies[i] = randomPolicy(tokens[i], i);
        }

        bytes memory code = bytes.concat(creationCode, abi.encode(setup));
        assembly {
            sstore(zerem.slot, create(0, add(code, 0x20), mload(code)))
        }
        fee.setRule(FeeToken.Rule(1, 100, true, 0, 0, type(uint256).max, false));
        hooked.setHooks(address(reentrant), reentrant);
    }

    /// @dev Half of the budgets are round and half are not, and half have credit, so that every path is taken.
    function randomPolicy(address token, uint256 seed) internal pure returns (Policy memory) {
        Limits memory limits = Limits(
            1_000e18,
            (1 + draw(seed, "budget", 4)) * 1_000e18 + draw(seed, "odd", 2),
            1 hours + draw(seed, "window", 5 days),
            draw(seed, "credit", 2) * (1 minutes + draw(seed, "epoch", 6 hours))
        );
        return
            Policy(
                token,
                limits,
                Schedule(
                    1 minutes + draw(seed, "delay", 6 hours),
                    draw(seed, "period", 1 days),
                    draw(seed, "exponent", 9)
                )
            );
    }

    /// @dev A number below `bound`. Hashing spreads the fuzzer's favourite values, and makes many draws of one seed.
    function draw(uint256 seed, bytes32 purpose, uint256 bound) internal pure returns (uint256) {
        return uint256(keccak256(abi.encode(seed, purpose))) % bound;
    }

    function holding(address token, address holder) internal view returns (uint256) {
        return token == NATIVE ? holder.balance : StandardToken(token).balanceOf(holder);
    }

    function give(address token, address to, uint256 amount) internal {
        if (token == NATIVE) VM.deal(to, to.balance + amount);
        else StandardToken(token).mint(to, amount);
    }

    /// @dev Usually `proper`, and now and then someone who should be refused.
    function caller(uint256 seed, address proper) internal view returns (address) {
        if (draw(seed, "impostor", 5) != 0) return proper;
        return [owner, resolver, GUARDIAN, senders[0], users[0], STRANGER][draw(seed, "who", 6)];
    }

    /// @dev Calls Zerem as `from`, and tells whether that went through.
    function attempt(address from, bytes memory data) internal returns (bool success) {
        VM.prank(from);
        (success, ) = address(zerem).call{gas: 3_000_000}(data);
    }
}
