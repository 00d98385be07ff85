// Finds the transactions that opened locks. Only logs tell, so it finds what it can in a few requests.
import { toBeHex, type Log, type Provider } from "ethers";
import { within, type Clock } from "../../base/clock.ts";
import { messageOf } from "../../base/errors.ts";
import type { Hex } from "../../base/hex.ts";
import { ascending } from "../../base/integers.ts";
import { isSuspiciouslyRound } from "../../pure/reading/lock-ids.ts";
import { readHeader, type Head } from "../../rpc/chain.ts";
import { isNodeFault } from "../../rpc/faults.ts";
import { LogPager } from "../../rpc/logs.ts";
import type { Deployment } from "../deployment.ts";
import { decodeEvents, topicsOf } from "./events.ts";
import type { Lock } from "./locks.ts";

export interface Origin {
  readonly transactionHash: Hex;
  readonly blockNumber: number;
}

export interface Origins {
  /** By lock id. */
  readonly found: ReadonlyMap<bigint, Origin>;
  /** Why the others were not found. Undefined if all were. */
  readonly problem: string | undefined;
}

const MOST_PAGES = 60;
const PATIENCE_MS = 10_000;
/** Up to this many ids are named in the request. Nodes limit the size of a filter. */
const MOST_NAMED = 100;
/** Over so few pages, reading on is as quick as finding a block by its time. */
const FEW_PAGES = 8;

/** Takes 10 seconds at most, and does not fail for a fault of the node. `head` must have all the locks. */
export async function findOrigins(
  deployment: Deployment,
  locks: readonly Lock[],
  head: Head,
  clock: Clock,
): Promise<Origins> {
  if (locks.length === 0) return { found: new Map(), problem: undefined };

  const search = new Search(deployment, locks);
  const reading = search.run(head).catch((error: unknown) => {
    if (!isNodeFault(error)) throw error;
    return messageOf(error);
  });
  const problem = (await within(clock, PATIENCE_MS, reading)) ?? "the node's logs take too long to read";
  const found = search.stop();
  return { found, problem: found.size < locks.length ? problem : undefined };
}

/** Reads back from the head, since the locks in question are mostly new. */
class Search {
  readonly #deployment: Deployment;
  readonly #locks: ReadonlyMap<bigint, Lock>;
  readonly #found = new Map<bigint, Origin>();
  /** The locks that may be in blocks not yet read, by rising id. */
  #ahead: Lock[];

  constructor(deployment: Deployment, locks: readonly Lock[]) {
    this.#deployment = deployment;
    this.#locks = new Map(locks.map((lock) => [lock.lockId, lock]));
    this.#ahead = locks.toSorted((a, b) => ascending(a.lockId, b.lockId));
  }

  /** Resolves to the reason why a lock is missing, should one be. */
  async run(head: Head): Promise<string> {
    const { contract, provider } = this.#deployment;
    const named = this.#ahead.length > MOST_NAMED ? [] : [this.#ahead.map(({ lockId }) => toBeHex(lockId, 32))];
    const pager = new LogPager(provider, contract.address, named);
    const topics = topicsOf(contract, ["TransferLocked"]);
    const firstWidth = pager.width;

    let last = head.blockTag;
    let aimedAt: Lock | undefined;
    for (let pages = 0, newest = this.#ahead.at(-1); newest && last >= 0; pages++, newest = this.#ahead.at(-1)) {
      if (pages === MOST_PAGES) return "the node gives logs for too few blocks at a time";
      // Many nodes give the whole past at once. Any other has the pager narrow the range again.
      if (pages === 1 && pager.width >= firstWidth) pager.width = last + 1;
      if (pages > 0 && last > FEW_PAGES * pager.width && aimedAt !== newest) {
        aimedAt = newest;
        last = await findBlockAfter(provider, await this.#guessTime(newest), last, pager.width);
      }

      const { fromBlock, toBlock, logs } = await pager.readBack(0, last, topics);
      if (isSuspiciouslyRound(logs.length) && toBlock > fromBlock && !this.#hasAll(logs)) {
        pager.width = Math.ceil((toBlock - fromBlock + 1) / 2);
        continue;
      }
      this.#take(logs);
      last = fromBlock - 1;
    }
    return "the node does not have their logs";
  }

  stop(): Map<bigint, Origin> {
    this.#ahead = [];
    return new Map(this.#found);
  }

  /** Right unless the token's delay has changed since. */
  async #guessTime({ token, unlockStart }: Lock): Promise<bigint> {
    const { schedule } = await this.#deployment.contract.getPolicy(token);
    return unlockStart - schedule.unlockDelaySec;
  }

  /** Whether a page reaches up to the newest lock that is sought, and so was not cut before it. */
  #hasAll(logs: readonly Log[]): boolean {
    const newest = this.#ahead.at(-1)?.lockId ?? 0n;
    return logs.some(({ topics }) => BigInt(topics[1] ?? 0) >= newest);
  }

  #take(logs: readonly Log[]): void {
    const standing = logs.filter(({ removed }) => !removed);
    const seen = new Set<bigint>();
    for (const { name, args, transactionHash, blockNumber } of decodeEvents(this.#deployment.contract, standing)) {
      if (name !== "TransferLocked") continue;
      // A reorg gives an id to another lock, and a node may still have the log from before it.
      const lock = this.#locks.get(args.lockId);
      if (lock?.token !== args.token || lock.beneficiary !== args.to || lock.unlockStart !== args.unlockStart) continue;

      const isDisputed = seen.has(lock.lockId) && this.#found.get(lock.lockId)?.transactionHash !== transactionHash;
      if (isDisputed) this.#found.delete(lock.lockId);
      else this.#found.set(lock.lockId, { transactionHash, blockNumber });
      seen.add(lock.lockId);
    }
    // Ids rise with blocks, so no lock after the oldest one seen is further back.
    const [oldest] = [...seen].sort(ascending);
    if (oldest !== undefined) this.#ahead = this.#ahead.filter(({ lockId }) => lockId < oldest);
  }
}

/** A block up to `last` that is later than `time`, by less than `width` blocks. Else `last` itself. */
async function findBlockAfter(provider: Provider, time: bigint, last: number, width: number): Promise<number> {
  let low: Head = { blockTag: 0, time: 0n };
  let high: Head = await readHeader(provider, last);
  for (let step = 0; high.time > time && high.blockTag - low.blockTag > width; step++) {
    // Blocks come at a steady pace, so a guess to each side of the time mostly ends it. Halving ends it in any case.
    const span = high.blockTag - low.blockTag;
    const byPace = (span * Number(time - low.time)) / Number(high.time - low.time);
    const offset = [span / 2, byPace + width / 3, byPace - width / 3][step % 3] ?? 0;
    const header = await readHeader(provider, low.blockTag + Math.min(Math.max(Math.round(offset), 1), span - 1));
    if (header.time > time) high = header;
    else low = header;
  }
  return high.blockTag;
}
