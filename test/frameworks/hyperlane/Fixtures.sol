// SPDX-License-Identifier: MIT
pragma solidity ^0.8.22;

import {Quote} from "@hyperlane-xyz/core/contracts/interfaces/ITokenBridge.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremHypNative} from "zerem/frameworks/hyperlane/ZeremHypNative.sol";

/// @dev A bridge for `rebalance`, which keeps what it is given. A token of zero is the native currency.
contract KeepingBridge {
    address private immutable _token;

    constructor(address token) {
        _token = token;
    }

    function transferRemote(uint32, bytes32, uint256 amount) external payable returns (bytes32 messageId) {
        if (_token != address(0)) IERC20(_token).transferFrom(msg.sender, address(this), amount);
        return messageId;
    }

    function quoteTransferRemote(uint32, bytes32, uint256 amount) external view returns (Quote[] memory quotes) {
        quotes = new Quote[](1);
        quotes[0] = Quote(_token, amount);
    }
}

/// @dev A hook that is paid in the router's token, and takes all that it may.
contract GreedyHook {
    IERC20 private immutable _token;

    constructor(IERC20 token) {
        _token = token;
    }

    function take(address router) external {
        _token.transferFrom(router, address(this), _token.allowance(router, address(this)));
    }

    function postDispatch(bytes calldata, bytes calldata) external payable {} // solhint-disable-line no-empty-blocks

    function quoteDispatch(bytes calldata, bytes calldata) external pure returns (uint256) {
        return 70;
    }
}

contract Shift {
    uint256 public first;
}

/// @dev An upgrade that moves Hyperlane's storage, which the validation must refuse.
contract Shifted is Shift, ZeremHypNative {
    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor(address mailbox_, IZerem zerem_) ZeremHypNative(1, 1, mailbox_, zerem_) {}
}
