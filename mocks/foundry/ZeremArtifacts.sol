// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {ZEREM_CHEATS} from "./IZeremCheats.sol";

/// @title Reads a contract's functions and errors from the artifact that forge wrote for it
/// @dev By default forge lets a test read the folder `out`, and no other.
library ZeremArtifacts {
    /// @return json Empty if there is no artifact to be had.
    /// @return problem Why there is none.
    function read(address account) internal view returns (string memory json, string memory problem) {
        try ZEREM_CHEATS.getArtifactPathByDeployedCode(account.code) returns (string memory path) {
            try ZEREM_CHEATS.readFile(path) returns (string memory text) {
                return (text, "");
            } catch {
                return ("", string.concat("fs_permissions in foundry.toml does not let tests read ", path));
            }
        } catch {
            return ("", string.concat("no artifact was found for the code at ", ZEREM_CHEATS.toString(account)));
        }
    }

    function signatures(string memory json) internal view returns (string[] memory list) {
        if (has(json, "function")) return ZEREM_CHEATS.parseJsonKeys(json, ".methodIdentifiers");
    }

    /// @dev Goes by the name, so a view counts too if it overloads a function that changes state.
    function changesState(string memory json, string memory signature) internal view returns (bool) {
        string memory named = string.concat(".abi[?(@.name == '", ZEREM_CHEATS.split(signature, "(")[0], "' && ");
        return
            ZEREM_CHEATS.keyExistsJson(json, string.concat(named, "@.stateMutability == 'nonpayable')]")) ||
            ZEREM_CHEATS.keyExistsJson(json, string.concat(named, "@.stateMutability == 'payable')]"));
    }

    /// @param entryType Such as "fallback" or "receive".
    function has(string memory json, string memory entryType) internal view returns (bool) {
        return ZEREM_CHEATS.keyExistsJson(json, string.concat(".abi[?(@.type == '", entryType, "')]"));
    }

    /// @return The signature of the error, or nothing if the ABI lacks it or it takes a struct.
    function errorOf(string memory json, bytes4 selector) internal view returns (string memory) {
        for (uint256 i; ; ++i) {
            string memory entry = string.concat(".abi[", ZEREM_CHEATS.toString(i), "]");
            string memory entryType = _text(json, string.concat(entry, ".type"));
            if (bytes(entryType).length == 0) break;
            if (keccak256(bytes(entryType)) != keccak256("error")) continue;

            string memory signature = _signatureAt(json, entry);
            if (bytes4(keccak256(bytes(signature))) == selector) return signature;
        }
        return "";
    }

    function _signatureAt(string memory json, string memory entry) private view returns (string memory) {
        string memory types;
        for (uint256 i; ; ++i) {
            string memory next = _text(json, string.concat(entry, ".inputs[", ZEREM_CHEATS.toString(i), "].type"));
            if (bytes(next).length == 0) break;
            types = i == 0 ? next : string.concat(types, ",", next);
        }
        return string.concat(_text(json, string.concat(entry, ".name")), "(", types, ")");
    }

    function _text(string memory json, string memory key) private view returns (string memory) {
        return ZEREM_CHEATS.keyExistsJson(json, key) ? ZEREM_CHEATS.parseJsonString(json, key) : "";
    }
}
