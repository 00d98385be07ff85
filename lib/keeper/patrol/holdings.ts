import { describeShare, readHoldings } from "../../client/reading/holdings.ts";
import type { Head } from "../../rpc/chain.ts";
import type { WatchContext } from "../context.ts";

/** Tells of each budget that has come to be more than `maxShare` of what the senders hold. */
export async function reviewHoldings(context: WatchContext, maxShare: number, head: Head): Promise<void> {
  const { deployment, tokens, alerts } = context;
  const { contract, provider } = deployment;
  const senders = await contract.senders();
  for (const token of await contract.tokens()) {
    const { instantBudget } = (await contract.getPolicy(token)).limits;
    const holdings = await readHoldings(provider, token, senders);
    // A protocol that mints, or that keeps its funds elsewhere, holds nothing to compare with.
    if (!holdings) continue;

    const subject = `share:${token}`;
    const share = Number(instantBudget) / Number(holdings);
    if (share <= 0.9 * maxShare) alerts.note(subject, false);
    if (share <= maxShare || alerts.isNoted(subject)) continue;

    const message = `The budget is ${describeShare(instantBudget, holdings)} of the ${await tokens.describe(holdings, token)} that the senders hold; consider tightening it`;
    const key = `${token}:${head.blockTag}`;
    alerts.note(subject, { key, type: "budgetHigh", message, token, amount: String(holdings) });
  }
}
