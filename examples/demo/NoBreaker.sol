// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

/// @title Stands where Zerem would and lets everything through, to make an unprotected bridge of the same code
contract NoBreaker {
    function route(address, address to, uint256) external pure returns (address) {
        return to;
    }

    function inflowTally(address) external pure returns (uint256) {
        return 0;
    }

    // solhint-disable-next-line no-empty-blocks
    function recordInflow(address, uint256) external pure {}
}
