// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {ITokenHooks} from "../tokens/ITokenHooks.sol";
import {NoReceiveReceiver} from "./NoReceiveReceiver.sol";

/// @title A receiver that makes a call of your choice while it is being paid
/// @notice Imitates the contracts that drained The DAO (native) and Lendf.Me (ERC-777 hooks; see `HookToken`).
contract ReentrantReceiver is NoReceiveReceiver, ITokenHooks {
    address private _target;
    bytes private _data;

    /// @notice The call was made. Its failure does not fail the payment.
    event Reentered(bool success, bytes result);

    receive() external payable {
        _reenter();
    }

    /// @notice Makes the next payment or hook call `target` with `data`, once.
    function arm(address target, bytes calldata data) external {
        (_target, _data) = (target, data);
    }

    function tokensToSend(address, address, uint256) external {
        _reenter();
    }

    function tokensReceived(address, address, uint256) external {
        _reenter();
    }

    function _reenter() private {
        address target = _target;
        if (target == address(0)) return;

        delete _target;
        (bool success, bytes memory result) = target.call(_data);
        emit Reentered(success, result);
    }
}
