import type { Log } from "ethers";
import { decodeEvents, type ZeremEvent } from "../../client/reading/events.ts";
import { findBlockAt, readHead, readHeader, type Head, type Header } from "../../rpc/chain.ts";
import { NodeError } from "../../rpc/faults.ts";
import { NoLogsError } from "../../rpc/logs.ts";
import { distrust } from "../../rpc/provider.ts";
import type { WatchContext } from "../context.ts";
import { readStateLocks, toEvent, type ScannedEvent } from "./from-state.ts";
import { LogHealth } from "./log-health.ts";
import { lockIdsOf, Marks, REORG_MS, REREAD_MS } from "./marks.ts";
import type { Mark, ScanState } from "./state.ts";

/** Bounds the work of reading the logs again for a lock that they left out. An older one is read from state at once. */
const MOST_BLOCKS_REREAD = 10_000;
const PROGRESS_MS = 2_000;

export interface ScanHandlers {
  /** A page of logs was read, and its events come next. It may have logs of other contracts too. */
  preview(logs: readonly Log[]): void;
  /** Prepares for new events, and returns the step that takes them in. That step and the scanner's own are saved as one. */
  prepare(events: readonly ScannedEvent[], head: Head): Promise<() => void>;
  /** These blocks, which had events, are no longer on the chain. With none, everything is about to be read again. */
  retract(marks: readonly Mark[]): void;
  /** A page of logs was taken in. It had these events, old and new. */
  advance(logged: readonly ZeremEvent[], isFurther: boolean): void;
}

/** One scan: the block that it reads up to, and when it began. */
interface Pass {
  readonly head: Header;
  readonly startedAt: number;
  readonly signal: AbortSignal;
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
  /** The next block to read again for an event that the logs are known to have lacked. */
  #doubted: number | undefined;
  /** When the marks last told the age of recent blocks. */
  #datedAt = -Infinity;

  constructor(context: WatchContext, handlers: ScanHandlers) {
    this.#context = context;
    this.#state = context.state.scan;
    this.#handlers = handlers;
    this.#marks = new Marks(this.#state, (marks) => handlers.retract(marks));
    this.#health = new LogHealth(context);
    this.#trusted = this.#state.settled;
  }

  /** Whether another scan may find more, even with no new block. */
  get isUnsettled(): boolean {
    return this.#state.settled < this.#state.cursor || this.#health.isDown;
  }

  get isDoubting(): boolean {
    return this.#doubted !== undefined && !this.#health.isDown;
  }

  /** Has the logs after this block read again. */
  doubt(block: number): void {
    this.#doubted ??= Math.max(block, this.#state.horizon) + 1;
  }

  /** Forgets the blocks after this one. For when they were read from a node that made them up. */
  rewind(block: number): void {
    const { marks, horizon } = this.#state;
    this.#marks.rewind(marks.findLast(({ number }) => number <= block)?.number ?? (horizon <= block ? horizon : -1));
  }

