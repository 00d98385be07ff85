// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {ZEREM_CHEATS} from "./IZeremCheats.sol";
import {ZeremArtifacts} from "./ZeremArtifacts.sol";

/// @title Puts a protocol's revert into words
/// @dev forge names an error only if the test reverts with it, which leaves no room to say what was being tried.
library ZeremReverts {
    bytes4 private constant _ERROR = bytes4(keccak256("Error(string)"));
    bytes4 private constant _PANIC = bytes4(keccak256("Panic(uint256)"));
    bytes4 private constant _CHEATCODE_ERROR = bytes4(keccak256("CheatcodeError(string)"));

    function describe(bytes memory data, address protocol) internal view returns (string memory) {
        if (data.length == 0) return "no data";
        bool isText = bytes4(data) == _ERROR || bytes4(data) == _CHEATCODE_ERROR;
        if (isText && data.length >= 0x44) return string.concat('"', _reasonIn(data), '"');

        if (bytes4(data) == _PANIC && data.length == 0x24) {
            return string.concat("Panic(", ZEREM_CHEATS.toString(uint256(uint8(data[0x23]))), ")");
        }

        string memory name = _nameOf(bytes4(data), protocol);
        return bytes(name).length == 0 ? string.concat(ZEREM_CHEATS.toString(data), ", which -vvv decodes") : name;
    }

    function _nameOf(bytes4 selector, address protocol) private view returns (string memory) {
        string[8] memory known = [
            "SafeERC20FailedOperation(address)",
            "ZeremWrongValue(uint256,uint256)",
            "ZeremNotInstant(address,address,uint256)",
            "ZeremTransferFailed(address,address,uint256)",
            "ZeremInvalidAddress(string,address)",
            "ZeremBalanceFell(address,uint256,uint256)",
            "MockInsufficientBalance(address,uint256,uint256)",
            "MockInsufficientAllowance(address,uint256,uint256)"
        ];
        for (uint256 i; i < known.length; ++i) {
            if (bytes4(keccak256(bytes(known[i]))) == selector) return known[i];
        }
        if (protocol.code.length == 0) return "";
        (string memory json, ) = ZeremArtifacts.read(protocol);
        return bytes(json).length == 0 ? "" : ZeremArtifacts.errorOf(json, selector);
    }

    function _reasonIn(bytes memory data) private pure returns (string memory) {
        bytes memory arguments = new bytes(data.length - 4);
        for (uint256 i; i < arguments.length; ++i) arguments[i] = data[i + 4];
        return abi.decode(arguments, (string));
    }
}
