import { ZeremError } from "../../base/errors.ts";
import type { Deployment } from "../../client/deployment.ts";
import { LogPager, type ZeremEvent } from "../../client/reading/events.ts";
import { readHead, type Head } from "../../rpc/chain.ts";
import type { Mark, ScanState } from "./state.ts";

/** Blocks that are read again each time, in case the logs came from a node that did not have them yet. */
const OVERLAP = 16;
/** How deep a reorg is followed block by block. After a deeper one that removes locks, all is read again. */
const REORG_DEPTH = 256;

export interface ScanHandlers {
  /** Prepares for new events, and returns the step that takes them in. That step and the scanner's own are saved as one. */
  prepare(events: readonly ZeremEvent[], head: Head): Promise<() => void>;
  /** These blocks, which had events, are no longer on the chain. */
  retract(marks: readonly Mark[]): void;
  save(): Promise<void>;
}

/**
 * Hands on each event of the canonical chain. Lock ids have no gaps, so they and `lockCount` prove that no lock was
 * missed, and the cursor moves only over blocks for which that holds.
 */
export class Scanner {
  readonly #deployment: Deployment;
  readonly #state: ScanState;
  readonly #handlers: ScanHandlers;
  readonly #pager: LogPager;
  /** Set when the ids did not add up, so that the next scan checks every mark and not just the newest. */
  #suspicious = false;

  constructor(deployment: Deployment, state: ScanState, handlers: ScanHandlers) {
    this.#deployment = deployment;
    this.#state = state;
    this.#handlers = handlers;
    this.#pager = new LogPager(deployment);
  }

  /** Reads up to the newest block with enough confirmations. Returns that, unless the node is behind what was read. */
  async scan(confirmations: number): Promise<Head | undefined> {
    const state = this.#state;
    const latest = await readHead(this.#deployment.provider);
    await this.#followReorg(latest.blockTag);
    const last = latest.blockTag - confirmations;
    if (last < state.fromBlock) return undefined;

    // The hash is taken before the logs: if a reorg comes between, it is the stale one, and the next scan notices.
    const { hash, time } = await this.#block(last);
    const head = { blockTag: last, time };
    // However far the node is behind, go back no further than the marks, without which old events would pass for new.
    const resumeAfter = Math.max(Math.min(state.cursor, last) - OVERLAP, state.cursor - REORG_DEPTH);
    for (let from = Math.max(resumeAfter + 1, state.fromBlock); from <= last;) {
      const { events, toBlock } = await this.#pager.read(from, last);
      const fresh = this.#unseen(events);
      const lastLockId = this.#checkIds(fresh);
      const proven = toBlock === last && last >= state.cursor ? await this.#checkCount(lastLockId, last) : undefined;
      const takeIn = await this.#handlers.prepare(fresh, head);

      takeIn();
      this.#mark(fresh);
      state.lastLockId = (proven ?? lastLockId)?.toString() ?? null;
      if (proven !== undefined && !state.marks.some((mark) => mark.hash === hash))
        state.marks.push({ number: last, hash });
      const lastLockBlock = fresh.findLast(({ name }) => name === "TransferLocked")?.blockNumber ?? -1;
      // No node lags by the depth of a reorg, so older blocks need no proof.
      this.#advance(proven === undefined ? Math.max(lastLockBlock, Math.min(toBlock, last - REORG_DEPTH)) : last);
      await this.#handlers.save();
      from = toBlock + 1;
    }
    this.#suspicious = false;
    return last >= state.cursor ? head : undefined;
  }

  async #followReorg(latest: number): Promise<void> {
    const { marks, cursor } = this.#state;
    let forkedAt: number | undefined;
    // Marks above the node's head prove nothing: it may only be lagging.
    for (const mark of marks.filter(({ number }) => number <= latest).reverse()) {
      if ((await this.#block(mark.number)).hash !== mark.hash) forkedAt = mark.number;
      else if (!this.#suspicious) break;
    }
    if (forkedAt === undefined) return;

    const lastGood = marks.findLast(({ number }) => number < forkedAt)?.number;
    this.#rewind(lastGood ?? cursor - REORG_DEPTH);
  }

  /** Forgets everything after `block`. */
  #rewind(block: number): void {
    const state = this.#state;
    const removed = state.marks.filter(({ number, locks }) => number > block && locks);
    const firstLockId = removed.flatMap(({ locks }) => locks ?? [])[0];
    if (firstLockId !== undefined) state.lastLockId = String(BigInt(firstLockId) - 1n);
    state.marks = state.marks.filter(({ number }) => number <= block);
    state.cursor = Math.max(Math.min(state.cursor, block), state.fromBlock - 1);
    if (removed.length > 0) this.#handlers.retract(removed);
  }

  #unseen(events: readonly ZeremEvent[]): ZeremEvent[] {
    const unseen = (): ZeremEvent[] => {
      const handled = new Set(this.#state.marks.filter(({ locks }) => locks).map(({ hash }) => hash));
      return events.filter(({ blockHash }) => !handled.has(blockHash));
    };

    // An id that another block has taken shows a reorg, even onto a chain too short for the marks to show it.
    const [first] = lockIdsOf(unseen());
    const taken = this.#state.marks.find(
      ({ locks }) => first !== undefined && locks?.length && BigInt(locks[1]) >= first,
    );
    if (taken) this.#rewind(Math.min(taken.number, unseen()[0]?.blockNumber ?? Infinity) - 1);
    return unseen();
  }

  /** The last lock id after these events, if they follow on from what was read before. */
  #checkIds(events: readonly ZeremEvent[]): bigint | undefined {
    let last = this.#state.lastLockId === null ? undefined : BigInt(this.#state.lastLockId);
    for (const lockId of lockIdsOf(events)) {
      if (last !== undefined && lockId !== last + 1n) this.#disagree(last, lockId - 1n);
      last = lockId;
    }
    return last;
  }

