import { ZeremInputError } from "./errors.ts";
import { checkUint, divideUp, max, MAX_UINT112, min } from "./integers.ts";

/** Which payouts of a token are instant. See `Limits` in the contracts. */
export interface Limits {
  readonly lockThreshold: bigint;
  readonly instantBudget: bigint;
  readonly budgetWindowSec: bigint;
  readonly inflowCreditSec: bigint;
}

/** A token's budget and credit at one moment. The functions here never change one: they return the next. */
export interface Budget {
  readonly limits: Limits;
  /** The moment, as a Unix time. */
  readonly time: bigint;
  /** The budget in use, multiplied by `budgetWindowSec` so that the refill is exact. */
  readonly usedScaled: bigint;
  /** Credit that lapses when the current epoch ends. */
  readonly olderCredit: bigint;
  /** Credit that lapses one epoch later. */
  readonly newerCredit: bigint;
}

/** What became of a payout, and the budget after it. */
export interface BudgetOutcome {
  readonly budget: Budget;
  /** Which limit locked it; undefined if it was instant. */
  readonly lockedBy: "threshold" | "budget" | undefined;
}

/** A budget with nothing used and no credit, as at deployment. */
export function fullBudget(limits: Limits, time: bigint = 0n): Budget {
  for (const field of ["lockThreshold", "instantBudget", "budgetWindowSec", "inflowCreditSec"] as const) {
    checkUint(field, limits[field], MAX_UINT112);
  }
  if (limits.budgetWindowSec === 0n) throw new ZeremInputError("budgetWindowSec must be above 0");
  return { limits, time: checkUint("time", time), usedScaled: 0n, olderCredit: 0n, newerCredit: 0n };
}

/** The budget left plus the usable credit at `time`. */
export function instantAvailable(budget: Budget, time: bigint = budget.time): bigint {
  const { limits, usedScaled, olderCredit, newerCredit } = advance(budget, time);
  return max(limits.instantBudget - divideUp(usedScaled, limits.budgetWindowSec), 0n) + olderCredit + newerCredit;
}

/** What `route` does with a payout at `time`, halts aside. */
export function applyPayout(budget: Budget, amount: bigint, time: bigint = budget.time): BudgetOutcome {
  const now = advance(budget, time);
  const { limits, olderCredit, newerCredit } = now;
  if (checkUint("amount", amount) === 0n) return { budget: now, lockedBy: undefined };
  if (amount >= limits.lockThreshold) return { budget: now, lockedBy: "threshold" };

  const fromOlder = min(amount, olderCredit);
  const fromNewer = min(amount - fromOlder, newerCredit);
  const fromBudget = amount - fromOlder - fromNewer;
  const usedScaled = now.usedScaled + fromBudget * limits.budgetWindowSec;
  if (fromBudget > 0n && usedScaled > limits.instantBudget * limits.budgetWindowSec) {
    return { budget: now, lockedBy: "budget" };
  }
  const spent = {
    limits,
    time,
    usedScaled,
    olderCredit: olderCredit - fromOlder,
    newerCredit: newerCredit - fromNewer,
  };
  return { budget: spent, lockedBy: undefined };
}

/** What `recordInflow` does with a deposit at `time`. */
export function applyInflow(budget: Budget, amount: bigint, time: bigint = budget.time): Budget {
  const now = advance(budget, time);
  const newerCredit = min(now.newerCredit + checkUint("amount", amount), MAX_UINT112);
  return now.limits.inflowCreditSec === 0n ? now : { ...now, newerCredit };
}

/** The first second at which `amount` would be instant if nothing else moved, or undefined if it never would. */
export function timeWhenInstant(budget: Budget, amount: bigint): bigint | undefined {
  const { instantBudget, budgetWindowSec, inflowCreditSec } = budget.limits;

  // The budget rises steadily while credit falls in steps, so the answer is now, or the moment at which the budget
  // covers what one of the three levels of credit leaves.
  const candidates = [budget.time];
  const levels = inflowCreditSec === 0n ? [0n] : [budget.olderCredit + budget.newerCredit, budget.newerCredit, 0n];
  for (const credit of instantBudget === 0n ? [] : levels) {
    const excess = budget.usedScaled + (checkUint("amount", amount) - credit - instantBudget) * budgetWindowSec;
    candidates.push(budget.time + divideUp(max(excess, 0n), instantBudget));
  }
  return candidates.find((time) => applyPayout(budget, amount, time).lockedBy === undefined);
}

function advance(budget: Budget, time: bigint): Budget {
  if (time === budget.time) return budget;
  if (checkUint("time", time) < budget.time) {
    throw new ZeremInputError(`time ${time} is before the budget's own time, ${budget.time}`);
  }

  const { limits } = budget;
  const epochs =
    limits.inflowCreditSec === 0n ? 0n : time / limits.inflowCreditSec - budget.time / limits.inflowCreditSec;
  return {
    limits,
    time,
    usedScaled: max(budget.usedScaled - (time - budget.time) * limits.instantBudget, 0n),
    olderCredit: epochs === 0n ? budget.olderCredit : epochs === 1n ? budget.newerCredit : 0n,
    newerCredit: epochs === 0n ? budget.newerCredit : 0n,
  };
}
