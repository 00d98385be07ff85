import { decodeEvents } from "../../client/reading/events.ts";
import { readHead, readHeader, type Head, type Header } from "../../rpc/chain.ts";
import { NodeError } from "../../rpc/faults.ts";
import { NoLogsError } from "../../rpc/logs.ts";
import type { WatchContext } from "../context.ts";
import { readStateLocks, toEvent, type ScannedEvent } from "./from-state.ts";
import { LogHealth } from "./log-health.ts";
import { lockIdsOf, Marks, OVERLAP, REORG_DEPTH } from "./marks.ts";
import type { Mark, ScanState } from "./state.ts";

/** How far back the logs are read again for a lock that they left out. An older one is read from state at once. */
const REREAD_DEPTH = 10_000;
const PROGRESS_MS = 2_000;

export interface ScanHandlers {
  /** Prepares for new events, and returns the step that takes them in. That step and the scanner's own are saved as one. */
  prepare(events: readonly ScannedEvent[], head: Head): Promise<() => void>;
  /** These blocks, which had events, are no longer on the chain. */
  retract(marks: readonly Mark[]): void;
  save(): Promise<void>;
}

/**
 * Hands on each event of the canonical chain. Lock ids have no gaps, so they and `lockCount` show any lock that the logs
 * left out. The logs are then read once more, and a lock that is still missing is read from the contract's state.
 */
export class Scanner {
  readonly #context: WatchContext;
  readonly #state: ScanState;
  readonly #handlers: ScanHandlers;
  readonly #marks: Marks;
  readonly #health: LogHealth;
  /** No lock is missing up to this block, as far as this run knows. */
  #trusted: number;
  /** The logs lacked a lock, and are being read again. */
  #rereading = false;
  /** The chain had fewer locks than were seen, so the next scan checks every mark and not just the newest. */
  #suspicious = false;

  constructor(context: WatchContext, handlers: ScanHandlers) {
    this.#context = context;
    this.#state = context.state.scan;
    this.#handlers = handlers;
    this.#marks = new Marks(this.#state, (marks) => handlers.retract(marks));
    this.#health = new LogHealth(context);
    this.#trusted = this.#state.cursor;
  }

