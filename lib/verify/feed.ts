import { NodeError } from "../rpc/faults.ts";
import { dateBlock, dateBlocks, groupLogs, toBlock, unite, type Block, type Logged } from "./blocks.ts";
import { lastPassing } from "./groups.ts";
import { Lane, type Surroundings } from "./lane.ts";
import type { BlockHeader, ChainLog, ChainNode } from "./node.ts";
import type { Reader } from "./reader.ts";
import type { Checkpoint } from "./state.ts";

/** A block, and a time that it is not older than. */
export interface Position {
  readonly number: number;
  readonly time: number;
}

export interface FeedOptions<T> {
  readonly start: Checkpoint;
  /** How far apart the bounds of a block's time may be, until it is asked for. */
  readonly toleranceSec: number;
  /** Called until it has succeeded once. */
  readonly open: () => Promise<ChainNode>;
  /** @param receipt All logs of its transaction, if it needs them. */
  readonly decode: (log: ChainLog, receipt: readonly ChainLog[]) => T | undefined;
  /** The readers behind `decode`, once it is open. */
  readonly readers: () => readonly Reader[];
  /** Whether to read no further for now. */
  readonly isHeld?: () => boolean;
  /** Whether each new event is read a second time at once. */
  readonly isEager?: boolean;
  /** Called when a second reading has reached what was the head as it began. */
  readonly onAudited?: (block: number) => Promise<void>;
}

/** A second reading that is under way. */
interface Audit {
  readonly target: Position;
  readonly isOfHead: boolean;
  readonly startedAt: number;
  /** Whether it was asked for by the same doubt as an earlier one, which did not settle that. */
  readonly isRepeat: boolean;
  next: number;
  /** Whether the node's logs are known to reach the target. */
  isCovered: boolean;
}

const AUDIT_MS = 15_000;
/** Once a minute, an audit begins three minutes back: a backend that lags may have served both readings. */
const OVERLAP_MS = 60_000;
const OVERLAP_SEC = 180;
/** A head that goes back is taken for lag this long, and then for a reorg. */
const RETREAT_MS = 10_000;
/** How long logs may trail their blocks before that is a problem. */
const LOG_LAG_MS = 30_000;
/** How many blocks are searched for one that has logs: below the head, and in a backlog. */
const SEARCH_AT_HEAD = 64;
const SEARCH_IN_BACKLOG = 4;
const DATES_AT_ONCE = 16;
const NO_LOGS: readonly ChainLog[] = [];

/**
 * The events that one node shows after a checkpoint, kept true through reorgs.
 *
 * An event that is there needs one reading. To say that none is there takes an audit: the node shows that its logs have
 * reached the blocks, and they are read a second time.
 */
export class Feed<T extends Logged> {
  readonly lane: Lane;
  readonly #around: Surroundings;
  readonly #options: FeedOptions<T>;
  #node: ChainNode | undefined;
  /** Everything up to here is settled. */
  #floor: Position;
  /** The newest known block that is settled. If it leaves the chain, so may anything. */
  #anchor: Block<T> | undefined;
  #blocks: readonly Block<T>[] = [];
  #head: BlockHeader | undefined;
  #firstHead = Infinity;
  #tip: Position;
  #audited: Position;
  #audit: Audit | undefined;
  /** The first block of an audit that was asked for. */
  #doubted = Infinity;
  /** The last such block that had been read twice already. */
  #lastDoubted: number | undefined;
  #auditedAt = -Infinity;
  #overlappedAt: number;
  #retreatedAt: number | undefined;
  #hasOldLogs = false;
  #isForked = false;
  readonly #undated = new Set<Block>();

