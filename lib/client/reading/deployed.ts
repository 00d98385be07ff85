// Finds the contracts that a key has created, so that a command which is run again does not create another.
import { getCreateAddress, type Provider } from "ethers";
import { readHead } from "../../rpc/chain.ts";
import { unlessNodeFault } from "../../rpc/faults.ts";
import { LogPager } from "../../rpc/logs.ts";
import { findNonceBlock } from "../../rpc/nonces.ts";
import { findNewestLog } from "./recent-logs.ts";

export interface Created {
  readonly address: string;
  /** Undefined if the node no longer has the state of that time. */
  readonly blockNumber: number | undefined;
}

/** How many of the key's transactions are looked at. */
const MOST_NONCES = 32;

/**
 * The newest contract that `matches`, of those that the key's last 32 transactions created.
 * @param count How many transactions of the key are mined.
 */
export async function findCreated(
  provider: Provider,
  from: string,
  count: number,
  matches: (address: string) => Promise<boolean>,
): Promise<(Created & { nonce: number }) | undefined> {
  const nonces = Array.from({ length: Math.min(count, MOST_NONCES) }, (_, index) => count - 1 - index);
  const { blockTag } = await readHead(provider);
  const codes = await Promise.all(nonces.map((nonce) => provider.getCode(getCreateAddress({ from, nonce }), blockTag)));
  for (const nonce of nonces.filter((_, index) => codes[index] !== "0x")) {
    const address = getCreateAddress({ from, nonce });
    if (!(await matches(address))) continue;
    const blockNumber = await findNonceBlock(provider, from, nonce, blockTag).catch(unlessNodeFault);
    return { address, blockNumber, nonce };
  }
  return undefined;
}

/** Whether the node shows that a contract has logged nothing since the transaction that created it. */
export async function isUnused(provider: Provider, { address, blockNumber = 0 }: Created): Promise<boolean> {
  const { blockTag } = await readHead(provider);
  const log = await findNewestLog(new LogPager(provider, address), blockNumber, blockTag);
  if (typeof log === "string") return log === "none";
  return (await provider.getTransactionReceipt(log.transactionHash))?.contractAddress === address;
}
