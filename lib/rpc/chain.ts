import {
  version as ethersVersion,
  type ContractRunner,
  type Provider,
  type Signer,
  type TransactionReceipt,
  type TransactionRequest,
} from "ethers";
import { ZeremError, ZeremInputError } from "../base/errors.ts";

/** A provider that passes on any JSON-RPC request, as ethers' JSON-RPC, browser and Hardhat providers do. */
export interface RawProvider {
  send(method: string, params: unknown[]): Promise<unknown>;
}

/** The block that a group of reads is pinned to, so that they agree with each other. */
export interface Head {
  readonly blockTag: number;
  readonly time: bigint;
}

export function isRaw<T extends object>(provider: T): provider is T & RawProvider {
  return "send" in provider && typeof provider.send === "function";
}

/** The package installs beside any ethers, so that it never changes a project's own. It cannot use every one. */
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
export async function readHead(provider: Provider): Promise<Head> {
  const block = (await (isRaw(provider)
    ? provider.send("eth_getBlockByNumber", ["latest", false])
    : provider.getBlock("latest"))) as { number: string | number; timestamp: string | number } | null;
  if (!block) throw new ZeremError("the node did not return its latest block");
  return { blockTag: Number(block.number), time: BigInt(block.timestamp) };
}

/** The signer's next nonce, bypassing the same cache. */
export async function nextNonce(signer: Signer): Promise<number> {
  const provider = providerOf(signer);
  if (!isRaw(provider)) return signer.getNonce("pending");
  return Number(await provider.send("eth_getTransactionCount", [await signer.getAddress(), "pending"]));
}

/** The gas that a call needs on the latest block. By default some nodes run it after their pending transactions. */
export async function estimateAtHead(provider: Provider, to: string, data: string, most: bigint): Promise<bigint> {
  if (!isRaw(provider)) return provider.estimateGas({ to, data, gasLimit: most });
  return BigInt(
    (await provider.send("eth_estimateGas", [{ to, data, gas: `0x${most.toString(16)}` }, "latest"])) as string,
  );
}

/** Sends a transaction and waits until it is mined. Throws if it reverts. */
export async function transact(
  signer: Signer,
  request: TransactionRequest,
  onSent?: (hash: string) => void,
): Promise<TransactionReceipt> {
  // A local key would take its nonce from the cache, and reuse one on a fast chain. Other signers keep their own.
  const nonce = "signingKey" in signer ? { nonce: await nextNonce(signer) } : {};
  const response = await signer.sendTransaction({ ...nonce, ...request });
  onSent?.(response.hash);
  const receipt = await response.wait();
  if (!receipt) throw new ZeremError(`transaction ${response.hash} has no receipt`);
  return receipt;
}

/** Whether a call failed in the EVM, which is the contract's answer, as opposed to a fault of the node. */
export function isExecutionFailure(error: unknown): boolean {
  const { data, info, error: inner } = error as { data?: unknown; info?: { error?: Error }; error?: Error };
  // ethers calls every error of an `eth_call` a revert, so the node's own words are what counts.
  const message = (info?.error ?? inner ?? (error as Error)).message;
  return (
    typeof data === "string" || /revert|gas|opcode|jump|stack|\bevm|vm exception|static|write protection/i.test(message)
  );
}

/** Whether the node answered a request with a refusal, as opposed to being busy or out of reach. */
export function isRefusal(error: unknown): boolean {
  const { code, info, syscall } = error as { code?: unknown; info?: { responseStatus?: string }; syscall?: string };
  if (code === "SERVER_ERROR") return /^(400|413)/.test(info?.responseStatus ?? "");
  return syscall === undefined && !/^(TIMEOUT|NETWORK_ERROR|CANCELLED|E[A-Z]+)$/.test(String(code));
}
