import type { Provider } from "ethers";
import { formatDuration } from "../../base/units.ts";
import { DAY, HOUR } from "./bounds.ts";
import { implementationWarnings } from "./hazards.ts";
import type { Setup, Sharing } from "./types.ts";

/** Time for an alert to wake someone, and for them to look and halt. */
const REACTION_SEC = 14_400n;

/** Settings that the contracts accept and that weaken what they promise. */
export async function findWarnings(setup: Setup, sharing: Sharing | undefined, provider: Provider): Promise<string[]> {
  const warnings = [...sharedRoles(setup), ...shortWaits(setup)];
  if (setup.guardians.length === 0) warnings.push("there is no guardian, so only the resolver can halt a theft");
  if (setup.senders.length === 0)
    warnings.push("there is no sender yet: the owner must call initSenders before any payout");
  if (sharing) warnings.push(...sharingWarnings(setup, sharing));

  for (const role of ["owner", "liquidationResolver"] as const) {
    if ((await provider.getCode(setup[role])) === "0x") {
      warnings.push(`${role} is a single key and not a multisig; if it is lost, nobody can replace it`);
    }
  }
  return [...warnings, ...(await implementationWarnings(provider, setup.senders))];
}

function sharingWarnings({ policies }: Setup, { tokens }: Sharing): string[] {
  const warnings = ["the shared budget is not in force until the owner calls shareBudget"];
  for (const [index, { token, limits }] of policies.entries()) {
    if (limits.inflowCreditSec === 0n || !tokens.includes(token)) continue;
    warnings.push(
      `policies[${index}] has inflow credit, and credit does not spare the shared budget: ` +
        "a loop of deposits and withdrawals can use it up, which delays payouts of every token that shares",
    );
  }
  return warnings;
}

function sharedRoles(setup: Setup): string[] {
  const holders: Record<string, readonly string[]> = {
    owner: [setup.owner],
    liquidationResolver: [setup.liquidationResolver],
    recovery: [setup.recovery],
    guardian: setup.guardians,
    sender: setup.senders,
  };
  return [...new Set(Object.values(holders).flat())].flatMap((address) => {
    const roles = Object.keys(holders).filter((role) => holders[role]?.includes(address));
    return roles.length > 1 ? [`${address} is ${roles.join(" and ")}, so one stolen key has all those powers`] : [];
  });
}

function shortWaits(setup: Setup): string[] {
  const schedules = [
    ...setup.policies.map(({ schedule }, index) => ({ schedule, path: `policies[${index}]` })),
    { schedule: setup.defaultSchedule, path: "defaultSchedule" },
  ];
  const warnings = schedules
    .filter(({ schedule }) => schedule.unlockDelaySec < REACTION_SEC)
    .map(
      ({ schedule, path }) =>
        `${path}.unlockDelay is ${formatDuration(schedule.unlockDelaySec)}, little time to notice a theft and halt it`,
    );

  if (setup.configDelaySec < 12n * HOUR) {
    warnings.push(
      `configDelay is ${formatDuration(setup.configDelaySec)}, little time for the resolver to cancel a hostile change`,
    );
  }
  if (setup.maxHoldSec - setup.liquidationNoticeSec < DAY) {
    warnings.push("maxHold is less than a day above liquidationNotice, so a hold may end before a liquidation can run");
  }
  return warnings;
}
