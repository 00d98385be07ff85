// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {EnumerableSet} from "@openzeppelin/contracts/utils/structs/EnumerableSet.sol";
import {IZerem, Setup} from "../interfaces/IZerem.sol";
import {Checks} from "../libraries/Checks.sol";
import {Base} from "./Base.sol";

/// @title Who may do what
/// @dev The owner and the resolver are always two accounts, and neither has any say in who holds the other's role.
abstract contract Roles is Base, Ownable2Step {
    using EnumerableSet for EnumerableSet.AddressSet;

    /// @inheritdoc IZerem
    address public liquidationResolver;
    /// @inheritdoc IZerem
    address public pendingResolver;

    /// @dev Counts of handovers. A change or a ruling notes them, and is void once they have moved.
    uint32 internal _ownerTerm;
    uint32 internal _resolverTerm;

    bool private _hadSenders;
    EnumerableSet.AddressSet private _senders;
    EnumerableSet.AddressSet private _guardians;

    modifier onlyGuardian() {
        _checkGuardian();
        _;
    }

    modifier onlyResolver() {
        _checkResolver();
        _;
    }

    modifier onlyOwnerOrResolver() {
        if (msg.sender != owner() && msg.sender != liquidationResolver) revert ZeremNotOwnerOrResolver(msg.sender);
        _;
    }

    constructor(Setup memory setup) Ownable(Checks.checkAccount("owner", setup.owner)) {
        _setResolver(Checks.checkAccount("liquidationResolver", setup.liquidationResolver));
        for (uint256 i; i < setup.guardians.length; ++i) _setGuardian(setup.guardians[i], true);
        for (uint256 i; i < setup.senders.length; ++i) _setSender(setup.senders[i], true);
    }

    /// @inheritdoc IZerem
    function initSenders(address[] calldata accounts) external onlyOwner {
        if (_hadSenders) revert ZeremSendersAlreadySet();
        if (accounts.length == 0) revert ZeremEmptyList("senders");

        for (uint256 i; i < accounts.length; ++i) _setSender(accounts[i], true);
    }

    /// @inheritdoc IZerem
    function setGuardian(address account, bool allowed) external onlyResolver {
        _setGuardian(account, allowed);
    }

    /// @inheritdoc IZerem
    function transferResolver(address newResolver) external onlyResolver {
        _checkDistinct(owner(), newResolver);

        pendingResolver = newResolver;
        emit ResolverTransferStarted(msg.sender, newResolver);
    }

    /// @inheritdoc IZerem
    function acceptResolver() external {
        if (msg.sender != pendingResolver) revert ZeremNotPendingResolver(msg.sender);

        delete pendingResolver;
        _setResolver(msg.sender);
    }

    /// @inheritdoc IZerem
    function senders() external view returns (address[] memory) {
        return _senders.values();
    }

    /// @inheritdoc IZerem
    function guardians() external view returns (address[] memory) {
        return _guardians.values();
    }

    /// @notice Offers the owner's role to another account. For the owner.
    /// @param newOwner Not the resolver. Zero withdraws an offer.
    function transferOwnership(address newOwner) public override {
        super.transferOwnership(newOwner);
        _checkDistinct(newOwner, liquidationResolver);
    }

    /// @notice Always reverts: without an owner, no theft could be recovered.
    function renounceOwnership() public pure override {
        revert ZeremOwnerRequired();
    }

    /// @dev Both roles can be on offer to one account at once, so each is checked again when it is taken.
    function _transferOwnership(address newOwner) internal override {
        _checkDistinct(newOwner, liquidationResolver);

        ++_ownerTerm;
        super._transferOwnership(newOwner);
    }

    function _setSender(address account, bool allowed) internal {
        Checks.checkAccount("sender", account);

        if (allowed) {
            _hadSenders = true;
            _senders.add(account);
        } else {
            _senders.remove(account);
        }
        _globals.firstSender = _senders.length() == 0 ? address(0) : _senders.pos(0);
        emit SenderSet(account, allowed);
    }

    /// @dev Also tells whether `haltAll` is in force, which shares the slot: every payout needs both, for one read.
    function _checkSender() internal view returns (bool haltedAll) {
        address firstSender;
        (firstSender, haltedAll) = (_globals.firstSender, _globals.haltedAll);
        if (msg.sender == firstSender) return haltedAll;
        if (!_senders.contains(msg.sender)) revert ZeremNotSender(msg.sender);
    }

    function _checkGuardian() internal view {
        if (msg.sender != liquidationResolver && !_guardians.contains(msg.sender)) revert ZeremNotGuardian(msg.sender);
    }

    function _checkResolver() internal view {
        if (msg.sender != liquidationResolver) revert ZeremNotResolver(msg.sender);
    }

    function _setResolver(address newResolver) private {
        _checkDistinct(owner(), newResolver);

        emit ResolverTransferred(liquidationResolver, newResolver);
        ++_resolverTerm;
        liquidationResolver = newResolver;
    }

    function _setGuardian(address account, bool allowed) private {
        Checks.checkAccount("guardian", account);

        if (allowed) _guardians.add(account);
        else _guardians.remove(account);
        emit GuardianSet(account, allowed);
    }

    function _checkDistinct(address nextOwner, address nextResolver) private pure {
        if (nextOwner == nextResolver) revert ZeremOwnerIsResolver(nextOwner);
    }
}
