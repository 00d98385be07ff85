import { toQuantity, version as ethersVersion, type ContractRunner, type Provider, type Signer } from "ethers";
import { ZeremInputError } from "../base/errors.ts";
import { isRefusal, NodeError } from "./faults.ts";

/** A provider that passes on any JSON-RPC request, as ethers' JSON-RPC, browser and Hardhat providers do. */
export interface RawProvider {
  send(method: string, params: unknown[]): Promise<unknown>;
}

/** The block that a group of reads is pinned to, so that they agree with each other. */
export interface Head {
  readonly blockTag: number;
  readonly time: bigint;
}

export interface Header extends Head {
  readonly hash: string;
  readonly parentHash: string;
  readonly gasLimit: bigint;
}

/** The most gas that a transaction may have from Osaka on. */
export const TRANSACTION_GAS_CAP = 16_777_216n;

export function isRaw<T extends object>(provider: T): provider is T & RawProvider {
  return "send" in provider && typeof provider.send === "function";
}

/** A project's overrides can force an ethers on this package that its range does not allow. */
export function checkEthers(runner: object | null = null): void {
  if (Number(ethersVersion.split(".")[1]) < 13) {
    throw new ZeremInputError(`zerem needs ethers 6.13 or later, and this project has ${ethersVersion}; upgrade it`);
  }
  const { _isProvider, _isSigner } = (runner ?? {}) as { _isProvider?: boolean; _isSigner?: boolean };
  if (_isProvider || _isSigner) {
    throw new ZeremInputError(
      "this provider or signer is from ethers 5, and zerem needs one from ethers 6. In tests, take one from " +
        "zerem/testing; elsewhere, use connectRpc from zerem/keeper, or install ethers 6 under another name",
    );
  }
}

export function providerOf(runner: ContractRunner | null): Provider {
  checkEthers(runner);
  const provider = runner?.provider;
  if (!provider) throw new ZeremInputError("expected an ethers 6 provider, or a signer that is connected to one");
  return provider;
}

export function signerOf(runner: ContractRunner | null): Signer {
  if (!runner || !("getAddress" in runner)) {
    throw new ZeremInputError("this client has no signer: use connect(signer), or take the calls from `calldata`");
  }
  return runner as Signer;
}

/** The latest block. ethers repeats its last answer for 250 ms, so the node is asked directly where it can be. */
export async function readHead(provider: Provider): Promise<Header> {
  const block: unknown = await (isRaw(provider)
    ? provider.send("eth_getBlockByNumber", ["latest", false])
    : provider.getBlock("latest"));
  if (!block) throw new NodeError("the node did not return its latest block");
  return toHeader(block);
}

export async function readHeader(provider: Provider, number: number): Promise<Header> {
  const block = await provider.getBlock(number);
  if (!block?.hash) throw new NodeError(`the node does not have block ${number}`);
  return toHeader(block);
}

function toHeader(block: unknown): Header {
  const { number, timestamp, hash, parentHash, gasLimit } = block as Record<string, string>;
  return {
    blockTag: Number(number),
    time: BigInt(timestamp ?? 0),
    hash: String(hash),
    parentHash: String(parentHash),
    gasLimit: gasLimit === undefined ? TRANSACTION_GAS_CAP : BigInt(gasLimit),
  };
}

/**
 * The first block at or after `time` that the node still has, from `earliest` on. It goes by block times, which unlike old state most nodes
 * keep, and it looks no further back than twice as far as it must.
 */
export async function findBlockAt(provider: Provider, time: bigint, earliest: number): Promise<number> {
  const isBefore = (number: number): Promise<boolean> =>
    readHeader(provider, number).then(
      (header) => header.time < time,
      // A node that has dropped a block has none of its logs either.
      (error: unknown) => (isRefusal(error) ? true : Promise.reject(error as Error)),
    );

  const floor = Math.max(earliest, 0);
  let high = (await readHead(provider)).blockTag;
  let low = high - 1;
  for (let step = 16; low >= floor && !(await isBefore(low)); step *= 2) {
    high = low;
    low = Math.max(high - step, floor - 1);
  }
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (await isBefore(middle)) low = middle;
    else high = middle;
  }
  return high;
}

/** How many transactions an account has made, bypassing ethers' cache. */
export async function readNonce(
  provider: Provider,
  account: string,
  at: "latest" | "pending" | number,
): Promise<number> {
  if (!isRaw(provider)) return provider.getTransactionCount(account, at);
  const count = await provider.send("eth_getTransactionCount", [account, typeof at === "number" ? toQuantity(at) : at]);
  if (count === null) throw new NodeError("the node did not return a nonce");
  return Number(count);
}

/** The gas that a call needs on the latest block. By default some nodes run it after their pending transactions. */
export async function estimateAtHead(provider: Provider, to: string, data: string, most: bigint): Promise<bigint> {
  if (!isRaw(provider)) return provider.estimateGas({ to, data, gasLimit: most });
  return BigInt(
    (await provider.send("eth_estimateGas", [{ to, data, gas: `0x${most.toString(16)}` }, "latest"])) as string,
  );
}
