// Whether a stranger can put funds in and take them straight out, which decides whether tokens may share a budget.
import type { Exit } from "./exit.ts";
import { isRefused } from "./failures.ts";
import { Failure, type RoundTrip } from "./report.ts";
import { LARGE, SMALL, type Observation } from "./rig.ts";
import { replay } from "./transactions.ts";

const hasPaid = ({ left }: Observation<unknown>): boolean => left > 0n;

/** @param exit The adapter's `withdraw`, on a protocol in which alice's deposit is some minutes old. */
export async function findRoundTrip(exit: Exit): Promise<RoundTrip> {
  const { rig } = exit;
  const { alice, thief } = rig.chain.accounts;
  const pays = (action: () => Promise<Observation<unknown>>): Promise<boolean> =>
    rig.trying(action).then(hasPaid, (error: unknown) => (isRefused(error) ? false : Promise.reject(error as Error)));

  try {
    if (await pays(() => exit.withdraw({ from: thief, amount: SMALL }))) return "none";
    if (await pays(() => depositAndWithdraw(exit))) return "immediate";
    return (await pays(() => exit.withdraw({ from: alice, amount: SMALL }))) ? "delayed" : "unknown";
  } catch (error) {
    if (error instanceof Failure) return "unknown";
    throw error;
  }
}

/** The adapter may let time pass for reasons of its own, so its withdrawal is sent again with no wait. */
async function depositAndWithdraw(exit: Exit): Promise<Observation<unknown>> {
  const { rig } = exit;
  const { thief } = rig.chain.accounts;
  await rig.fund(thief);
  await rig.deposit(LARGE, thief);

  const { transactions } = await rig.trying(() => exit.withdraw({ from: thief, amount: SMALL }));
  const hurried = transactions.map((transaction) => ({ ...transaction, time: 0n }));
  return rig.observe("withdraw", () => replay(rig.chain, hurried));
}
