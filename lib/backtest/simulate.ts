import { applyInflow, applyPayout, fullBudget, type Budget, type BudgetOutcome, type Limits } from "../math/budget.ts";
import type { Transfer } from "./history/types.ts";

/** Withdrawals and deposits, each in time order. */
export interface Traffic {
  readonly withdrawals: readonly Transfer[];
  readonly deposits?: readonly Transfer[];
}

/** Plays traffic through a budget that starts full. A deposit comes before a withdrawal of the same second. */
export class Simulation {
  readonly #deposits: readonly Transfer[];
  #nextDeposit = 0;
  #budget: Budget;

  constructor(limits: Limits, deposits: readonly Transfer[] = []) {
    this.#budget = fullBudget(limits);
    this.#deposits = limits.inflowCreditSec === 0n ? [] : deposits;
  }

  /** Which limit locks the next withdrawal, if any. */
  withdraw({ time, amount }: Transfer): BudgetOutcome["lockedBy"] {
    this.#depositUntil(time);
    const { budget, lockedBy } = applyPayout(this.#budget, amount, time);
    this.#budget = budget;
    return lockedBy;
  }

  #depositUntil(time: bigint): void {
    for (
      let next = this.#deposits[this.#nextDeposit];
      next && next.time <= time;
      next = this.#deposits[++this.#nextDeposit]
    ) {
      this.#budget = applyInflow(this.#budget, next.amount, next.time);
    }
  }
}
