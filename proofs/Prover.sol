// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

/// @title How a proof is read, and what it can ask of the prover
/// @dev Each external function in this folder is a proof. Every variable starts with any value, `require` assumes, and
/// `assert` must be proved. Arithmetic here is on unbounded integers, which may be negative. Shipped code must be
/// proved not to revert, and each of its results to fit its type, in an `unchecked` block or outside one.
///
/// Three custom tags steer the prover.
/// - `seals`, on a contract, names pure functions of which the solver knows only that equal inputs give equal results.
/// - `each` runs a proof once for each of the listed values of a parameter.
/// - `repeats-paths` says that other proofs already take each path through the shipped code that this one calls.
abstract contract Prover {
    /// @dev Clears transient storage.
    function _endTransaction() internal virtual;

    /// @dev Sets `block.timestamp`.
    function _warp(uint256 time) internal virtual;

    /// @dev Claims that the next call into shipped code reverts exactly when `succeeds` is false.
    function _revertsUnless(bool succeeds) internal pure virtual;

    /// @dev Reminds the solver that `a * b` has the sign of `a`, if `b` is positive. This assumes nothing.
    function _noteProduct(uint256 a, uint256 b) internal pure virtual;

    /// @dev How many events the proof has emitted.
    function _eventCount() internal view virtual returns (uint256);

    /// @dev An argument of the last event.
    function _eventArgument(uint256 index) internal view virtual returns (uint256);
}
