// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {ParcelLabel} from "../interfaces/IZeremParcel.sol";

/// @title The code and the address of a parcel
/// @dev A parcel's code is an ERC-1167 proxy followed by its label. Its address commits to that code and to the
/// protocol, so the protocol can know its own parcels without storage, also after an upgrade.
// solhint-disable no-inline-assembly
library ZeremParcelCode {
    bytes32 private constant _SALT = keccak256("ZeremParcel");
    uint256 private constant _PROXY_SIZE = 45;
    uint256 private constant _LABEL_SIZE = 7 * 32;

    /// @notice The parcel could not be deployed, for lack of gas.
    error ZeremParcelNotDeployed();

    /// @dev Deploys a parcel with this code, at `addressOf(code)`.
    function deploy(bytes memory code) internal {
        (bytes memory creationCode, bytes32 salt) = (_creationCodeOf(code), _SALT);
        address parcel;
        assembly ("memory-safe") {
            parcel := create2(0, add(creationCode, 0x20), mload(creationCode), salt)
        }
        if (parcel == address(0)) revert ZeremParcelNotDeployed();
    }

    /// @dev Where this contract deploys a parcel with this code.
    function addressOf(bytes memory code) internal view returns (address) {
        bytes32 hash = keccak256(abi.encodePacked(hex"ff", address(this), _SALT, keccak256(_creationCodeOf(code))));
        return address(uint160(uint256(hash)));
    }

    function labelOf(address parcel) internal view returns (ParcelLabel memory) {
        bytes memory encoded = new bytes(_LABEL_SIZE);
        assembly ("memory-safe") {
            extcodecopy(parcel, add(encoded, 0x20), _PROXY_SIZE, _LABEL_SIZE)
        }
        return abi.decode(encoded, (ParcelLabel));
    }

    function codeOf(address implementation, ParcelLabel memory label) internal pure returns (bytes memory) {
        return
            abi.encodePacked(
                hex"363d3d373d3d3d363d73",
                implementation,
                hex"5af43d82803e903d91602b57fd5bf3",
                abi.encode(label)
            );
    }

    /// @dev Ten bytes that return all that follows them.
    function _creationCodeOf(bytes memory code) private pure returns (bytes memory) {
        return abi.encodePacked(hex"61", uint16(code.length), hex"3d81600a3d39f3", code);
    }
}
