import { createRequire } from "node:module";
import { concat, Contract, ContractFactory, ZeroAddress, zeroPadValue } from "ethers";

const require = createRequire(import.meta.url);

function deployPart(signer, path) {
  const { abi, bytecode } = require(`@safe-global/safe-contracts/build/artifacts/contracts/${path}.json`);
  return (...args) => new ContractFactory(abi, bytecode, signer).deploy(...args);
}

/** A real Safe 1.4.1 behind its real proxy, with `signer` as its only owner. */
export async function deploySafe(signer) {
  const singleton = await deployPart(signer, "Safe.sol/Safe")();
  const proxy = await deployPart(signer, "proxies/SafeProxy.sol/SafeProxy")(singleton);
  const safe = new Contract(proxy.target, singleton.interface, signer);
  await safe.setup([signer], 1, ZeroAddress, "0x", ZeroAddress, ZeroAddress, 0, ZeroAddress);

  // A signature of type 1 stands for an owner who is the caller.
  const approval = concat([zeroPadValue(signer.address, 32), new Uint8Array(32), "0x01"]);
  const execute = ({ to, data }) => safe.execTransaction(to, 0, data, 0, 0, 0, 0, ZeroAddress, ZeroAddress, approval);
  return { address: proxy.target, contract: safe, execute };
}
