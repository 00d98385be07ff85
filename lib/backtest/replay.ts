import { ZeremInputError } from "../base/errors.ts";
import type { Rules } from "../client/config/reader.ts";
import { applyInflow, applyPayout, fullBudget, type BudgetOutcome } from "../math/budget.ts";
import { fullSharedBudget } from "../math/shared-budget.ts";
import type { Transfer } from "./history/types.ts";
import { lookUp } from "./tokens.ts";

/** Withdrawals and deposits, each in time order. Those of a protocol name their tokens. */
export interface Traffic {
  readonly withdrawals: readonly Transfer[];
  readonly deposits?: readonly Transfer[];
}

/** Why a withdrawal was locked. Undefined if it was instant. */
export type Outcome = BudgetOutcome["lockedBy"] | "noPolicy";

/** What `route` answers to each withdrawal, from full budgets. A deposit comes before a withdrawal of its second. */
export function replay({ policies, sharedBudget }: Rules, { withdrawals, deposits = [] }: Traffic): Outcome[] {
  const stateOf = lookUp(
    policies.map(({ token, limits }) => ({
      token,
      budget: fullBudget(limits),
      shares: sharedBudget?.tokens.includes(token),
    })),
  );
  let shared = sharedBudget && fullSharedBudget(sharedBudget.windowSec);
  let next = 0;

  return withdrawals.map((row) => {
    for (let deposit = deposits[next]; deposit && deposit.time <= row.time; deposit = deposits[++next]) {
      const state = stateOf(deposit);
      if (state) state.budget = applyInflow(state.budget, deposit.amount, deposit.time);
    }

    const state = stateOf(row);
    if (!state) return row.amount === 0n ? undefined : "noPolicy";
    const before = state.shares ? { ...state.budget, shared } : state.budget;
    const { budget, lockedBy } = applyPayout(before, row.amount, row.time);
    state.budget = budget;
    shared = budget.shared ?? shared;
    return lockedBy;
  });
}

export function checkTraffic<T extends Traffic>(traffic: T): T {
  for (const name of ["withdrawals", "deposits"] as const) {
    const transfers = traffic[name] ?? [];
    const early = transfers.findIndex(({ time }, index) => index > 0 && time < (transfers[index - 1] as Transfer).time);
    if (early !== -1)
      throw new ZeremInputError(`${name} must be in time order, and ${name}[${early}] is before the one above it`);
  }
  return traffic;
}
