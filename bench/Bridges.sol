// SPDX-License-Identifier: MIT
pragma solidity 0.8.39;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {RateLimiter} from "@openzeppelin/contracts/utils/RateLimiter.sol";
import {IZerem, NATIVE} from "zerem/contracts/interfaces/IZerem.sol";
import {ZeremLib} from "zerem/contracts/libraries/ZeremLib.sol";
import {ZeremParcels} from "zerem/contracts/ZeremParcels.sol";

contract BenchToken is ERC20("Bench", "BENCH") {
    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }
}

contract BenchWallet {
    receive() external payable {}
}

/// @dev The least that a bridge does. The others differ from it only in how they protect the payout.
contract PlainBridge {
    function withdraw(address token, address to, uint256 amount) public virtual {
        if (token == NATIVE) Address.sendValue(payable(to), amount);
        else SafeERC20.safeTransfer(IERC20(token), to, amount);
    }
}

contract RateLimitedBridge is PlainBridge {
    using RateLimiter for RateLimiter.RefillingBucket;

    RateLimiter.RefillingBucket private _bucket;

    constructor() {
        _bucket.updateSettings(1 days, 1_000_000e18);
    }

    function withdraw(address token, address to, uint256 amount) public override {
        _bucket.consume(bytes32(bytes20(token)), amount);
        super.withdraw(token, to, amount);
    }
}

contract RouteBridge is PlainBridge {
    IZerem private immutable _zerem;

    constructor(IZerem zerem) {
        _zerem = zerem;
    }

    function withdraw(address token, address to, uint256 amount) public override {
        super.withdraw(token, _zerem.route(token, to, amount), amount);
    }
}

contract SendBridge {
    IZerem private immutable _zerem;

    constructor(IZerem zerem) {
        _zerem = zerem;
    }

    function withdraw(address token, address to, uint256 amount) external {
        ZeremLib.send(_zerem, token, to, amount);
    }
}

/// @dev Its call does nothing, so that the figures are what holding a call costs.
contract ParcelBridge is ZeremParcels {
    IZerem private immutable _zerem;

    constructor(IZerem zerem) {
        _zerem = zerem;
    }

    function withdraw(address token, address to, uint256 amount, bytes calldata message) external {
        _sendAndTell(_zerem, token, to, msg.sender, amount, message);
    }

    // solhint-disable-next-line no-empty-blocks
    function _tell(address, address, uint256, bytes memory) internal override {}
}

/// @dev A second sender, which sets the scene.
contract Crowd {
    function openLocks(IZerem zerem, address token, uint256 amount, uint256 count) external {
        for (uint256 i; i < count; ++i) ZeremLib.send(zerem, token, msg.sender, amount);
    }

    function recordInflow(IZerem zerem, address token, uint256 amount) external {
        zerem.recordInflow(token, amount);
    }
}
