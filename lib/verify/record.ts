import { lastPassing } from "./groups.ts";
import { describePayment, keyOf, toKey, type Payment, type Ruling } from "./payments.ts";
import type { Run, State, Status, StoredLock } from "./state.ts";
import type { Findings, JudgedPayout, Judgement } from "./types.ts";

type Removed = Findings["removed"][number];

/** Remembers what has been told, so that only changes are. */
export class TellingRecord {
  readonly #state: State;
  /** Those of the last review that are not settled. */
  #payments: readonly Payment[] = [];
  /** What the last run told, and its unsettled locks by key. Both count until the first review has taken them over. */
  #inherited: State["told"];
  readonly #inheritedLocks = new Map<string, { readonly lockId: bigint | undefined; readonly status: Status }>();

  /** @param isOnChain Whether the last block that the last run told of is still there. */
  constructor(state: State, isOnChain: boolean) {
    this.#state = state;
    this.#inherited = isOnChain ? state.told : undefined;
    for (const { key, lockId, blockNumber, ...judgement } of readLocks(state)) {
      if (blockNumber <= (state.destination?.checkpoint.number ?? -1)) continue;
      this.#inheritedLocks.set(key, { lockId, status: statusOf(judgement) });
    }
  }

  statusOf(payment: Payment): Status | undefined {
    const { told, block, event, routing } = payment;
    if (told) return told;
    if (routing?.lock) return this.#inheritedLocks.get(keyOf(payment))?.status;
    if (!this.#inherited || block.number > this.#inherited.number) return undefined;
    return lastPassing(
      this.#inherited.runs,
      ([number, index]) => (number - block.number || index - event.index) <= 0,
    )?.[2];
  }

  /**
   * Notes the rulings, and returns what is new in them.
   * @param last The block up to which these are all the payments after the checkpoint.
   */
  note(payments: readonly Payment[], rulings: readonly Ruling[], last?: { number: number; hash: string }): Findings {
    const removed = this.#replace(payments);
    const judged: JudgedPayout[] = [];
    const bypassed: JudgedPayout[] = [];
    const runs: Run[] = [];
    for (const [place, payment] of payments.entries()) {
      const { routing, block, event, isEarly, needsReceipt } = payment;
      const ruling = rulings[place] as Ruling;
      const before = this.statusOf(payment);
      // A claim has not gone round Zerem until its receipt says so.
      if (isEarly || (!routing && needsReceipt && !before)) continue;

      const stands = before && ruling.isUnread && (before === "genuine" || before === "forged" || ruling.isPending);
      const status = stands ? before : statusOf(ruling);
      if (status !== before) {
        const { verdict, reason, isPending } = ruling;
        (routing ? judged : bypassed).push(Object.assign(describePayment(payment), { verdict, reason, isPending }));
      }
      payment.told = status;
      if (routing?.lock) this.#inheritedLocks.delete(keyOf(payment));
      if (!routing?.lock && runs.at(-1)?.[2] !== status) runs.push([block.number, event.index, status]);
    }

    const gone = this.#dropLocks(removed);
    for (const payout of judged) if (payout.lockId !== undefined) this.#state.locks[`${payout.lockId}`] = store(payout);
    this.#inherited = undefined;
    if (last) this.#state.told = { number: last.number, hash: last.hash, runs };
    else delete this.#state.told;
    return { removed: gone, judged, bypassed };
  }

  /** Forgets the first `count` payments, which are settled. Their locks stay until they finish. */
  settle(count: number, block: number): void {
    this.#payments = this.#payments.slice(count);
    const { told } = this.#state;
    if (!told) return;
    const first = told.runs.findLastIndex(([number]) => number <= block);
    this.#state.told = { ...told, runs: told.runs.slice(Math.max(first, 0)) };
  }

  /** Takes back all that can still be named. */
  removeAll(): Findings["removed"] {
    const recent = this.#dropLocks(this.#replace([]));
    return [...readLocks(this.#state).map(({ key, lockId }) => ({ key, lockId })), ...recent];
  }

  /** Hands on what was told to payments that have been made anew, and returns the payouts that are gone. */
  #replace(payments: readonly Payment[]): Removed[] {
    const removed: Removed[] = [];
    let place = 0;
    for (const old of this.#payments) {
      while (place < payments.length && compare(payments[place] as Payment, old) < 0) place++;
      const heir = payments[place];
      if (heir === old || !old.told) continue;
      if (heir && compare(heir, old) === 0 && heir.block.hash === old.block.hash) heir.told = old.told;
      else if (old.routing) removed.push({ key: keyOf(old), lockId: old.routing.lock?.id });
      old.told = undefined;
    }
    this.#payments = payments;
    return removed;
  }

  /** Takes out of the state the locks of these payouts, and the last run's that no review has seen. Returns both. */
  #dropLocks(removed: readonly Removed[]): Removed[] {
    const gone = [...[...this.#inheritedLocks].map(([key, { lockId }]) => ({ key, lockId })), ...removed];
    this.#inheritedLocks.clear();
    for (const { lockId } of gone) Reflect.deleteProperty(this.#state.locks, String(lockId));
    return gone;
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

/** By their order in the chain. */
function compare(a: Payment, b: Payment): number {
  return a.block.number - b.block.number || a.event.index - b.event.index;
}