  async #checkCount(lastLockId: bigint | undefined, blockTag: number): Promise<bigint> {
    const count = await this.#deployment.contract.lockCount({ blockTag });
    if (lastLockId !== undefined && count !== lastLockId) this.#disagree(lastLockId, count);
    return count;
  }

  #disagree(seen: bigint, count: bigint): never {
    if (count < seen && this.#suspicious) {
      // Locks are gone, and no mark explains it: the reorg was deeper than the marks go.
      this.#rewind(-1);
      this.#state.lastLockId = null;
      this.#handlers.retract([]);
    }
    this.#suspicious = true;
    throw new ZeremError(
      `the node's logs show ${seen} locks where there are ${count}; it may be lagging, or have dropped old logs`,
    );
  }

  #mark(events: readonly ZeremEvent[]): void {
    const marks = new Map(this.#state.marks.map((mark) => [mark.hash, mark]));
    for (const { name, args, blockNumber, blockHash } of events) {
      const [first] = marks.get(blockHash)?.locks ?? [];
      const locks =
        name === "TransferLocked" ? [first ?? String(args.lockId), String(args.lockId)] : marks.get(blockHash)?.locks;
      marks.set(blockHash, { number: blockNumber, hash: blockHash, locks: (locks ?? []) as Mark["locks"] });
    }
    this.#state.marks = [...marks.values()];
  }

  #advance(block: number): void {
    const state = this.#state;
    state.cursor = Math.max(state.cursor, block);
    state.marks = state.marks
      .filter(({ number }) => number > state.cursor - REORG_DEPTH - OVERLAP)
      .sort((a, b) => a.number - b.number);
  }

  async #block(number: number): Promise<{ hash: string; time: bigint }> {
    const block = await this.#deployment.provider.getBlock(number);
    if (!block?.hash) throw new ZeremError(`the node does not have block ${number} yet`);
    return { hash: block.hash, time: BigInt(block.timestamp) };
  }
}

function lockIdsOf(events: readonly ZeremEvent[]): bigint[] {
  return events.flatMap(({ name, args }) => (name === "TransferLocked" ? [args.lockId] : []));
}
