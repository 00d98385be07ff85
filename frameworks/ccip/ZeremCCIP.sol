// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {IZerem} from "../../contracts/interfaces/IZerem.sol";
import {ZeremLib} from "../../contracts/libraries/ZeremLib.sol";

/// @title Routing for the token pools of Chainlink's CCIP 2.0
/// @dev CCIP calls a receiver back in the transaction that pays it, and never again. A pool can neither hold that call
/// nor repeat it. So a payout that may be followed by one is never locked: it reverts, and CCIP keeps the message for
/// another try. Nothing here imports CCIP.
library ZeremCCIP {
    /// @dev The most that one message mints. It would take 2^128 forged ones to fill a `totalSupply` that has no cap.
    uint256 internal constant MAX_MINT = type(uint128).max;

    /// @dev The ERC-165 id of a contract that CCIP calls back.
    bytes4 private constant _RECEIVER = bytes4(
        keccak256("ccipReceive((bytes32,uint64,bytes,bytes,(address,uint256)[]))")
    );
    /// @dev The ERC-165 id of a token pool.
    bytes4 private constant _POOL = bytes4(keccak256("CCIP_POOL_V1"));
    /// @dev What ERC-165 allows `supportsInterface`.
    uint256 private constant _PROBE_GAS = 30_000;

    /// @notice The message would mint more than `MAX_MINT`.
    error ZeremMintTooLarge(uint256 amount);

    /// @notice Where a burn-and-mint pool should mint.
    /// @param zerem The deployment, of which the pool is a sender.
    /// @param token What the pool mints.
    /// @param receiver Whom the message names.
    /// @param amount What the pool will mint.
    /// @return destination The receiver, `recovery`, or the escrow of a new lock.
    function routeMint(
        IZerem zerem,
        address token,
        address receiver,
        uint256 amount
    ) internal returns (address destination) {
        if (amount > MAX_MINT) revert ZeremMintTooLarge(amount);

        address payee = _payee(zerem, receiver);
        destination = zerem.route(token, payee, amount);
        if (destination != payee && _cannotWait(payee)) revert ZeremLib.ZeremNotInstant(token, payee, amount);
    }

    /// @notice Pays out of this contract's funds, at once or through a lock.
    /// @param zerem The deployment, of which this contract is a sender.
    /// @param token An ERC-20 contract.
    /// @param receiver Whom the message names.
    /// @param amount What leaves this contract.
    function release(IZerem zerem, address token, address receiver, uint256 amount) internal {
        address payee = _payee(zerem, receiver);
        if (_cannotWait(payee)) ZeremLib.sendOrRevert(zerem, token, payee, amount);
        else ZeremLib.send(zerem, token, payee, amount);
    }

    /// @dev Zerem refuses to pay zero or itself. The sender has paid already, so `recovery` takes their place.
    function _payee(IZerem zerem, address receiver) private view returns (address) {
        return receiver == address(0) || receiver == address(zerem) ? zerem.recovery() : receiver;
    }

    /// @dev A pool cannot either: CCIP does not measure a payout to it, and would report all of a locked one as paid.
    function _cannotWait(address payee) private view returns (bool) {
        return payee.code.length != 0 && (_supports(payee, _RECEIVER) || _supports(payee, _POOL));
    }

    /// @dev A caller who starves this call of gas has too little left for the transfer that follows.
    function _supports(address account, bytes4 interfaceId) private view returns (bool supported) {
        bytes memory data = abi.encodeWithSignature("supportsInterface(bytes4)", interfaceId);
        // Solidity's own `staticcall` would copy whatever the account returns.
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            let success := staticcall(_PROBE_GAS, account, add(data, 0x20), mload(data), 0, 0x20)
            supported := and(and(success, gt(returndatasize(), 0x1f)), gt(mload(0), 0))
        }
    }
}
