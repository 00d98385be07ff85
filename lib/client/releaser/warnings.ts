// What the deployer of a releaser, and whoever looks at one, should hear.
import { formatDuration } from "../../base/units.ts";
import type { Policy } from "../config/types.ts";
import type { TokenCache } from "../describe.ts";
import type { Releaser, ReleaserSetup } from "./read.ts";
import type { RoleHolder } from "./safes.ts";

/** Time for a watcher to see a false voucher, and for its halt to be mined. */
const HALTING_SEC = 300n;

/** Settings that the contract accepts, and that make it unsafe or of little use. */
export function findSetupWarnings(
  { verifiers, quorum, waitSec, budgets }: ReleaserSetup,
  policies: readonly Policy[],
  others: readonly Releaser[],
): string[] {
  const wait = formatDuration(waitSec);
  const warnings: string[] = [];
  if (quorum === BigInt(verifiers.length)) {
    warnings.push(
      `the quorum is all ${quorum} verifiers, so one that is down stops every release, ` +
        "and none is left to raise the alarm if their keys are stolen",
    );
  }
  if (waitSec < HALTING_SEC)
    warnings.push(`wait is ${wait}, little time for anyone to notice a false voucher and halt`);

  for (const { token, limits, schedule } of policies) {
    const budget = budgets.find((each) => each.token === token);
    if (!budget) warnings.push(`${token} has a policy and no budget here, so its locks are never released early`);
    else if (budget.amount < limits.lockThreshold)
      warnings.push(`the budget of ${token} is below its lockThreshold, so no payout that is locked for its size fits`);
    else if (waitSec >= schedule.unlockDelaySec + schedule.unlockPeriodSec)
      warnings.push(`wait is ${wait}, and locks of ${token} have fully unlocked by then`);
  }
  for (const { token } of budgets) {
    if (policies.every((policy) => policy.token !== token))
      warnings.push(`${token} has a budget here and no policy in Zerem; check its address`);
  }
  for (const { address } of others)
    warnings.push(`a Safe has the releaser ${address} enabled already; disable it, or a thief may get both budgets`);
  return warnings;
}

/** What even a sound releaser risks. */
export async function describeStolenQuorum(
  { quorum, waitSec, windowSec, budgets }: ReleaserSetup,
  tokens: TokenCache,
): Promise<string> {
  const amounts = await Promise.all(budgets.map(({ token, amount }) => tokens.describe(amount, token)));
  return (
    `a thief with a hole in the protocol and the keys of ${quorum} verifiers gets ${amounts.join(" or ")} ` +
    `on top of Zerem's budget, and as much again every ${formatDuration(windowSec)}, ` +
    `unless someone halts within ${formatDuration(waitSec)}. Run the verifiers on separate machines and nodes`
  );
}

/** Undefined if both are Safes. */
export function describeNonSafes(holders: readonly RoleHolder[]): string | undefined {
  const others = holders.filter(({ modules }) => modules === undefined);
  if (others.length === 0) return undefined;
  const facts = others.map(({ role, address }) => `the ${role}, ${address}, is not a Safe`);
  return `${facts.join(", and ")}. A releaser works only as a module of two Safes; hand the role to one with "zerem role offer"`;
}

export function describeUnknownCode(address: string): string {
  return (
    `${address} answers as a releaser does, but its code is not this package's ZeremReleaser. ` +
    "A module can make its Safe do anything, so trust it only if you compiled and deployed it yourself"
  );
}

export function findReleaserWarnings(releasers: readonly Releaser[]): string[] {
  const halves = releasers.filter(({ enabledByOwner, enabledByResolver }) => enabledByOwner !== enabledByResolver);
  const live = releasers.filter(({ enabled }) => enabled).map(({ address }) => address);
  return [
    ...(live.length > 1
      ? [`several releasers are enabled, and a thief may get the budget of each: ${live.join(", ")}`]
      : []),
    ...releasers.filter(({ hasKnownCode }) => !hasKnownCode).map(({ address }) => describeUnknownCode(address)),
    ...halves.map(
      ({ address, enabledByOwner }) =>
        `only the ${enabledByOwner ? "owner" : "resolver"} has the releaser ${address} enabled, so it releases nothing`,
    ),
  ];
}
