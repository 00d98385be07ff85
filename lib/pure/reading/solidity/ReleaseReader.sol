// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {IZeremOwned} from "zerem/contracts/interfaces/IZeremOwned.sol";
import {IZeremReleaser, ReleaseBudget} from "zerem/contracts/interfaces/IZeremReleaser.sol";
import {Strangers} from "./Strangers.sol";

/// @title Reads what the releasers that both Safes have enabled say of some locks
// solhint-disable no-inline-assembly
contract ReleaseReader {
    /// @param available One for each budget.
    /// @param readyAt One for each lock.
    struct Entry {
        uint256 windowSec;
        ReleaseBudget[] budgets;
        uint256[] available;
        uint256[] readyAt;
    }

    /// @dev A Safe's list of modules begins with this.
    address private constant _SENTINEL = address(1);
    uint256 private constant _PAGE_SIZE = 50;
    uint256 private constant _MOST_MODULES = 1_000;
    uint256 private constant _LIST_GAS = 300_000;
    uint256 private constant _VIEW_GAS = 100_000;

    error Answer(Entry[] entries);

    constructor(IZerem zerem, uint256[] memory lockIds) {
        address[] memory modules = _modulesOf(IZeremOwned(address(zerem)).owner());
        address resolver = zerem.liquidationResolver();
        Entry[] memory entries = new Entry[](modules.length);
        uint256 count;
        for (uint256 i; i < modules.length; ++i) {
            if (!_isEnabled(resolver, modules[i]) || !_isReleaser(modules[i], zerem)) continue;
            entries[count] = _entryOf(IZeremReleaser(modules[i]), lockIds);
            ++count;
        }
        assembly ("memory-safe") {
            mstore(entries, count)
        }
        revert Answer(entries);
    }

    function _entryOf(IZeremReleaser releaser, uint256[] memory lockIds) private view returns (Entry memory entry) {
        ReleaseBudget[] memory budgets = releaser.budgets();
        entry = Entry(releaser.windowSec(), budgets, new uint256[](budgets.length), new uint256[](lockIds.length));
        for (uint256 i; i < budgets.length; ++i) entry.available[i] = releaser.available(budgets[i].token);
        for (uint256 i; i < lockIds.length; ++i) entry.readyAt[i] = releaser.readyAt(lockIds[i]);
    }

    function _isReleaser(address module, IZerem zerem) private view returns (bool) {
        (, uint256 served) = Strangers.word(module, abi.encodeCall(IZeremReleaser.zerem, ()), _VIEW_GAS);
        (bool answered, ) = Strangers.word(module, abi.encodeCall(IZeremReleaser.readyAt, (0)), _VIEW_GAS);
        return answered && served == uint160(address(zerem));
    }

    function _isEnabled(address safe, address module) private view returns (bool) {
        bytes memory question = abi.encodeWithSignature("isModuleEnabled(address)", module);
        (, uint256 enabled) = Strangers.word(safe, question, _VIEW_GAS);
        return enabled == 1;
    }

    /// @dev None unless the account answers as a Safe does.
    function _modulesOf(address safe) private view returns (address[] memory modules) {
        modules = new address[](_MOST_MODULES);
        uint256 count;
        address[] memory page;
        do {
            page = _pageOf(safe, count == 0 ? _SENTINEL : modules[count - 1]);
            for (uint256 i; i < page.length; ++i) modules[count + i] = page[i];
            count += page.length;
        } while (page.length == _PAGE_SIZE && count < _MOST_MODULES);
        assembly ("memory-safe") {
            mstore(modules, count)
        }
    }

    function _pageOf(address safe, address previous) private view returns (address[] memory page) {
        bytes memory question = abi.encodeWithSignature("getModulesPaginated(address,uint256)", previous, _PAGE_SIZE);
        bytes memory answer = Strangers.read(safe, question, _LIST_GAS, 96 + 32 * _PAGE_SIZE);
        if (answer.length < 96) return page;

        (uint256 offset, , uint256 count) = abi.decode(answer, (uint256, uint256, uint256));
        if (offset == 64 && count == (answer.length - 96) / 32) page = abi.decode(answer, (address[]));
    }
}
