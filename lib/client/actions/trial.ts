// Tries calls that someone else will sign, since nothing else tells of a refusal before the signatures are gathered.
import type { Deployment } from "../deployment.ts";
import { parseRevert, type ZeremRevertError } from "../revert.ts";
import type { Call } from "./types.ts";

const MOST_TRIED = 50;
/** These say only that another account must make the call. */
const WRONG_CALLER =
  /^(ZeremNot(Guardian|Resolver|PendingResolver|OwnerOrResolver|Beneficiary)|OwnableUnauthorizedAccount)$/;

/**
 * Says which calls Zerem would refuse now, and why. Only those of the first call's function are tried, since another
 * may need what comes before it. A call that the node fails to try is left out.
 * @param sender Who makes the calls, if neither the owner nor the resolver can.
 */
export async function findRefusals(deployment: Deployment, calls: readonly Call[], sender?: string): Promise<string[]> {
  const { contract, provider } = deployment;
  const selector = calls[0]?.data.slice(0, 10) ?? "";
  const tried = calls.filter(({ to, data, kind }) => to === contract.address && data.startsWith(selector) && !kind);
  if (tried.length === 0) return [];

  const senders = sender ? [sender] : await Promise.all([contract.liquidationResolver(), contract.owner()]);
  const tryFrom = (from: string, { to, data }: Call): Promise<ZeremRevertError | undefined> =>
    provider.call({ from, to, data }).then(
      () => undefined,
      (error: unknown) => parseRevert(error),
    );
  const refusals: string[] = [];
  for (const call of tried.slice(0, MOST_TRIED)) {
    const answers = await Promise.all(senders.map((from) => tryFrom(from, call)));
    const refusal = answers.find((answer) => answer && !WRONG_CALLER.test(answer.errorName));
    if (refusal && answers.every(Boolean)) refusals.push(`${call.description} would fail now: ${refusal.message}`);
  }
  return refusals;
}
