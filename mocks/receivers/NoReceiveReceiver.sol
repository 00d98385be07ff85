// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

/// @title A contract that cannot be sent the native currency
/// @notice Imitates a vault or a token contract with no `receive` function. The other receivers build on it.
/// For tests only: anyone can act as any receiver.
contract NoReceiveReceiver {
    // The errors of OpenZeppelin's `Address.functionCallWithValue`, which tests may expect of `execute`.
    error AddressEmptyCode(address target);
    error FailedCall();
    error InsufficientBalance(uint256 balance, uint256 needed);

    /// @notice Makes a call as this contract, such as `approve` or `unlockTo`, with the value sent along.
    function execute(address target, bytes calldata data) external payable returns (bytes memory) {
        (bool success, bytes memory answer) = target.call{value: msg.value}(data);
        if (success) {
            if (answer.length == 0 && target.code.length == 0) revert AddressEmptyCode(target);
            return answer;
        }
        if (answer.length == 0) revert FailedCall();
        assembly {
            revert(add(answer, 0x20), mload(answer))
        }
    }
}
