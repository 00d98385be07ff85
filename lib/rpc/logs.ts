import { ZeroHash, type Log, type Provider, type TransactionReceipt } from "ethers";
import { messageOf } from "../base/errors.ts";
import { isRefusal, NodeError } from "./faults.ts";

/** The logs of the blocks from `fromBlock` to `toBlock`, both included. */
export interface LogPage {
  readonly fromBlock: number;
  readonly toBlock: number;
  readonly logs: readonly Log[];
}

/** The node gives no logs for a block, however few are asked for. */
export class NoLogsError extends NodeError {
  readonly block: number;

  constructor(block: number, cause: unknown) {
    super(`the node gives no logs for block ${block}: ${messageOf(cause)}`, { cause });
    this.block = block;
  }
}

const WIDEST_RANGE = 100_000;
const CROWDED_PAGE = 5_000;
/** Once a node has refused a range, a wider one is tried only after this many pages. */
const PAGES_BEFORE_WIDENING = 8;
const RECEIPTS_AT_ONCE = 10;

/** Reads contracts' logs in ranges that the node accepts, and remembers how wide those are. */
export class LogPager {
  readonly #provider: Provider;
  readonly #addresses: readonly string[];
  readonly #indexed: readonly (string[] | null)[];
  #range = 2_000;
  #pages = 0;
  #refused = false;

  /**
   * @param address One contract or several. An empty list stands for all.
   * @param indexed For each indexed argument, the values to read in lower case, or null for any.
   */
  constructor(provider: Provider, address: string | readonly string[], indexed: readonly (string[] | null)[] = []) {
    this.#provider = provider;
    this.#addresses = [address].flat().map((each) => each.toLowerCase());
    this.#indexed = indexed;
  }

  /** How many blocks the next request will cover at most. It widens by itself from there. */
  get width(): number {
    return this.#range;
  }

  set width(blocks: number) {
    this.#range = blocks;
  }

  /**
   * As many of these blocks as one request gets, from the first on.
   * @param topics The events to read; all by default.
   */
  readFrom(firstBlock: number, lastBlock: number, topics?: readonly string[]): Promise<LogPage> {
    return this.#read(() => [firstBlock, Math.min(firstBlock + this.#range - 1, lastBlock)], topics);
  }

  /** As `readFrom`, but from the last block back. */
  readBack(firstBlock: number, lastBlock: number, topics?: readonly string[]): Promise<LogPage> {
    return this.#read(() => [Math.max(lastBlock - this.#range + 1, firstBlock), lastBlock], topics);
  }

  /** Whether the node answers for a block at all. It asks for an event that no contract emits. */
  async serves(block: number): Promise<boolean> {
    try {
      await this.#getLogs(block, block, [ZeroHash]);
      return true;
    } catch (error) {
      if (isRefusal(error)) return false;
      throw error;
    }
  }

  async #read(nextRange: () => [number, number], topics: readonly string[] | undefined): Promise<LogPage> {
    const rangeBefore = this.#range;
    for (;;) {
      const [fromBlock, toBlock] = nextRange();
      try {
        const logs = await this.#getLogs(fromBlock, toBlock, topics);
        this.#adapt(logs.length, toBlock - fromBlock + 1);
        return { fromBlock, toBlock, logs };
      } catch (error) {
        // Nodes word their limits in many ways, and some just time out, so any failure narrows the range.
        this.#range = Math.ceil((toBlock - fromBlock + 1) / 2);
        this.#pages = 0;
        this.#refused = true;
        if (!isRefusal(error)) throw error;
        if (toBlock > fromBlock) continue;

        if (await this.serves(fromBlock))
          return { fromBlock, toBlock, logs: await this.#readReceipts(fromBlock, topics) };
        this.#range = rangeBefore; // The width was not what the node minded.
        throw new NoLogsError(fromBlock, error);
      }
    }
  }

  #getLogs(fromBlock: number, toBlock: number, topics: readonly string[] | undefined): Promise<Log[]> {
    const [only, other] = this.#addresses;
    const address = other === undefined ? only : [...this.#addresses];
    return this.#provider.getLogs({
      address,
      topics: topics ? [[...topics], ...this.#indexed] : [],
      fromBlock,
      toBlock,
    });
  }

  /** Widens at once until the node first refuses, and only now and then from there on. */
  #adapt(count: number, width: number): void {
    if (count > CROWDED_PAGE) {
      this.#range = Math.ceil(width / 2);
    } else if (width >= this.#range && (!this.#refused || ++this.#pages >= PAGES_BEFORE_WIDENING)) {
      // Past the first try, it goes on doubling until the node refuses again.
      this.#range = Math.min(this.#range * 2, WIDEST_RANGE);
    }
  }

  /** For a single block with more logs than the node will list. */
  async #readReceipts(blockNumber: number, topics: readonly string[] | undefined): Promise<Log[]> {
    const block = await this.#provider.getBlock(blockNumber);
    const hashes = block?.transactions ?? [];
    const receipts: (TransactionReceipt | null)[] = [];
    for (let next = 0; next < hashes.length; next += RECEIPTS_AT_ONCE) {
      const group = hashes.slice(next, next + RECEIPTS_AT_ONCE);
      receipts.push(...(await Promise.all(group.map((hash) => this.#provider.getTransactionReceipt(hash)))));
    }
    if (!block || receipts.some((receipt) => receipt?.blockHash !== block.hash)) {
      throw new NodeError(`the node did not return block ${blockNumber} whole`);
    }

    const isWanted = (log: Log): boolean =>
      (this.#addresses.length === 0 || this.#addresses.includes(log.address.toLowerCase())) &&
      [topics, ...this.#indexed].every((wanted, place) => wanted?.includes(log.topics[place] ?? "") ?? true);
    return receipts.flatMap((receipt) => receipt?.logs.filter(isWanted) ?? []);
  }
}
