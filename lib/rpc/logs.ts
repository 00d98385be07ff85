import type { Log, Provider, TransactionReceipt } from "ethers";
import { NodeError } from "./faults.ts";
import { Pager, type Page } from "./pager.ts";

export { NoLogsError } from "./pager.ts";
export type LogPage = Page<Log>;

const RECEIPTS_AT_ONCE = 10;

/** Pages through contracts' logs with an ethers provider. */
export class LogPager extends Pager<Log> {
  /**
   * @param address One contract or several. An empty list stands for all.
   * @param indexed For each indexed argument, the values to read in lower case, or null for any.
   */
  constructor(provider: Provider, address: string | readonly string[], indexed: readonly (string[] | null)[] = []) {
    const addresses = [address].flat().map((each) => each.toLowerCase());
    super({
      getLogs: (fromBlock, toBlock, topics) =>
        provider.getLogs({
          address: addresses.length > 1 ? addresses : addresses[0],
          topics: topics ? [[...topics], ...indexed] : [],
          fromBlock,
          toBlock,
        }),
      getCrowded: async (block, topics) =>
        (await readReceiptLogs(provider, block)).filter(
          (log) =>
            (addresses.length === 0 || addresses.includes(log.address.toLowerCase())) &&
            [topics, ...indexed].every((wanted, place) => wanted?.includes(log.topics[place] ?? "") ?? true),
        ),
    });
  }
}

/** Every log of a block. */
async function readReceiptLogs(provider: Provider, blockNumber: number): Promise<Log[]> {
  const block = await provider.getBlock(blockNumber);
  const hashes = block?.transactions ?? [];
  const receipts: (TransactionReceipt | null)[] = [];
  for (let next = 0; next < hashes.length; next += RECEIPTS_AT_ONCE) {
    const group = hashes.slice(next, next + RECEIPTS_AT_ONCE);
    receipts.push(...(await Promise.all(group.map((hash) => provider.getTransactionReceipt(hash)))));
  }
  if (!block || receipts.some((receipt) => receipt?.blockHash !== block.hash)) {
    throw new NodeError(`the node did not return block ${blockNumber} whole`);
  }
  return receipts.flatMap((receipt) => receipt?.logs ?? []);
}
