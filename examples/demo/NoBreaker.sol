// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

/// @title Stands where Zerem would and lets everything through, to make an unprotected bridge of the same code
contract NoBreaker {
    function route(address, address to, uint256) external pure returns (address) {
        return to;
    }
}
