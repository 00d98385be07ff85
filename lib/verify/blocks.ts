// The blocks that a feed remembers, and how they get their times.
import { NodeError } from "../rpc/faults.ts";
import type { BlockHeader, ChainLog, ChainNode } from "./node.ts";

/** An event, and where it was logged. */
export interface Logged {
  readonly transactionHash: string;
  readonly index: number;
}

export interface Block<T extends Logged = Logged> {
  readonly number: number;
  readonly hash: string;
  /** Its time is from `earliest` to `latest`. */
  earliest: number;
  latest: number;
  /** In the order of the chain. The list is replaced, never changed. */
  events: readonly T[];
}

/** Up to this many blocks, each is asked for its time. */
const FEW_BLOCKS = 16;
/** Halving a list this often, with both halves dated at once, makes eight requests at a time. */
const PARALLEL_DEPTH = 3;

export function toBlock<T extends Logged>({
  number,
  hash,
  time,
}: Pick<BlockHeader, "number" | "hash" | "time">): Block<T> {
  return { number, hash, earliest: time, latest: time, events: [] };
}

/** The blocks in which `decode` finds an event, by rising number. */
export function groupLogs<T extends Logged>(
  logs: Iterable<ChainLog>,
  decode: (log: ChainLog) => T | undefined,
): Block<T>[] {
  const blocks = new Map<number, Block<T> & { events: T[] }>();
  for (const log of logs) {
    const event = decode(log);
    if (!event) continue;
    const { blockNumber: number, blockHash: hash, time } = log;
    const block = blocks.get(number) ?? { number, hash, earliest: time ?? 0, latest: time ?? Infinity, events: [] };
    if (block.hash !== hash) throw new NodeError(`the node gave logs of two blocks with the number ${number}`);
    block.events.push(event);
    blocks.set(number, block);
  }
  for (const block of blocks.values()) block.events = unite(block.events, []);
  return [...blocks.values()].sort((a, b) => a.number - b.number);
}

/** The events of both lists, once each and in order, in a list with no spare room. */
export function unite<T extends Logged>(known: readonly T[], found: readonly T[]): T[] {
  const all = known.concat(found).sort((a, b) => a.index - b.index);
  return all.filter(({ index }, place) => index !== all[place - 1]?.index).slice();
}

/** Gives a block its exact time, and returns it. */
export async function dateBlock(node: ChainNode, block: Block): Promise<number> {
  const { hash, time } = await node.header(block.number);
  if (hash !== block.hash) throw new NodeError(`block ${block.number} changed while it was read`);
  return (block.earliest = block.latest = time);
}

/**
 * Bounds the times of blocks that lie between two times. Time never goes back, so a few headers bound all the others.
 * @param toleranceSec How far apart a block's bounds may stay.
 */
export async function dateBlocks(
  blocks: readonly Block[],
  between: readonly [number, number],
  toleranceSec: number,
  date: (block: Block) => Promise<number>,
): Promise<void> {
  const tolerance = blocks.length <= FEW_BLOCKS ? 0 : toleranceSec;
  const bisect = async (part: readonly Block[], earliest: number, latest: number, depth: number): Promise<void> => {
    const middle = part.length >> 1;
    const block = part[middle];
    if (!block || (earliest <= latest && latest - earliest <= tolerance)) {
      for (const each of part) Object.assign(each, { earliest, latest });
      return;
    }
    const time = await date(block);
    const before = bisect(part.slice(0, middle), earliest, time, depth + 1);
    if (depth >= PARALLEL_DEPTH) await before;
    await Promise.all([before, bisect(part.slice(middle + 1), time, latest, depth + 1)]);
  };
  await bisect(blocks, ...between, 0);
}
