import { bisect, MAX_UINT112, min } from "../../base/integers.ts";
import type { Limits } from "../../math/budget.ts";
import type { Transfer } from "../history/types.ts";
import type { Traffic } from "../replay.ts";
import { atStep, roundUpTo, stepOf } from "./grid.ts";
import { MARGIN, QuickReplay } from "./quick-replay.ts";

/** How many simulated withdrawals one search may spend beyond its bisections. */
const EFFORT = 4_000_000;
/** More than a number's rounding error, as a share of it. */
const ROUNDING = 1e-15;

/** Some withdrawals, and those of them that were locked. */
export interface Delays {
  readonly count: number;
  readonly value: bigint;
  readonly delayedCount: number;
  readonly delayedValue: bigint;
}

/** The shares of the withdrawals that may be locked, each from 0 to 1 and to one part in a million. */
export interface Allowance {
  readonly maxDelayed: number;
  /** The same by value. All of it by default. */
  readonly maxDelayedValue?: number;
}

function partOf(whole: bigint | number, share: number = 1): bigint {
  return (BigInt(whole) * BigInt(Math.round(share * 1e6))) / 1_000_000n;
}

export function isAllowed({ maxDelayed, maxDelayedValue }: Allowance, delays: Delays): boolean {
  const { count, value, delayedCount, delayedValue } = delays;
  return delayedCount <= partOf(count, maxDelayed) && delayedValue <= partOf(value, maxDelayedValue);
}

/** @param isLocked Something truthy for each of the rows that was locked. */
export function delaysOf(rows: readonly Transfer[], isLocked: ArrayLike<unknown>, from: number = 0): Delays {
  const delays = { count: rows.length - from, value: 0n, delayedCount: 0, delayedValue: 0n };
  for (let index = from; index < rows.length; index++) {
    const { amount } = rows[index] as Transfer;
    delays.value += amount;
    if (!isLocked[index]) continue;
    delays.delayedCount++;
    delays.delayedValue += amount;
  }
  return delays;
}

/** Searches for the least budget, and a threshold to go with it, that delay few enough of one token's withdrawals. */
export class LimitSearch {
  readonly #withdrawals: readonly Transfer[];
  readonly #inflowCreditSec: bigint;
  readonly #quick: QuickReplay;
  readonly #value: bigint;

  constructor(traffic: Traffic, inflowCreditSec: bigint) {
    this.#withdrawals = traffic.withdrawals;
    this.#inflowCreditSec = inflowCreditSec;
    this.#quick = new QuickReplay(traffic, inflowCreditSec);
    this.#value = traffic.withdrawals.reduce((total, { amount }) => total + amount, 0n);
  }

  /** Exactly what these limits delay, of the withdrawals from an index on. */
  delays(limits: Limits, from?: number): Delays {
    return delaysOf(this.#withdrawals, this.#quick.lockedUnder(limits), from);
  }

  /** Undefined if even the largest budget that the contracts take delays too much. */
  find(allowance: Allowance, budgetWindowSec: bigint): (Delays & { limits: Limits }) | undefined {
    const count = Number(partOf(this.#withdrawals.length, allowance.maxDelayed));
    const value = Number(partOf(this.#value, allowance.maxDelayedValue)) * (1 + MARGIN);
    const limitsOf = (lockThreshold: bigint, step: bigint): Limits => ({
      lockThreshold,
      instantBudget: atStep(step),
      budgetWindowSec,
      inflowCreditSec: this.#inflowCreditSec,
    });
    const fits = (threshold: bigint, step: bigint): boolean =>
      this.#quick.fits(limitsOf(threshold, step), count, value);

    // So many of the largest withdrawals may be locked. A budget below the next is hopeless, or below half with credit.
    let spared = 0;
    for (let left = value; spared < count && (left -= this.#quick.largestFirst[spared] ?? 0) >= 0;) spared++;
    const next = BigInt(Math.ceil((this.#quick.largestFirst[spared] ?? 0) * (1 - ROUNDING)));
    const lowest = stepOf(this.#inflowCreditSec === 0n ? next : next / 2n);
    const highest = min(stepOf(this.#value), stepOf(MAX_UINT112) - 1n);
    const simulations = Math.ceil(EFFORT / this.#withdrawals.length);
    const thresholds = this.#thresholds(spared, Math.min(Math.max(simulations, 8), 40));

    let [best, bestStep] = [0n, highest + 1n];
    for (const threshold of thresholds) {
      if (bestStep <= lowest || !fits(threshold, bestStep - 1n)) continue;
      [best, bestStep] = [threshold, bisect(lowest, bestStep - 1n, (step) => fits(threshold, step))];
    }

    // A smaller budget can delay fewer, by locking one large withdrawal instead of the many small ones after it.
    // Bisection misses those cases, so the steps below are tried one by one for as long as the effort lasts.
    const last = bestStep - BigInt(Math.floor(simulations / thresholds.length));
    for (let step = bestStep - 1n; step >= last && step >= lowest; step--) {
      const threshold = thresholds.find((candidate) => fits(candidate, step));
      if (threshold !== undefined) [best, bestStep] = [threshold, step];
    }

    // The integers have the last word. A threshold above the budget would only mislead, so the budget is tried first.
    for (let step = bestStep; step <= highest; step++) {
      for (const threshold of new Set([min(best, atStep(step)), best, ...thresholds.slice(-1)])) {
        const limits = limitsOf(threshold, step);
        const delays = this.delays(limits);
        if (isAllowed(allowance, delays)) return { limits, ...delays };
      }
    }
    return undefined;
  }

  /** Round thresholds that lock from `spared` down to none of the largest withdrawals. The lowest come first. */
  #thresholds(spared: number, most: number): bigint[] {
    const count = Math.min(spared, most - 1);
    const ranks = Array.from({ length: count + 1 }, (_, index) =>
      Math.round((spared * (count - index)) / Math.max(count, 1)),
    );
    return [...new Set(ranks.map((rank) => min(this.#roundAbove(rank), MAX_UINT112)))];
  }

  /** The roundest amount, of three to five digits, that is above the withdrawal of this rank but not the next larger. */
  #roundAbove(rank: number): bigint {
    const amount = this.#quick.largestFirst[rank];
    const least = amount === undefined ? 0n : BigInt(Math.floor(amount * (1 + ROUNDING))) + 1n;
    const rounded = (digits: number): bigint => roundUpTo(least, digits);
    return (
      [3, 4].map(rounded).find((round) => Number(round) <= (this.#quick.largestFirst[rank - 1] ?? Infinity)) ??
      rounded(5)
    );
  }
}
