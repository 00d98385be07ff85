// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {CCIPReceiver} from "@chainlink/contracts-ccip/contracts/applications/CCIPReceiver.sol";
import {Client} from "@chainlink/contracts-ccip/contracts/libraries/Client.sol";

/// @dev Notes each amount of which it is told.
contract Receiver is CCIPReceiver {
    uint256[] private _told;

    constructor(address router) CCIPReceiver(router) {}

    function told() external view returns (uint256[] memory) {
        return _told;
    }

    function _ccipReceive(Client.Any2EVMMessage memory message) internal override {
        _told.push(message.destTokenAmounts[0].amount);
    }
}
