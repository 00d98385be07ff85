// The requests that a verifier makes, as bare JSON-RPC. ethers' own forms are slow, and drop a log's time and a block's bloom.
import { toQuantity, type Filter, type Provider } from "ethers";
import { isRaw } from "../rpc/chain.ts";
import { isRefusal, NodeError } from "../rpc/faults.ts";
import { LogPager } from "../rpc/logs.ts";
import { shared } from "./hex.ts";

/** All hex is in lower case. */
export interface ChainLog {
  readonly address: string;
  readonly topics: readonly string[];
  readonly data: string;
  readonly blockNumber: number;
  readonly blockHash: string;
  readonly transactionHash: string;
  readonly index: number;
  /** The block's, if the node tells it. */
  readonly time: number | undefined;
}

export interface BlockHeader {
  readonly number: number;
  readonly hash: string;
  readonly parentHash: string;
  readonly time: number;
  /** Whether its bloom shows that some contract logged something. */
  readonly hasLogs: boolean;
}

export interface Receipt {
  readonly blockHash: string;
  readonly from: string;
  readonly to: string | undefined;
  readonly logs: readonly ChainLog[];
}

export interface Page {
  readonly fromBlock: number;
  readonly toBlock: number;
  /** Can be gone through once. */
  readonly logs: Iterable<ChainLog>;
}

type Reply = Record<string, unknown>;

/** Larger pages outlive the garbage collector's cheap passes, and take several times the memory. */
const LOGS_PER_PAGE = 1_000;
/** Some nodes give any number of logs. So the first page has this many blocks, and later ones at most double. */
const FIRST_WIDTH = 8;
const RECEIPTS_AT_ONCE = 8;

/** One node, and the events that are read from it. */
export class ChainNode {
  readonly provider: Provider;
  readonly #pager: LogPager;
  readonly #topics: readonly string[];
  /** How many blocks are expected to make a page. */
  #width = FIRST_WIDTH;
  /** What `receiptsOf` had read when it failed. A node that fails now and then would never give a whole page. */
  #receipts = new Map<string, Receipt>();

  constructor(provider: Provider, addresses: readonly string[], topics: readonly string[]) {
    this.provider = provider;
    this.#topics = topics;
    const bare = {
      getLogs: (filter: Filter) => this.#getLogs(filter),
      getBlock: (number: number) => provider.getBlock(number),
      getTransactionReceipt: (hash: string) => provider.getTransactionReceipt(hash),
    };
    this.#pager = new LogPager(bare as unknown as Provider, addresses);
  }

  async header(block: number | "latest"): Promise<BlockHeader> {
    const { provider } = this;
    const reply = (await (isRaw(provider)
      ? provider.send("eth_getBlockByNumber", [block === "latest" ? block : toQuantity(block), false])
      : provider.getBlock(block))) as Reply | null;
    const [number, time] = [Number(reply?.number), Number(reply?.timestamp)];
    if (!reply || !Number.isSafeInteger(number + time) || (block !== "latest" && number !== block)) {
      throw new NodeError(`the node did not return block ${block}`);
    }
    const hasLogs = typeof reply.logsBloom === "string" && /[1-9a-f]/i.test(reply.logsBloom);
    return { number, time, hash: lower(reply.hash), parentHash: lower(reply.parentHash), hasLogs };
  }

  /** As many of these blocks as one request gets, from the first on or from the last back. */
  async page(first: number, last: number, way: "readFrom" | "readBack" = "readFrom"): Promise<Page> {
    const end = way === "readFrom" ? Math.min(last, first + this.#width - 1) : last;
    const { fromBlock, toBlock, logs } = await this.#pager[way](first, end, this.#topics);
    const width = toBlock - fromBlock + 1;
    this.#width = Math.min(Math.ceil((width * LOGS_PER_PAGE) / logs.length), Math.max(2 * width, this.#width));
    return { fromBlock, toBlock, logs: toLogs(logs, fromBlock, toBlock) };
  }

  /** Whether the node lists no log at all for a block. One that refuses so wide a question gets the benefit of the doubt. */
  async listsNothing(block: number): Promise<boolean> {
    try {
      return (await this.#getLogs({ fromBlock: block, toBlock: block })).length === 0;
    } catch (error) {
      if (isRefusal(error)) return false;
      throw error;
    }
  }

  async receipt(hash: string): Promise<Receipt> {
    const receipt = await this.provider.getTransactionReceipt(hash);
    if (!receipt) throw new NodeError(`the node has no receipt for ${hash}`);
    const { blockHash, from, to, logs } = receipt;
    return {
      blockHash: lower(blockHash),
      from: lower(from),
      to: to?.toLowerCase(),
      logs: [...toLogs(logs, 0, Infinity)],
    };
  }

  /** For the transaction of each of these logs, all its logs. */
  async receiptsOf(logs: readonly ChainLog[], onProgress: () => void): Promise<Map<string, readonly ChainLog[]>> {
    const receipts = this.#receipts;
    const unread = [...new Set(logs.map((log) => log.transactionHash))].filter((hash) => !receipts.has(hash));
    while (unread.length > 0) {
      const group = unread.splice(0, RECEIPTS_AT_ONCE);
      await Promise.all(group.map(async (hash) => receipts.set(hash, await this.receipt(hash))));
      if (unread.length > 0) onProgress();
    }
    this.#receipts = new Map();

    for (const { transactionHash, blockHash, index, data } of logs) {
      const receipt = receipts.get(transactionHash) as Receipt;
      if (receipt.blockHash !== blockHash || !receipt.logs.some((log) => log.index === index && log.data === data)) {
        throw new NodeError(`the node's logs and its receipt differ for ${transactionHash}`);
      }
    }
    return new Map([...receipts].map(([hash, receipt]) => [hash, receipt.logs]));
  }

  async #getLogs(filter: Filter): Promise<readonly unknown[]> {
    if (!isRaw(this.provider)) return this.provider.getLogs(filter);
    const range = { fromBlock: toQuantity(filter.fromBlock as number), toBlock: toQuantity(filter.toBlock as number) };
    const logs = await this.provider.send("eth_getLogs", [{ ...filter, ...range }]);
    if (!Array.isArray(logs)) throw new NodeError("the node did not return a list of logs");
    return logs as unknown[];
  }
}

/**
 * Takes a node's logs or ethers', and leaves out those of other blocks. It makes one at a time: once V8 has seen a whole
 * page of them survive, it puts all later ones straight into the old generation.
 */
function* toLogs(logs: readonly unknown[], fromBlock: number, toBlock: number): Generator<ChainLog> {
  for (const log of logs as Reply[]) {
    const blockNumber = Number(log.blockNumber);
    if (log.removed || !(blockNumber >= fromBlock && blockNumber <= toBlock)) continue;
    yield {
      address: lower(log.address),
      topics: (log.topics as unknown[]).map(lower),
      data: lower(log.data),
      blockNumber,
      blockHash: lower(log.blockHash),
      transactionHash: shared(lower(log.transactionHash)),
      index: Number(log.logIndex ?? log.index),
      // Some nodes put 0 here.
      time: Number(log.blockTimestamp) || undefined,
    };
  }
}

function lower(hex: unknown): string {
  return String(hex).toLowerCase();
}
