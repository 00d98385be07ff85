// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {IZeremOwned} from "zerem/contracts/interfaces/IZeremOwned.sol";
import {IZeremReleaser, ReleaseBudget} from "zerem/contracts/interfaces/IZeremReleaser.sol";
import {Strangers} from "./Strangers.sol";

/// @title Reads what the releasers that both Safes have enabled say of some locks
contract ReleaseReader {
    /// @param available One for each budget.
    /// @param readyAt One for each lock.
    struct Entry {
        uint256 windowSec;
        ReleaseBudget[] budgets;
        uint256[] available;
        uint256[] readyAt;
    }

    uint256 private constant _MOST_MODULES = 100;
    uint256 private constant _LIST_GAS = 500_000;
    uint256 private constant _VIEW_GAS = 100_000;

    error Answer(Entry[] entries);

    constructor(IZerem zerem, uint256[] memory lockIds) {
        address[] memory owners = _modulesOf(IZeremOwned(address(zerem)).owner());
        address[] memory resolvers = _modulesOf(zerem.liquidationResolver());
        Entry[] memory entries = new Entry[](owners.length);
        uint256 count;
        for (uint256 i; i < owners.length; ++i) {
            if (!_includes(resolvers, owners[i]) || !_isReleaser(owners[i], zerem)) continue;
            entries[count] = _entryOf(IZeremReleaser(owners[i]), lockIds);
            ++count;
        }
        // solhint-disable-next-line no-inline-assembly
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

    /// @dev None unless the account answers as a Safe does.
    function _modulesOf(address safe) private view returns (address[] memory modules) {
        bytes memory question = abi.encodeWithSignature("getModulesPaginated(address,uint256)", 1, _MOST_MODULES);
        bytes memory answer = Strangers.read(safe, question, _LIST_GAS, 96 + 32 * _MOST_MODULES);
        if (answer.length < 96) return modules;

        (uint256 offset, , uint256 count) = abi.decode(answer, (uint256, uint256, uint256));
        if (offset == 64 && count == (answer.length - 96) / 32) modules = abi.decode(answer, (address[]));
    }

    function _includes(address[] memory list, address item) private pure returns (bool) {
        for (uint256 i; i < list.length; ++i) if (list[i] == item) return true;
        return false;
    }
}
