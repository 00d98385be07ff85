// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {IZeremCheats, ZEREM_CALL, ZEREM_DELEGATECALL} from "./IZeremCheats.sol";
import {ZeremArtifacts} from "./ZeremArtifacts.sol";
import {ZeremRig} from "./ZeremRig.sol";

/// @title Says which state-changing functions of the protocol the other tests never call
/// @dev A part of `ZeremIntegrationTest`. It speaks by skipping, since forge shows the reason for a skip without `-v`.
abstract contract ZeremCoverageTest is ZeremRig {
    enum ZeremUse {
        None,
        Prepared,
        Judged
    }

    /// @dev No function has this selector, so it goes wherever the protocol's fallback leads.
    bytes4 private constant _ZEREM_PROBE = bytes4(keccak256("zerem: no such function"));
    bytes4 private constant _ZEREM_RECEIVE = bytes4(keccak256("receive()"));

    mapping(bytes4 => ZeremUse) private _zeremUses;
    mapping(string => bool) private _zeremIsListed;
    string[] private _zeremFunctions;
    /// @dev The protocol, and the contracts to which it has handed a call on.
    address[] private _zeremCode;
    /// @dev Why `_zeremFunctions` may lack some.
    string private _zeremDoubt;

    /// @notice Passes only if every function was called. Otherwise it is skipped, and the reason names the others.
    function test_zerem_callsEveryFunction() external {
        // forge 1.7 honours a skip only if the test's first revert, even a caught one, came from a cheatcode.
        try _ZEREM_VM.parseJsonKeys("not JSON", "$") {} catch {}

        string[2] memory kinds = ["standard", "native"];
        for (uint256 i; i < kinds.length; ++i) {
            if (!supportsKind(kinds[i])) continue;
            _zeremStartOn(kinds[i], 0);
            _zeremListFunctions();
        }
        if (_zeremFunctions.length == 0 && bytes(_zeremDoubt).length == 0) _zeremDoubt = "its ABI shows none";

        string memory reason = string.concat(
            _zeremSentence("Never called, so not known to be routed: ", _zeremFunctionsWith(ZeremUse.None)),
            _zeremSentence("Called only to prepare, so not judged: ", _zeremFunctionsWith(ZeremUse.Prepared)),
            _zeremSentence("Cannot list all of the protocol's functions, since ", _zeremDoubt)
        );
        if (bytes(reason).length == 0) return;
        _ZEREM_VM.skip(true, string.concat("zerem: ", reason, "Name each way in, way out or loop in zeremWays"));
    }

    function _zeremListFunctions() private {
        delete _zeremCode;
        _zeremCode.push(_zeremProtocol);

        _ZEREM_VM.startStateDiffRecording();
        // solhint-disable-next-line avoid-low-level-calls
        (bool answered, ) = _zeremProtocol.call{gas: 1_000_000}(abi.encodePacked(_ZEREM_PROBE));
        answered; // Only the way that it took matters.
        _zeremNoteCalls(ZeremUse.None);
        uint256 behindFallback = _zeremCode.length;

        _zeremTakeEveryWay();
        if (_zeremCode.length > behindFallback) _zeremDoubt = "it hands calls to other contracts one by one";
        for (uint256 i; i < _zeremCode.length; ++i) _zeremListFunctionsOf(_zeremCode[i], i + 1 < behindFallback);
    }

    /// @dev The other tests judge these calls, and report a revert.
    function _zeremTakeEveryWay() private {
        _ZEREM_VM.startStateDiffRecording();
        _zeremPay(false, 0, _ZEREM_ALICE, _ZEREM_DEPOSIT);
        for (uint256 i; i < _zeremLoops.length; ++i) _zeremPay(true, i, _ZEREM_ALICE, _ZEREM_SMALL);
        _zeremNoteCalls(ZeremUse.Judged);

        for (uint256 i; i < 2 * _zeremWaysOut.length; ++i) {
            _zeremWayOut = i / 2;
            uint256 amount = i % 2 == 0 ? _ZEREM_SMALL : _ZEREM_LARGE;
            _ZEREM_VM.startStateDiffRecording();
            _zeremPrepare(_ZEREM_ALICE, amount);
            _zeremNoteCalls(ZeremUse.Prepared);

            _ZEREM_VM.startStateDiffRecording();
            _zeremWithdraw(_ZEREM_ALICE, _ZEREM_BOB, amount);
            for (uint256 j = 1; j < _zeremWaysIn.length; ++j) _zeremPay(false, j, _ZEREM_ALICE, _ZEREM_SMALL / 2);
            _zeremNoteCalls(ZeremUse.Judged);
        }
    }

    /// @dev Ends a recording. A proxy shows as a call to the protocol, and then a delegatecall with the same selector.
    function _zeremNoteCalls(ZeremUse use) private {
        IZeremCheats.Access[] memory accesses = _ZEREM_VM.stopAndReturnStateDiff();
        bytes4 running;
        for (uint256 i; i < accesses.length; ++i) {
            IZeremCheats.Access memory access = accesses[i];
            if (access.kind != ZEREM_CALL && access.kind != ZEREM_DELEGATECALL) continue;

            bytes4 selector = access.data.length == 0 ? _ZEREM_RECEIVE : bytes4(access.data);
            if (access.account == _zeremProtocol) {
                running = selector;
                if (!access.reverted && use > _zeremUses[selector]) _zeremUses[selector] = use;
            } else if (access.kind == ZEREM_CALL) {
                running = 0;
            } else if (selector == running) {
                _zeremAddCode(access.account);
            }
        }
    }

    function _zeremAddCode(address account) private {
        for (uint256 i; i < _zeremCode.length; ++i) if (_zeremCode[i] == account) return;
        _zeremCode.push(account);
    }

    /// @param isProxy Whether its fallback leads to code that is listed too.
    function _zeremListFunctionsOf(address account, bool isProxy) private {
        // A minimal proxy has no artifact, and no room for a function.
        if (isProxy && account.code.length <= 64) return;
        (string memory json, string memory problem) = ZeremArtifacts.read(account);
        if (bytes(json).length == 0) {
            _zeremDoubt = problem;
            return;
        }

        string[] memory signatures = ZeremArtifacts.signatures(json);
        for (uint256 i; i < signatures.length; ++i) {
            if (ZeremArtifacts.changesState(json, signatures[i])) _zeremList(signatures[i]);
        }
        if (isProxy) return;
        if (ZeremArtifacts.has(json, "receive")) _zeremList("receive()");
        if (ZeremArtifacts.has(json, "fallback")) _zeremList("fallback()");
    }

    function _zeremList(string memory signature) private {
        if (!_zeremIsListed[signature]) _zeremFunctions.push(signature);
        _zeremIsListed[signature] = true;
    }

    function _zeremFunctionsWith(ZeremUse use) private view returns (string memory list) {
        for (uint256 i; i < _zeremFunctions.length; ++i) {
            string memory signature = _zeremFunctions[i];
            if (_zeremUses[bytes4(keccak256(bytes(signature)))] != use) continue;
            list = bytes(list).length == 0 ? signature : string.concat(list, ", ", signature);
        }
    }

    function _zeremSentence(string memory opening, string memory rest) private pure returns (string memory) {
        return bytes(rest).length == 0 ? "" : string.concat(opening, rest, ". ");
    }
}
