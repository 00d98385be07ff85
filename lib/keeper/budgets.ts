import { NATIVE } from "../client/address.ts";
import type { ZeremEvent } from "../client/events.ts";
import type { Head } from "../client/rpc.ts";
import { readTokenState } from "../client/state.ts";
import { instantAvailable } from "../math/budget.ts";
import type { WatchContext } from "./context.ts";

const LOW_PERCENT = 20n;
/** A low budget must refill this far before it can raise another alert. */
const RECOVERED_PERCENT = 50n;

export function noteSpending({ state }: WatchContext, { name, args }: ZeremEvent): void {
  if (name === "TransferFulfilled" || name === "Tightened" || name === "PolicySet")
    state.budgets[args.token] ??= "spent";
  if (name === "NativeSendFailed") state.budgets[NATIVE] ??= "spent";
}

/** Raises an alert for each budget that has come to be nearly used. */
export async function reviewBudgets({ deployment, state, tokens, raise }: WatchContext, head: Head): Promise<void> {
  const budgets: typeof state.budgets = {};
  for (const [token, was] of Object.entries(state.budgets)) {
    const { budget } = await readTokenState(deployment, token, head);
    if (!budget || budget.limits.instantBudget === 0n) continue;

    // Credit is left out: it lapses soon, and may be the thief's own.
    const left = instantAvailable({ ...budget, olderCredit: 0n, newerCredit: 0n });
    const size = budget.limits.instantBudget;
    if (100n * left > (was === "low" ? RECOVERED_PERCENT : LOW_PERCENT) * size) continue;

    if (was !== "low") {
      const message = `The budget is ${(100n * (size - left)) / size}% used: ${await tokens.describe(left, token)} left`;
      raise({
        key: `${token}:${head.blockTag}`,
        type: "budgetLow",
        message,
        token,
        amount: String(left),
        blockNumber: head.blockTag,
      });
    }
    state.budgets[token] = budgets[token] = "low";
  }
  state.budgets = budgets;
}
