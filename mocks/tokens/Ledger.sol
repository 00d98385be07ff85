// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

/// @title Balances and allowances, for mock tokens to build on
/// @notice For tests only: anyone can mint, burn and reconfigure every mock.
/// @dev Declares no `transfer`, `approve` or `name`, because tokens disagree on what those return.
abstract contract Ledger {
    uint8 public immutable decimals;
    mapping(address => mapping(address => uint256)) public allowance;

    // In units of account, which are amounts unless a mock overrides the two conversions.
    mapping(address => uint256) internal _units;
    uint256 internal _totalUnits;

    event Transfer(address indexed from, address indexed to, uint256 value);
    event Approval(address indexed owner, address indexed spender, uint256 value);

    error MockInsufficientBalance(address holder, uint256 balance, uint256 needed);
    error MockInsufficientAllowance(address spender, uint256 allowance, uint256 needed);

    constructor(uint8 decimals_) {
        decimals = decimals_;
    }

    function mint(address to, uint256 amount) public virtual {
        uint256 units = _toUnits(amount);
        _totalUnits += units;
        _units[to] += units;
        emit Transfer(address(0), to, amount);
    }

    function burn(address from, uint256 amount) public virtual {
        _totalUnits -= _debit(from, amount);
        emit Transfer(from, address(0), amount);
    }

    function balanceOf(address holder) public view returns (uint256) {
        return _toAmount(_units[holder]);
    }

    function totalSupply() public view returns (uint256) {
        return _toAmount(_totalUnits);
    }

    function _transfer(address from, address to, uint256 amount) internal virtual {
        uint256 units = _debit(from, amount);
        _units[to] += units;
        emit Transfer(from, to, amount);
    }

    function _debit(address from, uint256 amount) internal returns (uint256 units) {
        units = _toUnits(amount);
        if (units > _units[from]) revert MockInsufficientBalance(from, balanceOf(from), amount);
        _units[from] -= units;
    }

    function _approve(address holder, address spender, uint256 amount) internal virtual {
        allowance[holder][spender] = amount;
        emit Approval(holder, spender, amount);
    }

    function _spendAllowance(address holder, address spender, uint256 amount) internal virtual {
        uint256 allowed = allowance[holder][spender];
        if (allowed < amount) revert MockInsufficientAllowance(spender, allowed, amount);
        if (allowed != type(uint256).max) allowance[holder][spender] = allowed - amount;
    }

    function _toUnits(uint256 amount) internal view virtual returns (uint256) {
        return amount;
    }

    function _toAmount(uint256 units) internal view virtual returns (uint256) {
        return units;
    }
}
