// What no event of Zerem's announces, and so is looked for every few minutes.
import type { Head } from "../../rpc/chain.ts";
import type { HaltCounter } from "../actions/halt-counter.ts";
import type { WatchContext } from "../context.ts";
import type { WatchOptions } from "../options.ts";
import { reviewGuardians } from "./guardians.ts";
import { reviewHoldings } from "./holdings.ts";
import { reviewSenders } from "./senders.ts";

export interface Patrol {
  readonly name: string;
  readonly review: (head: Head) => Promise<void>;
}

export function patrolsOf(
  context: WatchContext,
  { minGuardianBalance: minBalance, maxBudgetShare, dryRun }: WatchOptions,
  guardian: string,
  counter: HaltCounter | undefined,
): Patrol[] {
  const halter = counter && !dryRun ? guardian : undefined;
  const patrols: Patrol[] = [
    { name: "checking the senders", review: (head) => reviewSenders(context, head) },
    { name: "checking the guardians", review: (head) => reviewGuardians(context, { minBalance, halter }, head) },
  ];
  if (counter) patrols.push({ name: "reading the tokens' decimals", review: () => counter.learnLimits() });
  if (maxBudgetShare !== undefined)
    patrols.push({ name: "checking the holdings", review: (head) => reviewHoldings(context, maxBudgetShare, head) });
  return patrols;
}
