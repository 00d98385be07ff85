import { NATIVE } from "../../client/address.ts";
import type { ZeremEvent } from "../../client/reading/events.ts";
import { readSharedBudget, readTokenState } from "../../client/reading/state.ts";
import { budgetLeft } from "../../math/budget.ts";
import { sharedPercentUsed } from "../../math/shared-budget.ts";
import type { Head } from "../../rpc/chain.ts";
import type { WatchContext } from "../context.ts";
import type { WatchState } from "../follow/state.ts";
import type { Draft } from "./types.ts";

const LOW_PERCENT_USED = 80n;
/** A low budget must refill below this before it can raise another alert. */
const RECOVERED_PERCENT_USED = 50n;
/** A budget stays low for hours, and reading it at every block would spend a node's quota. */
const LOW_INTERVAL_SEC = 300n;
/** Stands for the shared budget among the tokens of `state.budgets`. */
const SHARED = "shared";

interface Reading {
  readonly percentUsed: bigint;
  /** What to say if the budget is low. */
  readonly describe: () => Promise<Pick<Draft, "message" | "token" | "amount" | "shared">>;
}

/** Makes the next review look at the token's budget, and at the one that it may share. */
export function markSpent({ budgets }: WatchState, token: string, version: bigint): void {
  budgets[token] ??= "spent";
  if (version >= 2n) budgets[SHARED] ??= "spent";
}

/** Raises an alert for each budget that has come to be nearly used. */
export class BudgetWatch {
  readonly #context: WatchContext;
  /** When the budgets that are low already were last read. */
  #lowReadAt = 0n;
  /** The last block with an event that bears on a budget. A reading from before it settles nothing. */
  #spentAt = 0;

  constructor(context: WatchContext) {
    this.#context = context;
  }

  note({ name, args, blockNumber }: ZeremEvent): void {
    const { state, deployment } = this.#context;
    if (name === "TransferFulfilled" || name === "Tightened" || name === "PolicySet") {
      markSpent(state, args.token, deployment.version);
    } else if (name === "NativeSendFailed") markSpent(state, NATIVE, deployment.version);
    else if (name === "SharedBudgetSet") state.budgets[SHARED] ??= "spent";
    else return;
    this.#spentAt = blockNumber;
  }

  async review(head: Head): Promise<void> {
    const { state, alerts } = this.#context;
    const readLow = head.time >= this.#lowReadAt + LOW_INTERVAL_SEC;
    for (const [key, was] of Object.entries(state.budgets)) {
      if (was === "low" && !readLow) continue;

      const reading = await (key === SHARED ? readShared(this.#context, head) : readOwn(this.#context, key, head));
      if (!reading || reading.percentUsed < (was === "low" ? RECOVERED_PERCENT_USED : LOW_PERCENT_USED)) {
        if (this.#spentAt > head.blockTag) state.budgets[key] = "spent";
        else Reflect.deleteProperty(state.budgets, key);
      } else if (was !== "low") {
        const fields = await reading.describe();
        alerts.raise({ key: `${key}:${head.blockTag}`, type: "budgetLow", ...fields, blockNumber: head.blockTag });
        state.budgets[key] = "low";
      }
    }
    if (readLow) this.#lowReadAt = head.time;
  }
}

async function readOwn({ deployment, tokens }: WatchContext, token: string, head: Head): Promise<Reading | undefined> {
  const { budget } = await readTokenState(deployment, token, head);
  if (!budget || budget.limits.instantBudget === 0n) return undefined;

  // Credit is left out: it lapses soon, and may be the thief's own.
  const left = budgetLeft(budget);
  const size = budget.limits.instantBudget;
  const percentUsed = (100n * (size - left)) / size;
  return {
    percentUsed,
    describe: async () => ({
      message: `The budget is ${percentUsed}% used: ${await tokens.describe(left, token)} left`,
      token,
      amount: String(left),
    }),
  };
}

async function readShared({ deployment }: WatchContext, head: Head): Promise<Reading | undefined> {
  const shared = await readSharedBudget(deployment, head);
  if (!shared?.tokens.length) return undefined;

  const percentUsed = sharedPercentUsed(shared);
  const message = `The shared budget is ${percentUsed}% used`;
  return { percentUsed, describe: () => Promise.resolve({ message, shared: true }) };
}
