// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {SignatureChecker} from "@openzeppelin/contracts/utils/cryptography/SignatureChecker.sol";
import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {IZerem, NATIVE} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremLib} from "zerem/contracts/libraries/ZeremLib.sol";
import {ZeremReplaceable} from "zerem/contracts/ZeremReplaceable.sol";

/// @title One side of a lock-and-release bridge
/// @notice Takes deposits of any token, and pays the withdrawals that its validator has signed. Zerem appears on two
/// lines, and limits what a stolen validator key can take.
contract Bridge is EIP712, Ownable2Step, ZeremReplaceable, ReentrancyGuardTransient {
    using ZeremLib for IZerem;

    /// @notice What the validator signs when it sees a deposit on the other chain.
    /// @param id The id of that deposit. A validator can have each paid once.
    /// @param token An ERC-20 contract on this chain, or `NATIVE`.
    /// @param to The recipient.
    /// @param amount How much.
    struct Withdrawal {
        uint256 id;
        address token;
        address to;
        uint256 amount;
    }

    bytes32 private constant _WITHDRAWAL_TYPEHASH = keccak256(
        "Withdrawal(uint256 id,address token,address to,uint256 amount)"
    );

    /// @notice The key, or ERC-1271 wallet, that authorises withdrawals.
    address public validator;
    /// @notice How many deposits have been made, which is the id of the last.
    uint256 public depositCount;

    /// @dev Each validator can use an id once. A new one can use again the ids that a stolen key used up.
    mapping(uint256 id => address) private _lastSigner;
    /// @dev No withdrawal is paid twice, whoever signs it.
    mapping(bytes32 digest => bool) private _paid;
    /// @dev A validator serves one term. A second would revive all that it had signed, forgeries included.
    mapping(address account => bool) private _hasServed;

    /// @notice `amount` arrived, to be paid to `to` on the other chain.
    event Deposited(uint256 indexed id, address indexed token, address indexed to, address from, uint256 amount);
    /// @notice A withdrawal left the bridge, for `to` or for a lock of theirs.
    event Withdrawn(uint256 indexed id, address indexed token, address indexed to, uint256 amount);
    /// @notice Recovered funds came back. The other chain owes nothing for them.
    event Restored(address indexed token, address indexed from, uint256 amount);
    /// @notice Withdrawals need the signature of `validator` from now on.
    event ValidatorSet(address indexed validator);

    /// @notice `field` may not be zero.
    error BridgeZeroAddress(string field);
    /// @notice The native value does not fit the call, and would be lost.
    error BridgeUnexpectedValue(uint256 value);
    /// @notice Nothing arrived of a deposit of `amount`.
    error BridgeEmptyDeposit(address token, uint256 amount);
    /// @notice The withdrawal is of nothing.
    error BridgeEmptyWithdrawal(uint256 id);
    /// @notice The withdrawal has been paid before.
    error BridgeAlreadyWithdrawn(uint256 id);
    /// @notice The validator did not sign this withdrawal for this bridge on this chain.
    error BridgeInvalidSignature(uint256 id);
    /// @notice `account` was the validator, and has been replaced.
    error BridgeRetiredValidator(address account);

    constructor(
        IZerem zerem_,
        address validator_,
        address owner_
    ) EIP712("Bridge", "1") Ownable(owner_) ZeremReplaceable(zerem_, address(0), 7 days) {
        if (address(zerem_) == address(0)) revert BridgeZeroAddress("zerem");
        _setValidator(validator_);
    }

    /// @notice Deposits funds for the other chain, which pays what arrived here after any fee of the token.
    /// @param token An ERC-20 contract that the caller has approved, or `NATIVE` with `amount` sent along.
    /// @param to The recipient on the other chain.
    /// @param amount How much to take from the caller.
    function deposit(address token, address to, uint256 amount) external payable nonReentrant {
        if (to == address(0)) revert BridgeZeroAddress("to");
        if (token != NATIVE && msg.value != 0) revert BridgeUnexpectedValue(msg.value);

        uint256 received = zerem.receiveFrom(token, msg.sender, amount);
        if (received == 0) revert BridgeEmptyDeposit(token, amount);
        emit Deposited(++depositCount, token, to, msg.sender, received);
    }

    /// @notice Pays a withdrawal. Anyone may relay it.
    /// @param withdrawal What to pay.
    /// @param signature The validator's EIP-712 signature of it.
    function withdraw(Withdrawal calldata withdrawal, bytes calldata signature) external nonReentrant {
        if (withdrawal.amount == 0) revert BridgeEmptyWithdrawal(withdrawal.id);
        bytes32 digest = _hashTypedDataV4(keccak256(abi.encode(_WITHDRAWAL_TYPEHASH, withdrawal)));
        if (_paid[digest] || _lastSigner[withdrawal.id] == validator) revert BridgeAlreadyWithdrawn(withdrawal.id);
        if (!SignatureChecker.isValidSignatureNowCalldata(validator, digest, signature)) {
            revert BridgeInvalidSignature(withdrawal.id);
        }

        _paid[digest] = true;
        _lastSigner[withdrawal.id] = validator;
        emit Withdrawn(withdrawal.id, withdrawal.token, withdrawal.to, withdrawal.amount);
        zerem.send(withdrawal.token, withdrawal.to, withdrawal.amount);
    }

    /// @notice Takes back recovered funds. They are no deposit, so they earn no claim and no credit.
    /// @param token An ERC-20 contract that the caller has approved, or `NATIVE` with `amount` sent along.
    /// @param amount How much to take from the caller.
    function restore(address token, uint256 amount) external payable nonReentrant {
        if (msg.value != (token == NATIVE ? amount : 0)) revert BridgeUnexpectedValue(msg.value);

        emit Restored(token, msg.sender, token == NATIVE ? amount : _pull(IERC20(token), amount));
    }

    /// @notice Replaces the validator, as after a theft of its key. For the owner.
    /// @param newValidator The new one, which has never been replaced.
    function setValidator(address newValidator) external onlyOwner {
        _setValidator(newValidator);
    }

    /// @notice Whether any withdrawal with this id has been paid, a forged one included.
    /// @param id The id of the deposit on the other chain.
    function withdrawn(uint256 id) external view returns (bool) {
        return _lastSigner[id] != address(0);
    }

    function _setValidator(address newValidator) private {
        if (newValidator == address(0)) revert BridgeZeroAddress("validator");
        if (_hasServed[newValidator] && newValidator != validator) revert BridgeRetiredValidator(newValidator);

        _hasServed[newValidator] = true;
        validator = newValidator;
        emit ValidatorSet(newValidator);
    }

    /// @dev As `receiveFrom`, but it records no inflow.
    function _pull(IERC20 token, uint256 amount) private returns (uint256 received) {
        uint256 held = token.balanceOf(address(this));
        SafeERC20.safeTransferFrom(token, msg.sender, address(this), amount);
        return token.balanceOf(address(this)) - held;
    }
}
