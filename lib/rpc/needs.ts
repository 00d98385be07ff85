// What a request needs of the node that answers it.
import type { JsonRpcPayload } from "ethers";

/** Where a method names its block. */
const BLOCK_PLACES: Readonly<Record<string, number>> = {
  eth_getBlockByNumber: 0,
  eth_call: 1,
  eth_estimateGas: 1,
  eth_getBalance: 1,
  eth_getCode: 1,
  eth_getTransactionCount: 1,
  eth_getStorageAt: 2,
};

export function asksForHead({ method, params }: JsonRpcPayload): boolean {
  const [block, withTransactions] = params as unknown[];
  return method === "eth_getBlockByNumber" && block === "latest" && !withTransactions;
}

/** The last block that a request names by its number. Undefined if it is about the present. */
export function blockNamedIn({ method, params }: JsonRpcPayload): number | undefined {
  const list = params as unknown[];
  const filter = method === "eth_getLogs" ? (list[0] as { toBlock?: unknown } | undefined) : undefined;
  const block = filter ? filter.toBlock : list[BLOCK_PLACES[method] ?? -1];
  return typeof block === "string" && /^0x[\da-f]{1,13}$/i.test(block) ? Number(block) : undefined;
}

/** The block that a node must have to answer, when the chain has come to `tip`. */
export function blockNeededFor(payload: JsonRpcPayload, tip: number): number {
  const block = blockNamedIn(payload) ?? tip;
  // A node at the tip may say that a later block does not exist.
  return payload.method === "eth_getBlockByNumber" ? Math.min(block, tip) : block;
}
