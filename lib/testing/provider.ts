import {
  BrowserProvider,
  toQuantity,
  type Eip1193Provider,
  type JsonRpcPayload,
  type JsonRpcResult,
  type Network,
} from "ethers";
import { ZeremInputError } from "../base/errors.ts";
import { isRaw, TRANSACTION_GAS_CAP, type RawProvider } from "../rpc/chain.ts";
import { kindOf } from "../rpc/faults.ts";

/** An EIP-1193 provider, such as Hardhat's, or an ethers provider that has `send`. */
export type NodeProvider = Eip1193Provider | RawProvider;

const SENDING = ["eth_sendTransaction", "eth_sendRawTransaction"];
const TAKING_GAS = ["eth_estimateGas", "eth_sendTransaction", "eth_call"];
const MINING_PATIENCE_MS = 10_000;

/** An ethers provider for a development node: nothing is cached, and a transaction is mined before it is returned. */
export class FreshProvider extends BrowserProvider {
  #network: Network | undefined;

  constructor(node: NodeProvider) {
    super(toEip1193(node), undefined, { cacheTimeout: -1, staticNetwork: true, pollingInterval: 20 });
  }

  /** Despite `staticNetwork`, ethers would ask for the chain again before most requests. */
  override async _detectNetwork(): Promise<Network> {
    this.#network ??= await super._detectNetwork();
    return this.#network;
  }

  /** Skips ethers' request queue, whose timer would cost more than most requests to an in-process chain. */
  override async send(method: string, params: unknown[] | Record<string, unknown>): Promise<unknown> {
    try {
      return await this.#request(method, params);
    } catch (error) {
      if (!TAKING_GAS.includes(method)) throw error;
      const [transaction, ...rest] = params as [{ gas?: string }, ...unknown[]];
      const mayBeOverCap = transaction.gas === undefined || BigInt(transaction.gas) > TRANSACTION_GAS_CAP;
      if (!mayBeOverCap || kindOf(error) !== "tooLarge") throw error;

      const capped = { ...transaction, gas: toQuantity(TRANSACTION_GAS_CAP) };
      if (method !== "eth_estimateGas") return this.#request(method, [capped, ...rest]);
      // Hardhat 2 tries limits up to its block's while it estimates, and then refuses those above the cap itself.
      await this.#request("eth_call", [capped, "pending"]);
      return capped.gas;
    }
  }

  async #request(method: string, params: unknown[] | Record<string, unknown>): Promise<unknown> {
    const payload: JsonRpcPayload = { method, params, id: 1, jsonrpc: "2.0" };
    const [response] = await this._send(payload);
    if (response && "error" in response) throw this.getRpcError(payload, response);

    const result: unknown = (response as JsonRpcResult).result;
    if (SENDING.includes(method)) await this.#awaitMining(result as string);
    return result;
  }

  /** anvil answers before it has mined, even when it mines every transaction. */
  async #awaitMining(hash: string): Promise<void> {
    const deadline = Date.now() + MINING_PATIENCE_MS;
    while ((await this.send("eth_getTransactionReceipt", [hash])) === null && Date.now() < deadline) {
      if (!(await this.send("hardhat_getAutomine", []))) return;
    }
  }
}

function toEip1193(node: NodeProvider): Eip1193Provider {
  if (typeof node === "object" && node !== null) {
    if ("request" in node) return node;
    if (isRaw(node)) {
      return {
        // ethers wraps the node's error, and the outer provider needs it bare to find the revert data.
        request: ({ method, params = [] }) =>
          node.send(method, params as unknown[]).catch((error: { error?: Error; info?: { error?: Error } } & Error) => {
            throw error.info?.error ?? error.error ?? error;
          }),
      };
    }
  }
  throw new ZeremInputError("expected an EIP-1193 provider, or an ethers provider such as JsonRpcProvider");
}
