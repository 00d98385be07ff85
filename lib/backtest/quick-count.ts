import { max } from "../base/integers.ts";
import type { Limits } from "../math/budget.ts";
import type { Transfer } from "./history/types.ts";

/** Far above what millions of floating-point steps can lose, as a share of the budget. */
const MARGIN = 1e-8;

/**
 * Counts the withdrawals that limits without credit would lock, many times faster than `Simulation` and with the same
 * answer. It works in floating point, and turns to integers for each decision that is too close to call.
 */
export class QuickCount {
  readonly #withdrawals: readonly Transfer[];
  readonly #times: Float64Array;
  readonly #amounts: Float64Array;

  constructor(withdrawals: readonly Transfer[]) {
    this.#withdrawals = withdrawals;
    this.#times = Float64Array.from(withdrawals, ({ time }) => Number(time));
    this.#amounts = Float64Array.from(withdrawals, ({ amount }) => Number(amount));
  }

  /** How many, from the one at index `from` on, are locked. Stops counting past `enough`. */
  delayed(limits: Limits, enough: number, from: number): number {
    const times = this.#times;
    const amounts = this.#amounts;
    const threshold = Number(limits.lockThreshold);
    const budget = Number(limits.instantBudget);
    const refill = budget / Number(limits.budgetWindowSec);
    const margin = budget * MARGIN;
    const exact = new ExactReplay(this.#withdrawals, limits);

    let used = 0;
    let settledAt = 0;
    /** A row before which the budget was full beyond doubt. */
    let fullAt = 0;
    let count = 0;
    for (let index = 0; index < amounts.length; index++) {
      const amount = amounts[index] as number;
      const time = times[index] as number;
      used -= (time - settledAt) * refill;
      settledAt = time;
      if (used < -margin) fullAt = index;
      if (used < 0) used = 0;

      const excess = used + amount - budget;
      let locked = amount > threshold || excess > margin;
      if (amount === 0) locked = false;
      else if (!locked && (amount === threshold || excess >= -margin)) locked = exact.isLocked(index, fullAt);

      if (!locked) used += amount;
      else if (index >= from && ++count > enough) break;
    }
    return count;
  }
}

/** The same budget in integers. It goes over each row once at most, and over none that it can skip. */
class ExactReplay {
  readonly #withdrawals: readonly Transfer[];
  readonly #limits: Limits;
  #next = 0;
  #usedScaled = 0n;
  #settledAt = 0n;

  constructor(withdrawals: readonly Transfer[], limits: Limits) {
    this.#withdrawals = withdrawals;
    this.#limits = limits;
  }

  isLocked(index: number, fullAt: number): boolean {
    if (fullAt >= this.#next) {
      this.#next = fullAt;
      this.#usedScaled = 0n;
    }
    const { lockThreshold, instantBudget, budgetWindowSec } = this.#limits;
    const capacity = instantBudget * budgetWindowSec;
    let locked = false;
    for (; this.#next <= index; this.#next++) {
      const { time, amount } = this.#withdrawals[this.#next] as Transfer;
      const used = max(this.#usedScaled - (time - this.#settledAt) * instantBudget, 0n);
      const spent = used + amount * budgetWindowSec;
      locked = amount >= lockThreshold || spent > capacity;
      this.#usedScaled = locked ? used : spent;
      this.#settledAt = time;
    }
    return locked;
  }
}
