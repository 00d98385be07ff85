// OpenZeppelin's proxies, as its plugins deploy them.
import { Contract, getCreateAddress, Interface } from "ethers";
import { build } from "./build.ts";

const FOLDER = "@openzeppelin/contracts/proxy";
const TARGETS = ["transparent/TransparentUpgradeableProxy", "transparent/ProxyAdmin", "ERC1967/ERC1967Proxy"];
const UUPS = ["function upgradeToAndCall(address, bytes)"];

export type ProxyKind = "transparent" | "uups";

/** A contract with the artifact's functions at `address`. */
export function attach(artifact, address: string, runner) {
  return Object.assign(new Contract(address, artifact.abi, runner), { address });
}

/** Puts a proxy before `implementation`, and calls `initialize(admin, ...args)`. `admin` may then `upgrade` it. */
export async function deployProxy(chain, kind: ProxyKind, implementation, admin, ...args) {
  const { TransparentUpgradeableProxy, ProxyAdmin, ERC1967Proxy } = build(TARGETS.map((t) => `${FOLDER}/${t}.sol`));
  const data = Interface.from(implementation.interface).encodeFunctionData("initialize", [admin.address, ...args]);
  if (kind === "uups") {
    const { address } = await chain.deploy(ERC1967Proxy, implementation.address, data);
    return { address, upgrade: (next, call = "0x") => new Contract(address, UUPS, admin).upgradeToAndCall(next, call) };
  }
  const { address } = await chain.deploy(TransparentUpgradeableProxy, implementation.address, admin.address, data);
  const proxyAdmin = attach(ProxyAdmin, getCreateAddress({ from: address, nonce: 1 }), admin);
  return { address, upgrade: (next, call = "0x") => proxyAdmin.upgradeAndCall(address, next, call) };
}
