import type { Deployment } from "../client/deployment.ts";
import { findDeploymentBlock } from "../client/reading/events.ts";
import { isRefusal, NodeError } from "../rpc/faults.ts";
import type { Block } from "./blocks.ts";
import { decodeEntry, ROUTING_TOPICS, ZEREM_TOPICS, type Entry } from "./entries.ts";
import { Feed } from "./feed.ts";
import { Lane, type Surroundings } from "./lane.ts";
import { ChainNode } from "./node.ts";
import { PARCEL_OPENED } from "./parcels.ts";
import { toPayments, type Payment } from "./payments.ts";
import type { Rule } from "./rule.ts";
import { findRouters, traceRouters } from "./senders.ts";
import { toAnchor, type DestinationState } from "./state.ts";
import type { VerifierProblem } from "./types.ts";

/** The payments of one block, and what they were made from. */
interface Sheet {
  readonly events: readonly Entry[];
  readonly sendersBefore: readonly string[];
  readonly senders: readonly string[];
  readonly payments: readonly Payment[];
}

/** Receipts are read for this many of the oldest transactions that need one, and as many of the newest. */
const RECEIPTS_AT_EACH_END = 8;
/** How often the logs are read again for a lock that they lack. */
const REREAD_MS = 15_000;

/** Works out where the reading of Zerem's chain begins. @param fromBlock Zerem's first by default. */
export async function startDestination(deployment: Deployment, fromBlock?: number): Promise<DestinationState> {
  const { contract, provider } = deployment;
  const number = (fromBlock ?? (await findDeploymentBlock(deployment))) - 1;
  const node = new ChainNode(provider, [], []);
  const time = number < 0 ? 0 : (await node.header(number)).time;
  const checkpoint = { number, time };
  if (time < (await contract.deployedAt())) return { checkpoint, senders: [], sendersFrom: 0, lastLockId: "0" };

  const blockTag = (await node.header("latest")).number;
  const senders = (await contract.senders({ blockTag })).map((sender) => sender.toLowerCase());
  return { checkpoint, senders, sendersFrom: blockTag + 1, lastLockId: null };
}

/** The payments on the chain that Zerem is on. */
export class Destination {
  readonly feed: Feed<Entry>;
  readonly receipts: Lane;
  readonly #around: Surroundings;
  readonly #deployment: Deployment;
  readonly #state: DestinationState;
  readonly #node: ChainNode;
  readonly #covered: ReadonlySet<string>;
  readonly #tokens: ReadonlySet<string>;
  readonly #sheets = new WeakMap<Block, Sheet>();
  readonly #routers = new WeakMap<Block, Map<string, Map<number, string | undefined>>>();
  #wanted: readonly Payment[] = [];
  #lockCount = { number: -1, count: 0n };
  #gap: { readonly lockId: bigint; readonly after: number } | undefined;
  #rereadAt = -Infinity;
  /** Zerem's senders as of the last block that was read twice. */
  #senders: readonly string[] = [];

