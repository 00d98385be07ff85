import type { ScannedEvent } from "./from-state.ts";
import type { Mark, ScanState } from "./state.ts";

/** A block is read again for this long, in case its logs came from a backend that did not have them yet. */
export const REREAD_MS = 180_000;
/** How far back a reorg is followed block by block. After a deeper one that removes locks, all is read again. */
export const REORG_MS = 3_600_000;
/** Marks of blocks with no events are kept this far apart. */
const SPACING_MS = 15_000;

export function lockIdsOf(events: readonly ScannedEvent[]): bigint[] {
  return events.flatMap(({ name, args }) => (name === "TransferLocked" ? [args.lockId] : []));
}

/** The first and last lock that were announced at this block, if any. */
export function locksOf({ locks = [], recovered }: Mark): string[] {
  return [...locks, ...(recovered ?? [])];
}

/** The blocks that were read lately. They tell an old event from a new one, and show a reorg. */
export class Marks {
  readonly #state: ScanState;
  readonly #retract: (marks: readonly Mark[]) => void;

  /** @param retract Gets the blocks with events that are no longer on the chain. */
  constructor(state: ScanState, retract: (marks: readonly Mark[]) => void) {
    this.#state = state;
    this.#retract = retract;
  }

  /**
   * Forgets the blocks that have left the chain. Marks above the node's head prove nothing: it may only be lagging.
   * @param thorough Whether to check every block with events. Otherwise the newest mark that holds vouches for the rest.
   */
  async followReorg(latest: number, hashOf: (block: number) => Promise<string>, thorough: boolean): Promise<void> {
    const { marks, horizon } = this.#state;
    let forkedAt: number | undefined;
    let vouched = false;
    for (const mark of marks.filter(({ number }) => number <= latest).reverse()) {
      if (vouched && locksOf(mark).length === 0) continue;
      if ((await hashOf(mark.number)) !== mark.hash) forkedAt = mark.number;
      else if (thorough) vouched = true;
      else break;
    }
    if (forkedAt === undefined) return;

    const lastGood = marks.findLast(({ number }) => number < forkedAt)?.number;
    this.rewind(lastGood ?? horizon);
  }

  /** Forgets everything after `block`. */
  rewind(block: number): void {
    const state = this.#state;
    const removed = state.marks.filter(({ number, locks, recovered }) => number > block && (locks ?? recovered));
    const [firstLockId] = removed.flatMap(locksOf);
    if (firstLockId !== undefined) {
      const last = BigInt(firstLockId) - 1n;
      state.lastLockId = String(last);
      if (BigInt(state.recoveredThrough ?? 0) > last) state.recoveredThrough = String(last);
    }
    state.marks = state.marks.filter(({ number }) => number <= block);
    state.cursor = Math.max(Math.min(state.cursor, block), state.fromBlock - 1);
    state.settled = Math.min(state.settled, state.cursor);
    state.horizon = Math.min(state.horizon, state.cursor);
    if (removed.length > 0) this.#retract(removed);
  }

  /** Those of the events that have not been handled. */
  unseen(events: readonly ScannedEvent[]): ScannedEvent[] {
    const fresh = this.#withoutHandled(events);

    // An id that another block has taken shows a reorg, even onto a chain too short for the hashes to show it.
    const [first] = lockIdsOf(fresh);
    const taken = this.#state.marks.find(
      ({ locks }) => first !== undefined && locks?.length && BigInt(locks[1]) >= first,
    );
    if (!taken) return fresh;

    this.rewind(Math.min(taken.number, fresh[0]?.blockNumber ?? Infinity) - 1);
    return this.#withoutHandled(events);
  }

  /** Notes that the blocks of these events are handled. */
  addEvents(events: readonly ScannedEvent[]): void {
    const marks = new Map(this.#state.marks.map((mark) => [mark.hash, mark]));
    for (const { name, args, blockNumber, blockHash } of events) {
      const mark = marks.get(blockHash) ?? { number: blockNumber, hash: blockHash };
      mark.locks ??= [];
      if (name === "TransferLocked") mark.locks = [mark.locks[0] ?? String(args.lockId), String(args.lockId)];
      marks.set(blockHash, mark);
    }
    this.#state.marks = [...marks.values()].sort((a, b) => a.number - b.number);
  }

  /** Notes a block that was on the chain by the time `seenAt`, and the locks that were read from its state. */
  addHead(number: number, hash: string, seenAt: number, recovered: readonly bigint[] = []): void {
    const { marks } = this.#state;
    let mark = marks.find((each) => each.hash === hash);
    if (!mark) marks.push((mark = { number, hash }));
    mark.seenAt ??= seenAt;
    if (recovered.length > 0) mark.recovered = [mark.recovered?.[0] ?? String(recovered[0]), String(recovered.at(-1))];
    marks.sort((a, b) => a.number - b.number);
  }

  /** The newest block that is known to have been on the chain by this time, or -1. */
  seenBy(time: number): number {
    return this.#state.marks.findLast(({ seenAt = Infinity }) => seenAt <= time)?.number ?? -1;
  }

  /** Moves the horizon up to `block`, and drops the marks that no scan needs from there on. */
  prune(block: number): void {
    const state = this.#state;
    state.horizon = Math.max(state.horizon, block);
    const marks = state.marks.filter(({ number }) => number >= state.horizon);

    let keptAt = -Infinity;
    state.marks = marks.filter(({ locks, recovered, seenAt }, index) => {
      if (seenAt === undefined) return true;
      const isCrowded = Math.abs(seenAt - keptAt) < SPACING_MS && index < marks.length - 1;
      if (!isCrowded) keptAt = seenAt;
      return !isCrowded || locks !== undefined || recovered !== undefined;
    });
  }

  #withoutHandled(events: readonly ScannedEvent[]): ScannedEvent[] {
    const handled = new Set(this.#state.marks.filter(({ locks }) => locks).map(({ hash }) => hash));
    const recoveredThrough = BigInt(this.#state.recoveredThrough ?? 0);
    return events.filter(({ name, args, blockHash }) => {
      const wasRecovered = name === "TransferLocked" && args.lockId <= recoveredThrough;
      return !wasRecovered && !handled.has(blockHash);
    });
  }
}
