import { ZeremInputError } from "../base/errors.ts";
import { checkUint, divideUp, max, MAX_UINT112, min } from "../base/integers.ts";
import { refillShared, roomInShared, spendShared, timeWhenSharedFits, type SharedBudget } from "./shared-budget.ts";

/** Which payouts of a token are instant. See `Limits` in the contracts. */
export interface Limits {
  readonly lockThreshold: bigint;
  readonly instantBudget: bigint;
  readonly budgetWindowSec: bigint;
  readonly inflowCreditSec: bigint;
}

/**
 * A token's budget and credit at one moment. The functions here never change one: they return the next. Each payout or
 * deposit is taken to be a transaction of its own.
 */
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
  /** Present if the token shares a budget. To follow several tokens, pass it on from each outcome to the next token. */
  readonly shared?: SharedBudget;
  /** Present for a deployment of version 1 with credit on, where credit has no cap. */
  readonly uncappedCredit?: true;
}

/** What became of a payout, and the budget after it. */
export interface BudgetOutcome {
  readonly budget: Budget;
  /** Which limit locked it; undefined if it was instant. */
  readonly lockedBy: "threshold" | "budget" | "sharedBudget" | undefined;
}

/** A budget with nothing used and no credit, as at deployment. */
export function fullBudget(limits: Limits, time: bigint = 0n): Budget {
  for (const field of ["lockThreshold", "instantBudget", "budgetWindowSec", "inflowCreditSec"] as const) {
    checkUint(field, limits[field], MAX_UINT112);
  }
  if (limits.budgetWindowSec === 0n) throw new ZeremInputError("budgetWindowSec must be above 0");
  return { limits, time: checkUint("time", time), usedScaled: 0n, olderCredit: 0n, newerCredit: 0n };
}

/** The budget left plus the usable credit at `time`, and at most what the shared budget has room for. */
export function instantAvailable(budget: Budget, time: bigint = timeOf(budget)): bigint {
  const now = advance(budget, time);
  const own = budgetLeft(now) + now.olderCredit + now.newerCredit;
  return now.shared ? min(own, roomInShared(now.shared, now.limits.instantBudget)) : own;
}

/** What is left of the token's own budget, without credit. */
export function budgetLeft({ limits, usedScaled }: Budget): bigint {
  return max(limits.instantBudget - divideUp(usedScaled, limits.budgetWindowSec), 0n);
}

/** What `route` does with a payout at `time`, halts aside. */
export function applyPayout(budget: Budget, amount: bigint, time: bigint = timeOf(budget)): BudgetOutcome {
  const now = advance(budget, time);
  const { limits, olderCredit, newerCredit, shared } = now;
  if (checkUint("amount", amount) === 0n) return { budget: now, lockedBy: undefined };
  if (amount >= limits.lockThreshold) return { budget: now, lockedBy: "threshold" };

  const fromOlder = min(amount, olderCredit);
  const fromNewer = min(amount - fromOlder, newerCredit);
  const fromBudget = amount - fromOlder - fromNewer;
  const usedScaled = now.usedScaled + fromBudget * limits.budgetWindowSec;
  if (fromBudget > 0n && usedScaled > limits.instantBudget * limits.budgetWindowSec) {
    return { budget: now, lockedBy: "budget" };
  }
  if (shared && amount > roomInShared(shared, limits.instantBudget)) return { budget: now, lockedBy: "sharedBudget" };

  const spent = { ...now, usedScaled, olderCredit: olderCredit - fromOlder, newerCredit: newerCredit - fromNewer };
  if (shared) spent.shared = spendShared(shared, amount, limits.instantBudget);
  return { budget: spent, lockedBy: undefined };
}

/** What is left of a deposit at `time` once its transaction has ended: credit, up to the size of the budget. */
export function applyInflow(budget: Budget, amount: bigint, time: bigint = timeOf(budget)): Budget {
  const now = advance(budget, time);
  checkUint("amount", amount);
  if (now.limits.inflowCreditSec === 0n) return now;

  const cap = now.uncappedCredit ? MAX_UINT112 : now.limits.instantBudget - now.olderCredit;
  const room = max(cap - now.newerCredit, 0n);
  return { ...now, newerCredit: now.newerCredit + min(amount, room) };
}

/** The first second at which `amount` would be instant if nothing else moved, or undefined if it never would. */
export function timeWhenInstant(budget: Budget, amount: bigint): bigint | undefined {
  const now = advance(budget, timeOf(budget));
  const { instantBudget, budgetWindowSec } = now.limits;
  if (applyPayout(now, amount).lockedBy === undefined) return now.time;
  if (instantBudget === 0n) return undefined;

  // Both budgets rise steadily while credit falls in steps. So the answer is the moment at which the token's budget
  // covers what one of the three levels of credit leaves, or the moment at which the shared budget has room.
  const sharedFits = now.shared ? timeWhenSharedFits(now.shared, amount, instantBudget) : now.time;
  const candidates = [now.olderCredit + now.newerCredit, now.newerCredit, 0n].map((credit) => {
    if (credit >= amount) return sharedFits;
    const excess = now.usedScaled + (amount - credit - instantBudget) * budgetWindowSec;
    return max(sharedFits, now.time + divideUp(max(excess, 0n), instantBudget));
  });
  return candidates.find((time) => applyPayout(now, amount, time).lockedBy === undefined);
}

/** The shared budget is the later of the two if another token has used it since. */
function timeOf({ time, shared }: Budget): bigint {
  return max(time, shared?.time ?? 0n);
}

function advance(budget: Budget, time: bigint): Budget {
  const { limits, shared } = budget;
  if (time === budget.time && time === (shared?.time ?? time)) return budget;
  if (checkUint("time", time) < budget.time) {
    throw new ZeremInputError(`time ${time} is before the budget's own time, ${budget.time}`);
  }

  const usedScaled = max(budget.usedScaled - (time - budget.time) * limits.instantBudget, 0n);
  const next = { ...budget, time, usedScaled };
  if (shared) next.shared = refillShared(shared, time);
  if (limits.inflowCreditSec === 0n) return next;

  const epochs = time / limits.inflowCreditSec - budget.time / limits.inflowCreditSec;
  if (epochs > 0n) {
    next.olderCredit = epochs === 1n ? budget.newerCredit : 0n;
    next.newerCredit = 0n;
  }
  return next;
}
