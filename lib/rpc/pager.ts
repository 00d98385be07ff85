import { messageOf } from "../base/errors.ts";
import { isRefusal, NodeError } from "./faults.ts";

/** The events to read, or undefined for all. */
export type Topics = readonly string[] | undefined;

/** How to ask a node for logs. */
export interface LogNode<L> {
  getLogs(fromBlock: number, toBlock: number, topics: Topics): Promise<L[]>;
  /** For a single block with more logs than the node will list. */
  getCrowded?(block: number, topics: Topics): Promise<L[]>;
}

/** The logs of the blocks from `fromBlock` to `toBlock`, both included. */
export interface Page<L> {
  readonly fromBlock: number;
  readonly toBlock: number;
  readonly logs: readonly L[];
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
const NO_EVENT = `0x${"0".repeat(64)}`;

/** Reads logs in ranges that the node accepts, and remembers how wide those are. */
export class Pager<L> {
  readonly #node: LogNode<L>;
  #range = 2_000;
  #pages = 0;
  #refused = false;

  constructor(node: LogNode<L>) {
    this.#node = node;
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
  readFrom(firstBlock: number, lastBlock: number, topics?: readonly string[]): Promise<Page<L>> {
    return this.#read(() => [firstBlock, Math.min(firstBlock + this.#range - 1, lastBlock)], topics);
  }

  /** As `readFrom`, but from the last block back. */
  readBack(firstBlock: number, lastBlock: number, topics?: readonly string[]): Promise<Page<L>> {
    return this.#read(() => [Math.max(lastBlock - this.#range + 1, firstBlock), lastBlock], topics);
  }

  /** Whether the node answers for a block at all. It asks for an event that no contract emits. */
  async serves(block: number): Promise<boolean> {
    try {
      await this.#node.getLogs(block, block, [NO_EVENT]);
      return true;
    } catch (error) {
      if (isRefusal(error)) return false;
      throw error;
    }
  }

  async #read(nextRange: () => [number, number], topics: Topics): Promise<Page<L>> {
    const rangeBefore = this.#range;
    for (;;) {
      const [fromBlock, toBlock] = nextRange();
      try {
        const logs = await this.#node.getLogs(fromBlock, toBlock, topics);
        this.#adapt(logs.length, toBlock - fromBlock + 1);
        return { fromBlock, toBlock, logs };
      } catch (error) {
        // Nodes word their limits in many ways, and some just time out, so any failure narrows the range.
        this.#range = Math.ceil((toBlock - fromBlock + 1) / 2);
        this.#pages = 0;
        this.#refused = true;
        if (!isRefusal(error)) throw error;
        if (toBlock > fromBlock) continue;

        if (this.#node.getCrowded && (await this.serves(fromBlock)))
          return { fromBlock, toBlock, logs: await this.#node.getCrowded(fromBlock, topics) };
        this.#range = rangeBefore; // The width was not what the node minded.
        throw new NoLogsError(fromBlock, error);
      }
    }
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
}
