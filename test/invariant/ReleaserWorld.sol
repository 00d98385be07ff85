// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem, NATIVE, Schedule, Setup} from "zerem/contracts/interfaces/IZerem.sol";
import {IZeremReleaser, ReleaseBudget} from "zerem/contracts/interfaces/IZeremReleaser.sol";
import {ReentrantReceiver} from "zerem/mocks/receivers/ReentrantReceiver.sol";
import {RevertingReceiver} from "zerem/mocks/receivers/RevertingReceiver.sol";
import {AlwaysFalseToken} from "zerem/mocks/tokens/AlwaysFalseToken.sol";
import {FeeToken} from "zerem/mocks/tokens/FeeToken.sol";
import {HookToken} from "zerem/mocks/tokens/HookToken.sol";
import {RebasingToken} from "zerem/mocks/tokens/RebasingToken.sol";
import {StandardToken} from "zerem/mocks/tokens/StandardToken.sol";
import {VM} from "./Vm.sol";

interface ISafe {
    function setup(address[] calldata, uint256, address, bytes calldata, address, address, uint256, address) external;
    function enableModule(address module) external;
    function disableModule(address previous, address module) external;
    function isModuleEnabled(address module) external view returns (bool);
}

/// @dev Zerem between two real Safes, with a releaser. No lock reaches its schedule within a run, so whatever leaves an
/// escrow left early.
abstract contract ReleaserWorld {
    uint256 internal constant QUORUM = 2;
    uint256 internal constant WAIT = 5 minutes;
    uint256 internal constant WINDOW = 30 minutes;
    address internal constant GUARDIAN = address(0xA0002);
    address internal constant NAMED = address(0xA0004);

    FeeToken internal fee = new FeeToken("FEE", 18);
    RebasingToken internal rebasing = new RebasingToken("REBASE", 18);
    HookToken internal hooked = new HookToken("HOOK", 18);
    ReentrantReceiver internal reentrant = new ReentrantReceiver();

    /// @dev The last has no budget.
    address[6] internal tokens = [
        NATIVE,
        address(fee),
        address(rebasing),
        address(hooked),
        address(new AlwaysFalseToken("FALSE", 18)),
        address(new StandardToken("NONE", 18))
    ];
    address[3] internal users = [address(0xC0001), address(reentrant), address(new RevertingReceiver())];
    address[] internal verifiers = [address(0xE0001), address(0xE0002), address(0xE0003)];
    mapping(address token => uint256) internal budgetOf;

    address internal singleton = _create(_safeCode("Safe.sol/Safe"));
    address internal owner = _deploySafe();
    address internal resolver = _deploySafe();
    IZerem internal zerem;
    IZeremReleaser internal releaser;

    /// @param zeremCode The creation code of the Zerem to test.
    constructor(bytes memory zeremCode) {
        VM.warp(1_800_000_000);
        Setup memory setup;
        (setup.owner, setup.liquidationResolver, setup.recovery) = (owner, resolver, address(0xA0001));
        (setup.configDelaySec, setup.liquidationNoticeSec, setup.maxHoldSec) = (1 days, 1 days, 30 days);
        (setup.defaultSchedule, setup.gasStipend) = (Schedule(90 days, 0, 0), 2_000_000);
        (setup.guardians, setup.senders) = (_only(GUARDIAN), _only(address(this)));
        zerem = IZerem(_create(bytes.concat(zeremCode, abi.encode(setup))));

        uint256[5] memory amounts = [uint256(1e20), 1e9 + 7, 1e18, type(uint112).max, 13];
        ReleaseBudget[] memory budgets = new ReleaseBudget[](amounts.length);
        for (uint256 i; i < amounts.length; ++i) {
            budgets[i] = ReleaseBudget(tokens[i], amounts[i]);
            budgetOf[tokens[i]] = amounts[i];
        }
        bytes memory arguments = abi.encode(zerem, verifiers, QUORUM, WAIT, WINDOW, budgets);
        releaser = IZeremReleaser(_create(bytes.concat(VM.getCode("ZeremReleaser.sol:ZeremReleaser"), arguments)));
        _setEnabled(owner, true);
        _setEnabled(resolver, true);

        fee.setRule(FeeToken.Rule(3, 100, true, 0, 0, type(uint256).max, false));
        hooked.setHooks(address(reentrant), reentrant);
    }

    function _setEnabled(address safe, bool enabled) internal {
        if (ISafe(safe).isModuleEnabled(address(releaser)) == enabled) return;
        VM.prank(safe);
        if (enabled) ISafe(safe).enableModule(address(releaser));
        else ISafe(safe).disableModule(address(1), address(releaser));
    }

    function _deploySafe() private returns (address safe) {
        safe = _create(bytes.concat(_safeCode("proxies/SafeProxy.sol/SafeProxy"), abi.encode(singleton)));
        ISafe(safe).setup(_only(address(0xD0001)), 1, address(0), "", address(0), address(0), 0, address(0));
    }

    function _create(bytes memory code) private returns (address created) {
        assembly {
            created := create(0, add(code, 0x20), mload(code))
        }
        require(created != address(0), "a deployment failed");
    }

    function _safeCode(string memory name) private view returns (bytes memory) {
        string memory folder = "node_modules/@safe-global/safe-contracts/build/artifacts/contracts/";
        return VM.parseJsonBytes(VM.readFile(string.concat(folder, name, ".json")), ".bytecode");
    }

    function _only(address account) private pure returns (address[] memory list) {
        list = new address[](1);
        list[0] = account;
    }
}
