// Reads back the transactions that an adapter sent, and sends them again.
import { toQuantity, type TransactionReceipt, type TransactionResponse } from "ethers";
import type { MockChain } from "../chain.ts";
import { reverting, unlessReverted } from "./failures.ts";

export interface Recorded {
  readonly from: string;
  readonly to: string | null;
  readonly data: string;
  readonly value: bigint;
  /** Zero for no particular time. */
  readonly time: bigint;
}

export interface Mined extends Recorded {
  readonly receipt: TransactionReceipt;
}

/** An adapter that waits out a cooldown mines many empty blocks. Its transactions are near the two ends. */
const BLOCKS_AT_EACH_END = 64;
/** Enough for a call within a call, and under the cap. */
const REPLAY_GAS = 15_000_000;

export async function readTransactions({ provider }: MockChain, fromBlock: number): Promise<Mined[]> {
  const toBlock = await provider.getBlockNumber();
  const mined: Mined[] = [];
  for (let number = fromBlock; number <= toBlock; number++) {
    if (number === fromBlock + BLOCKS_AT_EACH_END) number = Math.max(number, toBlock - BLOCKS_AT_EACH_END);
    const block = await provider.getBlock(number, true);
    for (const transaction of block?.prefetchedTransactions ?? []) {
      mined.push(await withReceipt(transaction, BigInt(block?.timestamp ?? 0)));
    }
  }
  return mined;
}

async function withReceipt(
  { provider, hash, from, to, data, value }: TransactionResponse,
  time: bigint,
): Promise<Mined> {
  const receipt = (await provider.getTransactionReceipt(hash)) as TransactionReceipt;
  return { from, to, data, value, time, receipt };
}

/** Some nodes mine a transaction that reverts, and an adapter that does not wait for it never hears. This throws then. */
export async function checkSucceeded({ provider }: MockChain, transactions: readonly Mined[]): Promise<void> {
  const last = transactions.at(-1);
  if (last?.receipt.status !== 0) return;

  const { from, to, data, value, receipt } = last;
  await provider.call({ from, to, data, value, blockTag: receipt.blockNumber - 1 });
  throw Object.assign(new Error("it reverted, perhaps for lack of gas"), { code: "CALL_EXCEPTION" });
}

/** Sends the transactions again, none earlier than it was the first time, and goes on past any that reverts. */
export async function replay(chain: MockChain, transactions: readonly Recorded[]): Promise<void> {
  const { provider } = chain;
  for (const { from, to, data, value, time } of transactions) {
    if (time > (await chain.now())) await chain.setNextTime(time);
    const request = { from, to: to ?? undefined, data, value: toQuantity(value), gas: toQuantity(REPLAY_GAS) };
    await provider.send("hardhat_impersonateAccount", [from]);
    await unlessReverted(reverting("a replay", () => provider.send("eth_sendTransaction", [request])));
    await provider.send("hardhat_stopImpersonatingAccount", [from]);
  }
}