  /** Reads up to the newest block with enough confirmations. Returns that, unless the node is behind what was read. */
  async scan(latest: Header, confirmations: number, signal: AbortSignal | undefined): Promise<Header | undefined> {
    const { provider } = this.#context.deployment;
    const last = latest.blockTag - confirmations;
    if (last < this.#state.fromBlock) return undefined;

    // The hash is taken before the logs: if a reorg comes between, it is the stale one, and the next scan notices.
    const head = confirmations === 0 ? latest : await readHeader(provider, last);
    const hashOf = async (block: number): Promise<string> => {
      if (block === last) return head.hash;
      return block === last - 1 ? head.parentHash : (await readHeader(provider, block)).hash;
    };
    await this.#marks.followReorg(latest.blockTag, hashOf, this.#suspicious);

    while (await this.#health.isWorthAsking(last)) {
      if (await this.#tryLogs(head, signal)) break;
    }
    if (signal?.aborted || last < this.#state.cursor) return undefined;
    if (this.#health.isDown) await this.#takeIn([], head, true);
    this.#rereading = false;
    this.#suspicious = false;
    return head;
  }

  /** Returns false if the node lacks logs, once it has been decided how to go on. */
  async #tryLogs(head: Header, signal: AbortSignal | undefined): Promise<boolean> {
    try {
      await this.#health.recheck();
      await this.#readLogs(head, signal);
      return true;
    } catch (error) {
      if (!(error instanceof NoLogsError)) throw error;
      const first = await this.#health.handle(error, head.blockTag);
      if (first !== undefined) this.#skipTo(first);
      return false;
    }
  }

  async #readLogs(head: Header, signal: AbortSignal | undefined): Promise<void> {
    const { deployment, pager, log } = this.#context;
    const state = this.#state;
    const last = head.blockTag;
    // However far the node is behind, go back no further than the marks, without which old events would pass for new.
    const resumeAfter = Math.max(Math.min(state.cursor, last) - OVERLAP, state.cursor - REORG_DEPTH);
    let reportedAt = this.#context.clock.now();

    for (let from = Math.max(resumeAfter + 1, state.fromBlock); from <= last && !signal?.aborted;) {
      const { logs, toBlock } = await pager.readFrom(from, last);
      const fresh = this.#marks.unseen(decodeEvents(deployment.contract, logs));
      await this.#takeIn(fresh, head, toBlock === last && last >= state.cursor, toBlock);
      from = toBlock + 1;

      if (this.#context.clock.now() - reportedAt < PROGRESS_MS) continue;
      reportedAt = this.#context.clock.now();
      log(`catching up: read up to block ${toBlock} of ${last}`);
    }
  }

  /**
   * @param atHead Whether these are the last events up to `head`, so that the locks must add up to its count.
   * @param toBlock How far the logs have been read, if they have.
   */
  async #takeIn(fresh: readonly ScannedEvent[], head: Header, atHead: boolean, toBlock?: number): Promise<void> {
    const state = this.#state;
    const { contract } = this.#context.deployment;
    const events = await this.#withGapsFilled(fresh);
    const seen = lockIdsOf(events).at(-1) ?? this.#lastLockId();
    const count = atHead ? await contract.lockCount({ blockTag: head.blockTag }) : undefined;
    const tail =
      seen === undefined || count === undefined ? [] : await this.#missing(seen, count, head.blockTag, head.hash);
    const all = [...events, ...tail];
    const handOn = await this.#handlers.prepare(all, head);

    handOn();
    this.#marks.addEvents(events);
    state.lastLockId = (count ?? seen)?.toString() ?? null;
    const lastRecovered = lockIdsOf(all.filter(({ fromState }) => fromState)).at(-1);
    if (lastRecovered !== undefined) state.recoveredThrough = String(lastRecovered);
    if (atHead && (toBlock !== undefined || tail.length > 0))
      this.#marks.addHead(head.blockTag, head.hash, lockIdsOf(tail));

    if (toBlock !== undefined) {
      const lastLockBlock = events.findLast(({ name }) => name === "TransferLocked")?.blockNumber ?? -1;
      // No node lags by the depth of a reorg, so the cursor passes older blocks before the count has been checked.
      this.#advance(atHead ? toBlock : lastLockBlock, Math.min(toBlock, head.blockTag - REORG_DEPTH));
    }
    await this.#handlers.save();
  }

  async #withGapsFilled(events: readonly ScannedEvent[]): Promise<ScannedEvent[]> {
    const filled: ScannedEvent[] = [];
    let last = this.#lastLockId();
    for (const event of events) {
      if (event.name === "TransferLocked") {
        const { lockId } = event.args;
        const missing =
          last === undefined ? [] : await this.#missing(last, lockId - 1n, event.blockNumber, event.blockHash);
        for (const each of missing) filled.push(each);
        last = lockId;
      }
      filled.push(event);
    }
    return filled;
  }

  /** The locks after `seen` up to `count`, from state and filed under this block. Throws if the logs get another try. */
  async #missing(seen: bigint, count: bigint, blockNumber: number, blockHash: string): Promise<ScannedEvent[]> {
    if (count === seen) return [];
    const disagreement = `the node's logs show ${seen} locks where there are ${count}`;
    if (count < seen) {
      this.#suspectReorg();
      throw new NodeError(`${disagreement}; it may be lagging`);
    }
    if (!this.#rereading && !this.#health.isDown) {
      this.#rereading = true;
      this.#state.cursor = Math.min(this.#state.cursor, this.#trusted);
      throw new NodeError(`${disagreement}; reading them again`);
    }

    const { deployment, log } = this.#context;
    if (!this.#health.isDown) log(`${disagreement}; reading the rest from the contract`);
    const locks = await readStateLocks(deployment, seen + 1n, count, await readHead(deployment.provider));
    return locks.map((lock) => toEvent(lock, blockNumber, blockHash));
  }

  #suspectReorg(): void {
    if (!this.#suspicious) {
      this.#suspicious = true;
      return;
    }
    // Locks are gone, and no mark explains it: the reorg was deeper than the marks go.
    this.#marks.rewind(-1);
    this.#state.lastLockId = null;
    delete this.#state.recoveredThrough;
    this.#handlers.retract([]);
  }

  /** Gives up on the blocks before this one. Their locks will be missed by the next, and read from state. */
  #skipTo(block: number): void {
    this.#state.fromBlock = block;
    this.#advance(block - 1, block - 1);
  }

  #advance(proven: number, passed: number): void {
    const state = this.#state;
    const trusted = Math.max(Math.min(this.#trusted, state.cursor), proven);
    state.cursor = Math.max(state.cursor, proven, passed);
    this.#trusted = Math.max(trusted, state.cursor - REREAD_DEPTH);
    this.#marks.prune(this.#trusted);
  }

  #lastLockId(): bigint | undefined {
    const { lastLockId } = this.#state;
    return lastLockId === null ? undefined : BigInt(lastLockId);
  }
}
