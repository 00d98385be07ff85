import { ascending, bisect, divideUp, MAX_UINT112, min, sum } from "../base/integers.ts";
import type { Limits } from "../math/budget.ts";
import { QuickCount } from "./quick-count.ts";
import { Simulation, type Traffic } from "./simulate.ts";

// Budgets are tried on a grid of three significant digits: 1, 2, ... 999, 1000, 1010, ... Steps are at most 1% apart,
// and the contracts read such limits more cheaply.
const STEPS_PER_DECADE = 900n;

function atStep(step: bigint): bigint {
  if (step < 100n) return step;
  return (100n + ((step - 100n) % STEPS_PER_DECADE)) * 10n ** ((step - 100n) / STEPS_PER_DECADE);
}

/** The first step at or above `amount`. */
function stepOf(amount: bigint): bigint {
  return bisect(0n, 100n * STEPS_PER_DECADE, (step) => atStep(step) >= amount);
}

export function roundUpTo(amount: bigint, digits: number): bigint {
  const unit = 10n ** BigInt(Math.max(String(amount).length - digits, 0));
  return divideUp(amount, unit) * unit;
}

/** How many simulated withdrawals one search may spend beyond its bisections. */
const EFFORT = 4_000_000;

/** Searches for the least budget, and a threshold to go with it, that delay no more than a number of withdrawals. */
export class LimitSearch {
  readonly #traffic: Traffic;
  readonly #quick: QuickCount;
  readonly #largestFirst: readonly bigint[];
  readonly #topStep: bigint;

  constructor(traffic: Traffic) {
    this.#traffic = traffic;
    this.#quick = new QuickCount(traffic.withdrawals);
    this.#largestFirst = traffic.withdrawals.map(({ amount }) => amount).sort((a, b) => ascending(b, a));
    this.#topStep = min(stepOf(sum(this.#largestFirst)), stepOf(MAX_UINT112) - 1n);
  }

  /** How many withdrawals, from the one at index `from` on, are locked. Stops counting past `enough`. */
  delayed(limits: Limits, enough: number = Infinity, from: number = 0): number {
    if (limits.inflowCreditSec === 0n) return this.#quick.delayed(limits, enough, from);

    const simulation = new Simulation(limits, this.#traffic.deposits);
    let [index, count] = [0, 0];
    for (const withdrawal of this.#traffic.withdrawals) {
      if (simulation.withdraw(withdrawal) !== undefined && index >= from && ++count > enough) break;
      index++;
    }
    return count;
  }

  /** Undefined if even the largest budget that the contracts take delays too many. */
  find(allowed: number, fixed: Pick<Limits, "budgetWindowSec" | "inflowCreditSec">): Limits | undefined {
    const limitsOf = (lockThreshold: bigint, step: bigint): Limits => ({
      lockThreshold,
      instantBudget: atStep(step),
      ...fixed,
    });
    const fits = (threshold: bigint, step: bigint): boolean =>
      this.delayed(limitsOf(threshold, step), allowed) <= allowed;
    const simulations = Math.ceil(EFFORT / this.#largestFirst.length);
    const thresholds = this.#thresholds(allowed, Math.min(Math.max(simulations, 8), 40));

    let [best, bestStep]: [bigint | undefined, bigint] = [undefined, this.#topStep + 1n];
    // A budget below the largest withdrawal that may not be delayed is hopeless, unless credit helps.
    const lowest = fixed.inflowCreditSec === 0n ? stepOf(this.#largestFirst[allowed] ?? 0n) : 0n;
    for (const threshold of thresholds) {
      if (bestStep <= lowest || !fits(threshold, bestStep - 1n)) continue;
      [best, bestStep] = [threshold, bisect(lowest, bestStep - 1n, (step) => fits(threshold, step))];
    }

    // A smaller budget can delay fewer, by locking one large withdrawal instead of the many small ones after it.
    // Bisection misses those cases, so the steps below are tried one by one for as long as the effort lasts.
    const last = bestStep - BigInt(Math.floor(simulations / thresholds.length));
    for (let step = bestStep - 1n; best !== undefined && step >= last && step >= lowest; step--) {
      const threshold = thresholds.find((candidate) => fits(candidate, step));
      if (threshold !== undefined) [best, bestStep] = [threshold, step];
    }
    if (best === undefined) return undefined;

    // A threshold above the budget would only mislead.
    const budget = atStep(bestStep);
    return limitsOf(best > budget && fits(budget, bestStep) ? budget : best, bestStep);
  }

  /** Round thresholds that lock from `allowed` down to none of the largest withdrawals. The lowest come first. */
  #thresholds(allowed: number, most: number): bigint[] {
    const count = Math.min(allowed, most - 1);
    const ranks = Array.from({ length: count + 1 }, (_, index) =>
      Math.round((allowed * (count - index)) / Math.max(count, 1)),
    );
    return [...new Set(ranks.map((rank) => min(this.#roundAbove(rank), MAX_UINT112)))];
  }

  /** The roundest amount, of three to five digits, that is above the withdrawal of this rank but not the next larger. */
  #roundAbove(rank: number): bigint {
    const least = (this.#largestFirst[rank] ?? -1n) + 1n;
    const rounded = (digits: number): bigint => roundUpTo(least, digits);
    return [3, 4].map(rounded).find((amount) => amount <= (this.#largestFirst[rank - 1] ?? amount)) ?? rounded(5);
  }
}