  constructor(around: Surroundings, options: FeedOptions<T>) {
    const { number, time, anchor } = options.start;
    this.#around = around;
    this.#options = options;
    this.#floor = this.#tip = this.#audited = { number, time };
    this.#anchor = anchor && toBlock(anchor);
    this.#overlappedAt = around.clock.now();
    this.lane = new Lane(around, () => this.#step());
  }

  /** Those with events, and some others, by rising number. The list is replaced whenever an event comes or goes. */
  get blocks(): readonly Block<T>[] {
    return this.#blocks;
  }

  get anchor(): Block | undefined {
    return this.#anchor;
  }

  get head(): Position | undefined {
    return this.#head;
  }

  /** How far it has read once. */
  get tip(): Position {
    return this.#tip;
  }

  /** How far it has read twice. */
  get audited(): Position {
    return this.#audited;
  }

  /** Whether it has read twice all that there was when it started. */
  get isWarm(): boolean {
    return this.#head !== undefined && this.#audited.number >= Math.min(this.#firstHead, this.#head.number);
  }

  get isAtHead(): boolean {
    return this.isWarm && this.#tip.number === this.#head?.number && this.failure === undefined;
  }

  /** Whether a reorg has reached what is settled. */
  get isForked(): boolean {
    return this.#isForked;
  }

  get failure(): string | undefined {
    const audit = this.#audit;
    if (audit && !audit.isCovered && this.#around.clock.now() - audit.startedAt > LOG_LAG_MS) {
      return this.lane.failure ?? `the node's logs do not reach block ${audit.target.number}; they lag or are pruned`;
    }
    return this.lane.failure;
  }

  /** Has the blocks from this one on read again. By default, those that have been read only once. */
  doubt(block: number = this.#audited.number + 1): void {
    if (block > this.#tip.number || (this.#audit && block >= this.#audit.next)) return;
    this.#doubted = Math.min(this.#doubted, block);
    this.lane.nudge();
  }

  /** Reads on, if it was held. */
  resume(): void {
    if (this.#canReadOn) this.lane.nudge();
  }

  /** Has a block's exact time read. */
  date(block: Block): void {
    if (block.earliest === block.latest) return;
    this.#undated.add(block);
    this.lane.nudge();
  }

  /** Takes in the logs of a receipt. */
  supplement(logs: readonly ChainLog[]): void {
    const isKnown = ({ hash }: Block): boolean => this.#blocks.some((block) => block.hash === hash);
    this.#merge(groupLogs(logs, (log) => this.#options.decode(log, logs)).filter(isKnown));
  }

  /** The blocks in which these logs make events. @param known Their events are not made again. */
  async decode(node: ChainNode, logs: Iterable<ChainLog>, known: readonly Block<T>[] = []): Promise<Block<T>[]> {
    const { decode, readers } = this.#options;
    const tests = readers().flatMap(({ needsReceipt }) => needsReceipt ?? []);
    if (tests.length === 0) return groupLogs(logs, (log) => findEvent(known, log) ?? decode(log, NO_LOGS));

    const all = [...logs];
    const wanting = all.filter((log) => !findEvent(known, log) && tests.some((needsReceipt) => needsReceipt(log)));
    const receipts = await node.receiptsOf(wanting, () => {
      this.#around.signal.throwIfAborted();
      this.lane.advance(this.#audit?.isRepeat);
    });
    return groupLogs(all, (log) => findEvent(known, log) ?? decode(log, receipts.get(log.transactionHash) ?? NO_LOGS));
  }

  /** Forgets everything up to here. */
  settle(floor: Position): void {
    this.#anchor = this.#blocks.findLast(({ number }) => number <= floor.number) ?? this.#anchor;
    this.#blocks = this.#blocks.filter(({ number }) => number > floor.number);
    this.#floor = floor;
    if (this.#tip.number < floor.number) this.#tip = floor;
    if (this.#audited.number < floor.number) this.#audited = floor;
  }

  async #step(): Promise<boolean> {
    const node = (this.#node ??= await this.#options.open());
    const head = await node.header("latest");
    await this.#followReorg(node, head);
    this.#head = head;
    if (this.#firstHead === Infinity) this.#firstHead = head.number;
    // A node that lacks a block answers for it with no logs.
    if (head.number < this.#tip.number) return false;

    if (this.#canReadOn) await this.#readOn(node, head);
    const isAuditing = await this.#auditOn(node, head);
    const undated = [...this.#undated].slice(0, DATES_AT_ONCE);
    for (const block of undated) this.#undated.delete(block);
    await Promise.all(undated.map((block) => dateBlock(node, block)));

    const isDoubted = this.#doubted < Infinity && !this.#audit;
    const hasBacklog = this.#canReadOn || isAuditing;
    if (hasBacklog) this.lane.advance(!this.#canReadOn && this.#audit?.isRepeat);
    return hasBacklog || isDoubted || this.#undated.size > 0;
  }

  get #canReadOn(): boolean {
    return this.#tip.number < (this.#head?.number ?? -1) && !this.#options.isHeld?.();
  }

  async #followReorg(node: ChainNode, head: BlockHeader): Promise<void> {
    const now = this.#around.clock.now();
    const isBack = head.number < this.#tip.number;
    this.#retreatedAt = isBack ? (this.#retreatedAt ?? now) : undefined;
    const isLag = isBack && head.time <= this.#tip.time && now - (this.#retreatedAt ?? now) < RETREAT_MS;
    const isOnChain = async ({ number, hash, latest }: Block): Promise<boolean> => {
      // A node that has not reached a block is only behind, unless its head is the younger of the two.
      if (number > head.number) return head.time <= latest;
      if (number === head.number - 1 && hash === head.parentHash) return true;
      return hash === (number === head.number ? head : await node.header(number)).hash;
    };

    // The newest block that holds vouches for those before it.
    const known = this.#blocks.filter(({ number }) => number <= head.number);
    let back = 1;
    while (back <= known.length && !(await isOnChain(known.at(-back) as Block))) back *= 2;
    const holding = known.at(-back);
    if (back > 1 || (isBack && !isLag)) this.#rewind(holding?.number ?? -1);

    this.#isForked = !holding && this.#anchor !== undefined && !(await isOnChain(this.#anchor));
    if (this.#isForked) throw new NodeError(`the node's chain lacks block ${this.#anchor?.number} as it was read`);
  }

  /** Forgets the blocks after this one. */
  #rewind(last: number): void {
    this.#blocks = this.#blocks.filter(({ number }) => number <= last);
    const newest = this.#blocks.at(-1);
    this.#tip = newest ? { number: newest.number, time: newest.earliest } : this.#floor;
    if (this.#audited.number > this.#tip.number) this.#audited = this.#tip;
    this.#audit = undefined;
    this.#undated.clear();
  }

  async #readOn(node: ChainNode, head: BlockHeader): Promise<void> {
    const { toBlock: last, logs } = await node.page(this.#tip.number + 1, head.number);
    const end = last === head.number ? head : await node.header(last);
    const found = await this.decode(node, logs);
    const hasEvents = found.length > 0;
    if (found.at(-1)?.number !== last) found.push(toBlock(end));
    const newest = Object.assign(found.at(-1) as Block, { earliest: end.time, latest: end.time });
    if (newest.hash !== end.hash) throw new NodeError(`block ${last} changed while it was read`);
    await this.#date(node, found, this.#tip.time, end.time);

    this.#merge(found);
    if (last > this.#tip.number) this.#tip = { number: last, time: end.time };
    if (this.#options.isEager && hasEvents) this.doubt();
  }

  /** Reads one page of an audit, if one is due. Returns whether the next can be read at once. */
  async #auditOn(node: ChainNode, head: BlockHeader): Promise<boolean> {
    const audit = (this.#audit ??= this.#planAudit(head));
    if (!audit) return false;
    audit.isCovered ||= await this.#isCovered(node, audit);
    if (!audit.isCovered) return false;

    const { fromBlock, toBlock: last, logs } = await node.page(audit.next, audit.target.number);
    const known = this.#blocks.filter(({ number }) => number >= fromBlock && number <= last);
    const found = await this.decode(node, logs, known);
    const stale = await findStale(node, known, found);
    if (stale) {
      this.#rewind(fromBlock - 1);
      return true;
    }
    const numbers = new Set(known.map(({ number }) => number));
    const missed = found.filter(({ number }) => !numbers.has(number));
    await this.#date(node, missed, this.#floor.time, audit.target.time);
    this.#merge(found);

    audit.next = last + 1;
    if (last < audit.target.number) return true;
    if (last > this.#audited.number) this.#audited = audit.target;
    this.#audit = undefined;
    this.#auditedAt = this.#around.clock.now();
    if (audit.isOfHead) await this.#options.onAudited?.(last);
    return this.#tip.number > last && !this.isWarm;
  }

  #planAudit(head: BlockHeader): Audit | undefined {
    const now = this.#around.clock.now();
    const isOfHead = this.#tip.number === head.number;
    let next = this.#doubted;
    if (!isOfHead || !this.isWarm || next < Infinity || now - this.#auditedAt >= AUDIT_MS) {
      next = Math.min(next, this.#audited.number + 1);
    }
    if (isOfHead && now - this.#overlappedAt >= OVERLAP_MS) {
      const old = this.#blocks.findLast(({ latest }) => latest < this.#audited.time - OVERLAP_SEC);
      next = Math.min(next, (old ?? this.#floor).number + 1);
      this.#overlappedAt = now;
    }
    const isRepeat = this.#doubted === this.#lastDoubted;
    if (this.#doubted <= this.#audited.number) this.#lastDoubted = this.#doubted;
    this.#doubted = Infinity;
    next = Math.max(next, this.#floor.number + 1);
    return next > this.#tip.number
      ? undefined
      : { target: this.#tip, isOfHead, startedAt: now, isRepeat, next, isCovered: false };
  }

  /** Headers show which blocks have logs. A node that lists none for such a block lags, or has dropped them. */
  async #isCovered(node: ChainNode, { target, isOfHead }: Audit): Promise<boolean> {
    const listsFirst = async (from: number, count: number, step: number): Promise<boolean> => {
      for (let index = 0; index < count; index++) {
        const number = from + index * step;
        const { hasLogs } = number === this.#head?.number ? this.#head : await node.header(number);
        if (hasLogs) return !(await node.listsNothing(number));
      }
      return true;
    };
    const first = this.#floor.number + 1;
    this.#hasOldLogs ||= await listsFirst(first, Math.min(target.number - first + 1, SEARCH_IN_BACKLOG), 1);

    const proven = Math.max(this.#audited.number, this.#blocks.findLast(({ events }) => events.length)?.number ?? -1);
    const count = Math.min(target.number - proven, isOfHead ? SEARCH_AT_HEAD : SEARCH_IN_BACKLOG);
    return this.#hasOldLogs && listsFirst(target.number, count, -1);
  }

  #date(node: ChainNode, blocks: readonly Block[], earliest: number, latest: number): Promise<void> {
    const undated = blocks.filter((block) => block.latest === Infinity);
    return dateBlocks(undated, [earliest, latest], this.#options.toleranceSec, (block) => {
      this.#around.signal.throwIfAborted();
      if (!this.isWarm) this.lane.advance();
      return dateBlock(node, block);
    });
  }

  /** An event that was once seen stays for as long as its block does. */
  #merge(found: readonly Block<T>[]): void {
    const byNumber = new Map(this.#blocks.map((block) => [block.number, block]));
    let isChanged = false;
    for (const block of found.filter(({ number }) => number > this.#floor.number)) {
      const known = byNumber.get(block.number);
      const events = known ? unite(known.events, block.events) : block.events;
      if (known?.events.length === events.length) continue;
      byNumber.set(block.number, Object.assign(known ?? block, { events }));
      isChanged = true;
    }
    if (isChanged) this.#blocks = [...byNumber.values()].sort((a, b) => a.number - b.number);
  }
}

/** The event that an earlier reading made of this log. */
function findEvent<T extends Logged>(known: readonly Block<T>[], log: ChainLog): T | undefined {
  const block = lastPassing(known, ({ number }) => number <= log.blockNumber);
  const isSameBlock = block?.number === log.blockNumber && block.hash === log.blockHash;
  const event = isSameBlock ? lastPassing(block.events, ({ index }) => index <= log.index) : undefined;
  return event?.index === log.index ? event : undefined;
}

/** A known block that a second reading shows to have left the chain. */
async function findStale(
  node: ChainNode,
  known: readonly Block[],
  found: readonly Block[],
): Promise<Block | undefined> {
  const hashes = new Map(found.map(({ number, hash }) => [number, hash]));
  const replaced = known.find(({ number, hash }) => (hashes.get(number) ?? hash) !== hash);
  if (replaced) return replaced;

  // Events that are gone may only have been left out.
  const emptied = known.findLast(({ number, events }) => events.length > 0 && !hashes.has(number));
  return emptied && (await node.header(emptied.number)).hash !== emptied.hash ? emptied : undefined;
}
