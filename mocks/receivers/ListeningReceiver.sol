// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {NATIVE} from "../../contracts/interfaces/ZeremTypes.sol";
import {Ledger} from "../tokens/Ledger.sol";
import {NoReceiveReceiver} from "./NoReceiveReceiver.sol";

/// @title A receiver that takes any call, and logs what it was told and what it held at that moment
/// @notice Imitates a contract that acts when it hears "you were paid", such as a composer of LayerZero.
contract ListeningReceiver is NoReceiveReceiver {
    address private _token;
    bool private _refusing;
    bytes private _answer;

    /// @notice A call came with this calldata, while this contract held `held` of the token.
    event Told(address caller, bytes data, uint256 held);

    error MockRefused();

    /// @notice Takes a plain payment, which tells nothing.
    receive() external payable {}

    // solhint-disable-next-line no-complex-fallback
    fallback(bytes calldata data) external payable returns (bytes memory) {
        if (_refusing) revert MockRefused();

        emit Told(msg.sender, data, _token == NATIVE ? address(this).balance : Ledger(_token).balanceOf(address(this)));
        return _answer.length == 0 ? abi.encode(msg.sig) : _answer;
    }

    /// @notice Sets it up. Call this first.
    /// @param token Whose balance to log: an ERC-20 contract, or `NATIVE`.
    /// @param answer What each call returns. If empty, it returns its own selector, as ERC-1363 asks.
    function listen(address token, bytes calldata answer) external {
        (_token, _answer) = (token, answer);
    }

    /// @notice Makes each call revert, or stops that. Payments still arrive.
    function setRefusing(bool refusing) external {
        _refusing = refusing;
    }

    /// @notice Claims every interface, for a protocol that asks before it calls.
    function supportsInterface(bytes4 interfaceId) external pure returns (bool) {
        return interfaceId != 0xffffffff;
    }
}
