import { bisect, min } from "../../base/integers.ts";
import type { Limits } from "../../math/budget.ts";
import type { Transfer } from "../history/types.ts";
import { replay, type Traffic } from "../replay.ts";
import { protocolOfOne } from "../tokens.ts";

/** Far above what millions of floating-point steps can lose, as a share of the budget. */
export const MARGIN = 1e-9;
/** Steps are taken this many a call. V8 does not fully optimise one long loop, which runs half as fast. */
const BATCH = 2_000;

/** How far a replay has come, the count and value that it may still lock, and the budget's state. */
type Run = Record<
  "step" | "index" | "count" | "value" | "used" | "settledAt" | "credit" | "olderCredit" | "epochEnd",
  number
>;

/** With no branch, which the processor would guess wrong half the time. */
const atLeastZero = (value: number): number => (value + Math.abs(value)) / 2;

/**
 * `replay` for one token, in floating point and many times faster, for a search that makes a thousand of them. It takes
 * the history in steps. Each has the deposits of one epoch, and then a withdrawal, or -1 if the epoch ends before one.
 */
export class QuickReplay {
  readonly largestFirst: Float64Array;
  readonly #traffic: Traffic;
  readonly #steps: Record<"times" | "inflows" | "amounts", Float64Array>;
  /** Of the last run: 1 for each withdrawal that it locked, and whether any was too close to call. */
  readonly #locked: Uint8Array;
  #hadTie = false;

  /** All limits that are tried must have this `inflowCreditSec`. */
  constructor(traffic: Traffic, inflowCreditSec: bigint) {
    const { withdrawals } = traffic;
    const deposits = (inflowCreditSec > 0n && traffic.deposits) || [];
    const column = (): Float64Array => new Float64Array(withdrawals.length + deposits.length);
    const [times, inflows, amounts] = [column(), column(), column().fill(-1)];
    let [step, next] = [0, 0];
    for (const { time, amount } of withdrawals) {
      for (let deposit = deposits[next]; deposit && deposit.time <= time; deposit = deposits[++next]) {
        times[step] = Number(deposit.time);
        (inflows[step] as number) += Number(deposit.amount);
        if (min(deposits[next + 1]?.time ?? time, time) / inflowCreditSec > deposit.time / inflowCreditSec) step++;
      }
      times[step] = Number(time);
      amounts[step++] = Number(amount);
    }
    this.#traffic = traffic;
    this.#steps = { times, inflows, amounts: amounts.subarray(0, step) };
    this.#locked = new Uint8Array(withdrawals.length);
    this.largestFirst = this.#steps.amounts.toSorted().reverse().subarray(0, withdrawals.length);
  }

  /** For each withdrawal, something truthy if these limits lock it. It is exact. */
  lockedUnder(limits: Limits): ArrayLike<unknown> {
    this.fits(limits, Infinity, Infinity);
    return this.#hadTie ? replay(protocolOfOne(limits), this.#traffic) : this.#locked.slice();
  }

  /** Whether they lock no more than this count and value. A withdrawal that is too close to call is taken to be paid. */
  fits(limits: Limits, count: number, value: number): boolean {
    // Those above the threshold are counted first, so that limits that lock too many are given up early.
    const threshold = Number(limits.lockThreshold);
    const isSmall = (rank: bigint): boolean => (this.largestFirst[Number(rank)] ?? 0) <= threshold;
    count -= Number(bisect(0n, BigInt(this.#locked.length), isSmall));
    this.#locked.fill(0);
    this.#hadTie = false;

    let run = { step: 0, index: 0, count, value, used: 0, settledAt: 0, credit: 0, olderCredit: 0, epochEnd: 0 };
    const isWithin = (): boolean => run.count >= 0 && run.value >= 0;
    while (isWithin() && run.step < this.#steps.amounts.length) run = this.#advance(run, limits);
    return isWithin();
  }

  #advance(run: Run, limits: Limits): Run {
    const { times, inflows, amounts } = this.#steps;
    const threshold = Number(limits.lockThreshold);
    const budget = Number(limits.instantBudget);
    const refill = budget / Number(limits.budgetWindowSec);
    const epochSec = Number(limits.inflowCreditSec);
    const margin = budget * MARGIN;

    let { step, index, count, value, used, settledAt, credit, olderCredit, epochEnd } = run;
    for (const end = Math.min(step + BATCH, amounts.length); step < end; step++) {
      const time = times[step] as number;
      const amount = amounts[step] as number;
      if (epochSec > 0) {
        if (time >= epochEnd) {
          credit = time < epochEnd + epochSec ? credit - olderCredit : 0;
          olderCredit = credit;
          epochEnd = time - (time % epochSec) + epochSec;
        }
        credit += inflows[step] as number;
        if (credit > budget) credit = budget;
        if (amount < 0) continue;
      }

      used = atLeastZero(used - (time - settledAt) * refill);
      settledAt = time;
      const excess = used + amount - credit - budget;
      const isLarge =
        amount === threshold
          ? (this.#traffic.withdrawals[index] as Transfer).amount >= limits.lockThreshold
          : amount > threshold;
      if (isLarge || excess > margin) {
        this.#locked[index] = 1;
        if (amount <= threshold) count--;
        value -= amount;
      } else {
        if (excess >= -margin) this.#hadTie = true;
        used += atLeastZero(amount - credit);
        credit = atLeastZero(credit - amount);
        olderCredit = atLeastZero(olderCredit - amount);
      }
      index++;
    }
    return { step, index, count, value, used, settledAt, credit, olderCredit, epochEnd };
  }
}