  /** @param rule Undefined for a module, which is told of Zerem's events alone. */
  constructor(around: Surroundings, deployment: Deployment, state: DestinationState, rule: Rule | undefined) {
    const zerem = deployment.contract.address.toLowerCase();
    const payers = rule?.payouts ?? [];
    const readers = payers.map(({ reader }) => reader);
    const covered = new Set(payers.flatMap(({ senders }) => senders));
    const addresses = new Set([zerem, ...covered, ...readers.flatMap((reader) => reader.addresses)]);
    const topics = new Set([...ZEREM_TOPICS, PARCEL_OPENED.topic, ...readers.flatMap((reader) => reader.topics)]);
    this.#around = around;
    this.#deployment = deployment;
    this.#state = state;
    this.#node = new ChainNode(deployment.provider, [...addresses], [...topics]);
    this.#covered = covered;
    this.#tokens = rule?.paidTokens ?? new Set();
    this.receipts = new Lane(around, () => this.#readReceipts());
    this.feed = new Feed(around, {
      start: state.checkpoint,
      toleranceSec: (rule?.skewSec ?? 0) / 2,
      open: () => Promise.resolve(this.#node),
      decode: (log, receipt) => decodeEntry(log, receipt, zerem, payers),
      readers: () => readers,
      isEager: true,
      onAudited: (block) => this.#countLocks(block),
    });
  }

  get isCaughtUp(): boolean {
    const { isAtHead, blocks, audited } = this.feed;
    const isUnaudited = blocks.some(({ number, events }) => number > audited.number && events.length > 0);
    return isAtHead && !isUnaudited && this.#wanted.length === 0 && !this.#gap;
  }

  /** The last block before a lock that the logs lack. */
  get lastWhole(): number {
    return this.#gap?.after ?? Infinity;
  }

  get problems(): VerifierProblem[] {
    const gap = this.#gap && `the node's logs lack lock ${this.#gap.lockId}`;
    const failure = this.feed.failure ?? this.receipts.failure ?? gap;
    if (failure !== undefined) return [{ key: "payouts", message: `payouts cannot be read: ${failure}` }];

    // Every payout would be unverified, and a forged instant one would raise nothing.
    const isInPlay = this.#covered.size > 0 && this.#senders.length > 0 && this.feed.isAtHead;
    if (!isInPlay || this.#senders.some((sender) => this.#covered.has(sender))) return [];
    const message = "the rule covers no sender of Zerem; correct payouts.address, or set payouts.senders";
    return [{ key: "payouts.address", message }];
  }

  /** Those after the checkpoint that have been read twice, in order. */
  payments(): Payment[] {
    let { senders } = this.#state;
    const sheets = this.feed.blocks
      .filter(({ number }) => number <= this.feed.audited.number)
      .map((block) => {
        const sheet = this.#sheetOf(block, senders);
        senders = sheet.senders;
        return sheet;
      });
    this.#senders = senders;
    // A list that grows to this size leaves twice as much behind.
    const payments = new Array<Payment>(sheets.reduce((count, sheet) => count + sheet.payments.length, 0));
    let place = 0;
    for (const sheet of sheets) for (const payment of sheet.payments) payments[place++] = payment;
    this.#findGap(payments);
    return payments;
  }

  /** Has the receipts of these payments read, in place of any that were asked for before. */
  want(payments: readonly Payment[]): void {
    this.#wanted = payments;
    if (payments.length > 0) this.receipts.nudge();
  }

  /** Moves the checkpoint up to a block that `payments` has just covered. */
  settle(block: Block, settled: readonly Payment[]): void {
    const state = this.#state;
    const lastLock = settled.findLast(({ routing }) => routing?.lock)?.routing?.lock;
    if (lastLock) state.lastLockId = String(lastLock.id);
    state.senders = (this.#sheets.get(block) as Sheet).senders;
    state.checkpoint = { number: block.number, time: block.earliest, anchor: toAnchor(block) };
    this.feed.settle(state.checkpoint);
  }

  #sheetOf(block: Block<Entry>, sendersBefore: readonly string[]): Sheet {
    const known = this.#sheets.get(block);
    if (known?.events === block.events && known.sendersBefore === sendersBefore) return known;

    const { payments, senders } = toPayments(block, {
      covered: this.#covered,
      senders: sendersBefore,
      areSendersKnown: block.number >= this.#state.sendersFrom,
      routers: this.#routers.get(block) ?? new Map(),
    });
    const sheet = { events: block.events, sendersBefore, senders, payments };
    this.#sheets.set(block, sheet);
    return sheet;
  }

  /** Lock ids have no gaps, so they and `lockCount` show a lock that the logs left out. */
  #findGap(payments: readonly Payment[]): void {
    const { lastLockId, checkpoint } = this.#state;
    let next = lastLockId === null ? undefined : BigInt(lastLockId) + 1n;
    let after = checkpoint.number;
    let count = this.#lockCount.number <= this.feed.audited.number ? this.#lockCount.count : 0n;
    for (const { routing, block } of payments) {
      if (!routing?.lock) continue;
      if (routing.lock.id > (next ?? Infinity)) {
        count = routing.lock.id;
        break;
      }
      next = routing.lock.id + 1n;
      after = block.number - 1;
    }
    this.#gap = next !== undefined && next <= count ? { lockId: next, after } : undefined;

    const now = this.#around.clock.now();
    if (!this.#gap || now - this.#rereadAt < REREAD_MS) return;
    this.#rereadAt = now;
    this.feed.doubt(after + 1);
  }

  async #countLocks(blockTag: number): Promise<void> {
    // A count from before a reorg must not be held against the logs after it.
    this.#lockCount = { number: -1, count: 0n };
    try {
      this.#lockCount = { number: blockTag, count: await this.#deployment.contract.lockCount({ blockTag }) };
    } catch (error) {
      // After a long audit, the node may no longer have the block's state.
      if (!isRefusal(error)) throw error;
    }
  }

  async #readReceipts(): Promise<boolean> {
    const unread = this.#wanted.filter(({ block, event }) => !this.#routers.get(block)?.has(event.transactionHash));
    const transactions = [...new Map(unread.map((payment) => [payment.event.transactionHash, payment])).values()];
    const chosen = new Set([
      ...transactions.slice(0, RECEIPTS_AT_EACH_END),
      ...transactions.slice(-RECEIPTS_AT_EACH_END),
    ]);
    const reads = [...chosen].map((payment) => this.#readReceipt(payment));
    await Promise.allSettled(reads);
    await Promise.all(reads);

    const hasMore = transactions.length > chosen.size;
    if (hasMore) this.receipts.advance();
    return hasMore;
  }

  /** A receipt has any event that the logs left out, and may show who routed. */
  async #readReceipt({ block, event: { transactionHash: hash }, routing, coverage }: Payment): Promise<void> {
    const receipt = await this.#node.receipt(hash);
    if (receipt.blockHash !== block.hash) throw new NodeError(`block ${block.number} changed while it was read`);
    this.feed.supplement(receipt.logs);

    const routings = block.events
      .filter((entry) => entry.kind === "routing")
      .filter((each) => each.transactionHash === hash);
    const zerem = this.#deployment.contract.address.toLowerCase();
    let found = findRouters(zerem, receipt, routings, (token) => this.#tokens.has(token));
    const { senders = [] } = this.#sheets.get(block) ?? {};
    if (routing && coverage === "unknown" && !found.every((router) => senders.includes(router ?? ""))) {
      const traced = await traceRouters(this.#deployment, hash, ROUTING_TOPICS);
      // A trace does not give the order of the logs, so it tells only if they all have one sender.
      if (traced.length === routings.length && new Set(traced).size === 1) found = traced;
    }

    const routers = this.#routers.get(block) ?? new Map<string, Map<number, string | undefined>>();
    routers.set(hash, new Map(routings.map(({ index }, place) => [index, found[place]])));
    this.#routers.set(block, routers);
    this.#sheets.delete(block);
  }
}
