import { describePayment, toKey, type Payment, type Ruling } from "./payments.ts";
import type { Run, State, Status, StoredLock } from "./state.ts";
import type { Findings, JudgedPayout, Judgement } from "./types.ts";

interface Told {
  readonly lockId: bigint | undefined;
  /** False for a claim that went round Zerem. */
  readonly isRouted: boolean;
  status: Status;
  /** The last review that saw it. */
  review: number;
}

/** Remembers what has been told, so that only changes are. */
export class TellingRecord {
  readonly #state: State;
  /** Of the payments after the checkpoint. */
  readonly #told = new Map<string, Told>();
  /** What the last run told. It counts until the first review has taken it over. */
  #inherited: State["told"];
  #reviews = 0;

  /** @param isOnChain Whether the last block that the last run told of is still there. */
  constructor(state: State, isOnChain: boolean) {
    this.#state = state;
    this.#inherited = isOnChain ? state.told : undefined;
    for (const { key, lockId, blockNumber, ...judgement } of readLocks(state)) {
      if (blockNumber <= (state.destination?.checkpoint.number ?? -1)) continue;
      this.#told.set(key, { lockId, isRouted: true, status: statusOf(judgement), review: 0 });
    }
  }

  statusOf({ key, block, event, routing }: Payment): Status | undefined {
    const told = this.#told.get(key)?.status;
    if (told || routing?.lock || !this.#inherited || block.number > this.#inherited.number) return told;
    return findRun(this.#inherited.runs, block.number, event.index)?.[2];
  }

  /**
   * Notes the rulings, and returns what is new in them.
   * @param last The block up to which these are all the payments after the checkpoint.
   */
  note(payments: readonly Payment[], rulings: readonly Ruling[], last?: { number: number; hash: string }): Findings {
    const review = ++this.#reviews;
    const judged: JudgedPayout[] = [];
    const bypassed: JudgedPayout[] = [];
    const runs: Run[] = [];
    for (const [place, payment] of payments.entries()) {
      const { key, routing, block, event, isEarly, needsReceipt } = payment;
      const ruling = rulings[place] as Ruling;
      const before = this.statusOf(payment);
      // A claim has not gone round Zerem until its receipt says so.
      if (isEarly || (!routing && needsReceipt && !before)) continue;

      const stands = before && ruling.isUnread && (before === "genuine" || before === "forged" || ruling.isPending);
      const status = stands ? before : statusOf(ruling);
      if (status !== before) {
        const { verdict, reason, isPending } = ruling;
        (routing ? judged : bypassed).push({ ...describePayment(payment), verdict, reason, isPending });
      }
      const told = this.#told.get(key);
      if (told) Object.assign(told, { status, review });
      else this.#told.set(key, { lockId: routing?.lock?.id, isRouted: routing !== undefined, status, review });
      if (!routing?.lock && runs.at(-1)?.[2] !== status) runs.push([block.number, event.index, status]);
    }

    const removed = this.#remove((told) => told.review !== review);
    for (const payout of judged) if (payout.lockId !== undefined) this.#state.locks[`${payout.lockId}`] = store(payout);
    this.#inherited = undefined;
    if (last) this.#state.told = { number: last.number, hash: last.hash, runs };
    else delete this.#state.told;
    return { removed, judged, bypassed };
  }

  /** Forgets payments that are settled. Their locks stay until they finish. */
  settle(payments: readonly Payment[], block: number): void {
    for (const { key } of payments) this.#told.delete(key);
    const { told } = this.#state;
    if (!told) return;
    const first = told.runs.findLastIndex(([number]) => number <= block);
    this.#state.told = { ...told, runs: told.runs.slice(Math.max(first, 0)) };
  }

  /** Takes back all that can still be named. */
  removeAll(): Findings["removed"] {
    const recent = this.#remove(() => true);
    return [...readLocks(this.#state).map(({ key, lockId }) => ({ key, lockId })), ...recent];
  }

  #remove(isGone: (told: Told) => boolean): Findings["removed"] {
    const removed = [];
    for (const [key, told] of this.#told) {
      if (!isGone(told)) continue;
      this.#told.delete(key);
      if (told.isRouted) removed.push({ key, lockId: told.lockId });
      Reflect.deleteProperty(this.#state.locks, String(told.lockId));
    }
    return removed;
  }
}

export function readLock({ locks }: State, lockId: bigint): JudgedPayout | undefined {
  const stored = locks[`${lockId}`];
  if (!stored) return undefined;
  const [status, reason, token, to, amount, blockNumber, blockHash, time, transactionHash, logIndex] = stored;
  const isPending = status === "pending";
  const place = { blockNumber, blockHash, time: BigInt(time), transactionHash, logIndex };
  const payout = { key: toKey(blockHash, logIndex), token, to, amount: BigInt(amount), lockId, ...place };
  return { ...payout, verdict: isPending ? "unverified" : status, reason, isPending };
}

/** By rising id, which is the order of an object's keys if they are numbers. */
export function readLocks(state: State): JudgedPayout[] {
  return Object.keys(state.locks).flatMap((lockId) => readLock(state, BigInt(lockId)) ?? []);
}

function store(payout: JudgedPayout): StoredLock {
  const { reason, token, to, amount, blockNumber, blockHash, time, transactionHash, logIndex } = payout;
  const place = [blockNumber, blockHash, Number(time), transactionHash, logIndex] as const;
  return [statusOf(payout), reason, token, to, String(amount), ...place];
}

function statusOf({ verdict, isPending }: Judgement): Status {
  return isPending ? "pending" : verdict;
}

/** The last run that begins at or before this log. */
function findRun(runs: readonly Run[], blockNumber: number, logIndex: number): Run | undefined {
  let [low, high] = [0, runs.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    const [number, index] = runs[middle] as Run;
    if ((number - blockNumber || index - logIndex) <= 0) low = middle + 1;
    else high = middle;
  }
  return runs[low - 1];
}