  /** Reads up to the newest block with enough confirmations. Returns that, unless the node is behind what was read. */
  async scan(latest: Header, confirmations: number, signal: AbortSignal): Promise<Header | undefined> {
    const { deployment, clock } = this.#context;
    const last = latest.blockTag - confirmations;
    if (last < this.#state.fromBlock) return undefined;

    // The hash is taken before the logs: if a reorg comes between, it is the stale one, and the next scan notices.
    const head = confirmations === 0 ? latest : await readHeader(deployment.provider, last);
    const pass = { head, startedAt: clock.now(), signal };
    const hashOf = async (block: number): Promise<string> => {
      if (block === last) return head.hash;
      return block === last - 1 ? head.parentHash : (await readHeader(deployment.provider, block)).hash;
    };
    await this.#marks.followReorg(latest.blockTag, hashOf, this.#suspicious);

    while (await this.#health.isWorthAsking(last)) {
      if (await this.#tryLogs(pass)) break;
    }
    if (signal.aborted || last < this.#state.cursor) return undefined;
    if (this.#health.isDown) await this.#takeIn([], pass, true);
    this.#rereading = false;
    this.#suspicious = false;
    return head;
  }

  /** Returns false if the node lacks logs, once it has been decided how to go on. */
  async #tryLogs(pass: Pass): Promise<boolean> {
    try {
      await this.#health.recheck();
      await this.#readLogs(pass);
      return true;
    } catch (error) {
      if (!(error instanceof NoLogsError)) throw error;
      const first = await this.#health.handle(error, pass.head.blockTag);
      if (first !== undefined) this.#skipTo(first);
      return false;
    }
  }

  /** New blocks come first, with as many that are not settled as the same request holds. */
  async #readLogs(pass: Pass): Promise<void> {
    const { pager, clock, log } = this.#context;
    const { cursor, settled, fromBlock } = this.#state;
    const last = pass.head.blockTag;
    const first = Math.max(Math.min(cursor + 1, last - pager.width + 1), settled + 1, fromBlock);
    if (last - cursor > pager.width && pass.startedAt - this.#datedAt > REREAD_MS) await this.#dateBacklog(pass);

    let pages = 0;
    let reportedAt = clock.now();
    // With nothing new, the newest block is still read: its count of locks is what vouches for the logs.
    for (let from = last === cursor ? Math.min(first, last) : first; from <= last && !pass.signal.aborted; pages++) {
      from = 1 + (await this.#readPage(from, last, pass));
      if (clock.now() - reportedAt < PROGRESS_MS) continue;
      reportedAt = clock.now();
      log(`catching up: read up to block ${from - 1} of ${last}`);
    }
    await this.#readAgain(first - 1, pages + 1, pass);
  }

  /** Reads the blocks up to `last` that are doubted, or old enough to settle. It stops before new ones would wait long. */
  async #readAgain(last: number, mostPages: number, pass: Pass): Promise<void> {
    const state = this.#state;
    for (let pages = 0; pages < mostPages && !pass.signal.aborted; pages++) {
      const doubted = this.#doubted;
      const isRipe = this.#marks.seenBy(pass.startedAt - REREAD_MS) > state.settled;
      const from = Math.max(doubted ?? (isRipe ? state.settled + 1 : Infinity), state.fromBlock);
      const through = from > last ? last : await this.#readPage(from, last, pass);
      if (doubted !== undefined) this.#doubted = through < last ? through + 1 : undefined;
      if (from > last) return;
    }
  }

  /** Finds where a long backlog stops being old, so that its old blocks are read once and leave no marks. */
  async #dateBacklog({ head, startedAt }: Pass): Promise<void> {
    const { provider } = this.#context.deployment;
    for (const ageMs of [REORG_MS, REREAD_MS]) {
      const young = await findBlockAt(provider, head.time - BigInt(ageMs / 1000), this.#state.cursor + 1);
      if (young <= this.#state.cursor + 1 || young > head.blockTag) continue;
      this.#marks.addHead(young - 1, (await readHeader(provider, young)).parentHash, startedAt - ageMs);
    }
    this.#datedAt = startedAt;
  }

  /** Returns the last block that it read. */
  async #readPage(from: number, last: number, pass: Pass): Promise<number> {
    const { deployment, pager } = this.#context;
    const state = this.#state;
    const { cursor } = state;
    const { logs, toBlock } = await pager.readFrom(from, last);
    const logged = decodeEvents(deployment.contract, logs);
    const fresh = this.#marks.unseen(logged);
    // A reorg that these logs brought to light has left earlier blocks unread.
    if (from > state.cursor + 1) return state.cursor;

    this.#handlers.preview(logs);
    const atHead = toBlock === pass.head.blockTag && toBlock >= state.cursor;
    const lastLockBlock = await this.#takeIn(fresh, pass, atHead);
    state.cursor = Math.max(state.cursor, toBlock);
    const ripe = Math.min(toBlock, this.#marks.seenBy(pass.startedAt - REREAD_MS));
    if (from <= state.settled + 1) state.settled = Math.max(state.settled, ripe);
    const proven = atHead ? toBlock : Math.max(lastLockBlock, toBlock - MOST_BLOCKS_REREAD);
    this.#trusted = Math.min(Math.max(this.#trusted, proven), state.cursor);
    this.#marks.prune(Math.min(this.#marks.seenBy(pass.startedAt - REORG_MS), state.settled, this.#trusted));
    this.#handlers.advance(logged, state.cursor > cursor);
    return toBlock;
  }

  /**
   * Returns the block of the last lock among the events, or -1.
   * @param atHead Whether these are the last events up to the head, so that the locks must add up to its count.
   */
  async #takeIn(fresh: readonly ScannedEvent[], { head, startedAt }: Pass, atHead: boolean): Promise<number> {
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
    if (atHead && (!this.#health.isDown || tail.length > 0)) {
      this.#marks.addHead(head.blockTag, head.hash, startedAt, lockIdsOf(tail));
      this.#datedAt = startedAt;
    }
    return events.findLast(({ name }) => name === "TransferLocked")?.blockNumber ?? -1;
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
      distrust(this.#context.deployment.provider);
      throw new NodeError(`${disagreement}; it may be lagging`);
    }
    if (!this.#rereading && !this.#health.isDown) {
      this.#rereading = true;
      this.#state.cursor = Math.min(this.#state.cursor, Math.max(this.#trusted, this.#state.horizon));
      this.#state.settled = Math.min(this.#state.settled, this.#state.cursor);
      distrust(this.#context.deployment.provider);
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
    this.#state.pastThrough = this.#state.horizon;
    this.#marks.rewind(-1);
    this.#state.lastLockId = null;
    delete this.#state.recoveredThrough;
    this.#handlers.retract([]);
  }

  /** Gives up on the blocks before this one. Their locks will be missed by the next, and read from state. */
  #skipTo(block: number): void {
    const state = this.#state;
    state.fromBlock = block;
    state.cursor = Math.max(state.cursor, block - 1);
    state.settled = Math.max(state.settled, block - 1);
    this.#trusted = Math.max(this.#trusted, block - 1);
  }

  #lastLockId(): bigint | undefined {
    const { lastLockId } = this.#state;
    return lastLockId === null ? undefined : BigInt(lastLockId);
  }
}
