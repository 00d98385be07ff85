// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {GasHeavyReceiver} from "./GasHeavyReceiver.sol";
import {NoReceiveReceiver} from "./NoReceiveReceiver.sol";

/// @title A receiver behind a proxy
/// @notice Imitates a Safe: each payment reads the implementation from storage and delegates to it, which alone costs
/// more than the 2,300 gas of `transfer`.
contract ProxyReceiver is NoReceiveReceiver {
    address private _wallet;

    /// @param gasNeeded What the implementation uses, on top of the proxy's own cost.
    constructor(uint256 gasNeeded) {
        _wallet = address(new GasHeavyReceiver(gasNeeded));
    }

    receive() external payable {
        _delegate(_implementation());
    }

    fallback() external payable virtual {
        _delegate(_implementation());
    }

    function _implementation() internal view returns (address) {
        return _wallet;
    }

    /// @dev Ends the call with whatever the implementation answers.
    function _delegate(address implementation) private {
        (bool success, bytes memory answer) = implementation.delegatecall(msg.data);
        assembly {
            if success {
                return(add(answer, 0x20), mload(answer))
            }
            revert(add(answer, 0x20), mload(answer))
        }
    }
}
