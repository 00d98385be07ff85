import type { Deployment } from "../deployment.ts";
import { readChange } from "./state.ts";

/** Every account that is a sender or has been one. A sender leaves only by a change, so this needs no logs. */
export async function readEverySender(deployment: Deployment, blockTag: number): Promise<string[]> {
  const { contract } = deployment;
  const [current, changeCount] = await Promise.all([
    contract.senders({ blockTag }),
    contract.changeCount({ blockTag }),
  ]);
  const senders = new Set(current);
  for (let changeId = 1n; changeId <= changeCount; changeId++) {
    const change = await readChange(deployment, changeId, blockTag);
    if (change.kind === "sender" && change.status === "applied") senders.add(change.account);
  }
  return [...senders];
}
