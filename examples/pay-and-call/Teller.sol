// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremLib} from "zerem/contracts/libraries/ZeremLib.sol";
import {ZeremParcels} from "zerem/contracts/ZeremParcels.sol";
import {IPayee} from "./IPayee.sol";

/// @title A bank whose users can pay a contract and have it told
/// @notice If the payment is locked, the call waits with it.
contract Teller is ZeremParcels {
    using ZeremLib for IZerem;

    IZerem public immutable zerem;
    mapping(address => mapping(address => uint256)) public balances;

    constructor(IZerem zerem_) {
        zerem = zerem_;
    }

    function deposit(address token, uint256 amount) external payable {
        uint256 received = zerem.receiveFrom(token, msg.sender, amount);
        balances[token][msg.sender] += received;
    }

    function withdraw(address token, address to, uint256 amount) external {
        balances[token][msg.sender] -= amount;
        zerem.send(token, to, amount);
    }

    /// @notice Pays `to` and calls its `onPaid`. If that call keeps failing after a lock, the caller can reclaim.
    function payAndCall(address token, address to, uint256 amount, bytes calldata data) external {
        balances[token][msg.sender] -= amount;
        _sendAndTell(zerem, token, to, msg.sender, amount, abi.encode(msg.sender, data));
    }

    function _tell(address token, address to, uint256 arrived, bytes memory message) internal override {
        (address from, bytes memory data) = abi.decode(message, (address, bytes));
        IPayee(to).onPaid(token, from, arrived, data);
    }
}
