// Real Safes 1.4.1, behind their real proxies.
import { createRequire } from "node:module";
import {
  concat,
  Contract,
  ContractFactory,
  ZeroAddress,
  zeroPadValue,
  type InterfaceAbi,
  type JsonRpcSigner,
} from "ethers";
import type { Call, ZeremClient } from "../../lib/index.ts";
import type { MockChain } from "../../lib/testing/index.ts";

export interface StagedSafe {
  readonly address: string;
  execute(calls: readonly Call[]): Promise<void>;
}

export type Safes = Readonly<Record<"owner" | "resolver", StagedSafe>>;

const require = createRequire(import.meta.url);

/** Hands the owner's role and the resolver's to Safes, of which those two accounts are the only signers. */
export async function handToSafes({ accounts }: MockChain, zerem: ZeremClient): Promise<Safes> {
  const singleton = await deployPart(accounts.deployer, "Safe.sol/Safe");
  const owner = await stageSafe(singleton, accounts.owner);
  const resolver = await stageSafe(singleton, accounts.resolver);
  await zerem.connect(accounts.owner).transferOwnership(owner);
  await zerem.connect(accounts.resolver).transferResolver(resolver);
  await owner.execute(await zerem.calldata.acceptOwnership());
  await resolver.execute(await zerem.calldata.acceptResolver());
  return { owner, resolver };
}

async function stageSafe(singleton: Contract, signer: JsonRpcSigner): Promise<StagedSafe> {
  const address = await (await deployPart(signer, "proxies/SafeProxy.sol/SafeProxy", singleton)).getAddress();
  const safe = new Contract(address, singleton.interface, signer);
  await safe.getFunction("setup")([signer], 1, ZeroAddress, "0x", ZeroAddress, ZeroAddress, 0, ZeroAddress);

  // A signature of type 1 stands for a signer who is the caller.
  const approval = concat([zeroPadValue(signer.address, 32), new Uint8Array(32), "0x01"]);
  return {
    address,
    async execute(calls) {
      for (const { to, data } of calls)
        await safe.getFunction("execTransaction")(to, 0, data, 0, 0, 0, 0, ZeroAddress, ZeroAddress, approval);
    },
  };
}

async function deployPart(signer: JsonRpcSigner, path: string, ...args: unknown[]): Promise<Contract> {
  const artifact: unknown = require(`@safe-global/safe-contracts/build/artifacts/contracts/${path}.json`);
  const { abi, bytecode } = artifact as { abi: InterfaceAbi; bytecode: string };
  return (await new ContractFactory(abi, bytecode, signer).deploy(...args)) as Contract;
}
