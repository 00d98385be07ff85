// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {IZerem} from "zerem/contracts/interfaces/IZerem.sol";
import {Lender, PlainProxy} from "../src/Lender.sol";
import {ILender, LenderWays} from "./LenderWays.sol";

interface IEnvironment {
    function envOr(string calldata name, uint256 fallbackValue) external view returns (uint256);
    function envOr(string calldata name, string calldata fallbackValue) external view returns (string memory);
}

/// @dev `LenderWays` is the manual's. One contract serves every case, since each takes long to compile.
/// FAULTS is the lender's, and CASE the test's.
contract LenderTest is LenderWays {
    address private constant _BORROWER = address(0xB0440);

    Lender private _lender;

    function deploy(IZerem zerem, address) internal override returns (address protocol) {
        protocol = address(new Lender(zerem, IEnvironment(address(_ZEREM_VM)).envOr("FAULTS", uint256(0))));
        if (_is("proxy") || _is("diamond")) protocol = address(new PlainProxy(protocol, _is("diamond")));
        (_lender, lender) = (Lender(protocol), ILender(protocol));
    }

    function deposit(address token, address from, uint256 amount) internal override returns (uint256) {
        uint256 before = _lender.supplied(from);
        _lender.supply(token, amount);
        return _lender.supplied(from) - before;
    }

    function withdraw(address token, address, address to, uint256 amount) internal override {
        _lender.withdraw(token, to, amount);
    }

    function zeremWays(address token) internal override {
        if (_is("no ways") || _is("proxy")) return;

        super.zeremWays(token);
        if (_is("unprepared")) zeremWayOut("liquidate", _liquidate);
        else zeremWayOut("liquidate", _ruinABorrower, _liquidate);
        if (_is("prepared only")) return;

        zeremWayIn("supplyCollateral", supplyCollateral);
        zeremLoop("declareDefault", _declareDefault);
        if (_is("loan as way in")) zeremWayIn("flashLoanIn", flashLoan);
    }

    function _ruinABorrower(address token, address, uint256 amount) private {
        zeremFund(_BORROWER, amount);
        zeremActAs(_BORROWER);
        _lender.supplyCollateral(token, amount);
        _lender.declareDefault(_BORROWER);
    }

    function _liquidate(address token, address, address, uint256 amount) private {
        _lender.liquidate(token, _BORROWER, amount);
    }

    function _declareDefault(address, address from, uint256) private {
        _lender.declareDefault(from);
    }

    function supportsKind(string memory kind) internal view override returns (bool) {
        return _is("native") || keccak256(bytes(kind)) != keccak256("native");
    }

    function _is(string memory name) private view returns (bool) {
        string memory chosen = IEnvironment(address(_ZEREM_VM)).envOr("CASE", string(""));
        return keccak256(bytes(chosen)) == keccak256(bytes(name));
    }
}
