// Which of the design's hazards a configuration meets on its chain.
import type { Provider } from "ethers";
import { min } from "../../base/integers.ts";
import { readHead } from "../../rpc/chain.ts";
import { readReplacer } from "../reading/replacers.ts";
import { hasSequencer } from "../reading/sequencer.ts";
import { DAY } from "./bounds.ts";
import { creditHazard, MOVE_HAZARD, outageHazard, SHARING_HAZARD, twinHazards } from "./hazards.ts";
import type { Setup, Sharing } from "./types.ts";

/** A day to force a halt past a sequencer that is down, and a day to see the need. */
const OUTAGE_SEC = 2n * DAY;

export async function findHazards(setup: Setup, sharing: Sharing | undefined, provider: Provider): Promise<string[]> {
  const tokens = setup.policies.map(({ token }) => token);
  const withCredit = setup.policies.filter(({ limits }) => limits.inflowCreditSec !== 0n);
  return [
    ...(sharing ? [SHARING_HAZARD] : []),
    ...withCredit.map(({ token }) => creditHazard(token)),
    ...(await twinHazards(provider, tokens)),
    ...(await findOutageHazards(setup, provider)),
  ];
}

/** For a Zerem that is not deployed yet: one for each sender that would move to it from another. */
export async function findMoveHazards({ senders }: Setup, provider: Provider): Promise<string[]> {
  const { time } = await readHead(provider);
  const hazards: string[] = [];
  for (const found of await Promise.all(senders.map((sender) => readReplacer(provider, sender, time)))) {
    if (found.kind !== "replaceable" || (await provider.getCode(found.zerem)) === "0x") continue;
    hazards.push(`${found.sender} pays through ${found.zerem} now; ${MOVE_HAZARD}`);
  }
  return hazards;
}

async function findOutageHazards({ policies, defaultSchedule }: Setup, provider: Provider): Promise<string[]> {
  const delays = policies.map(({ schedule }) => schedule.unlockDelaySec);
  const shortest = delays.reduce((a, b) => min(a, b), defaultSchedule.unlockDelaySec);
  return shortest < OUTAGE_SEC && (await hasSequencer(provider)) ? [outageHazard(shortest)] : [];
}
