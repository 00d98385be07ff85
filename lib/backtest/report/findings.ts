// What a reader must not miss: the result in a few sentences, and the warnings.
import { min } from "../../base/integers.ts";
import { DAY } from "../../client/config/bounds.ts";
import { SHARING_HAZARD } from "../../client/config/hazards.ts";
import type { ProtocolExposure } from "../exposure.ts";
import type { Holdout } from "../search/recommend.ts";
import type { ProtocolReport } from "./sections.ts";
import { countOf, formatSpan, percent, spoken } from "./words.ts";

export function summaryOf({ result }: ProtocolReport): string {
  const { ordinary, priced, exploit, unit, reactWithinSec = DAY } = result;
  const say = (value: bigint | undefined): string => spoken(value, unit.decimals);
  const byCount = `of the priced tokens, ${percent(priced.lockedCount, priced.count)} by count and `;
  const ofPriced = priced.count < ordinary.count ? byCount : "";
  const byValue = priced.value ? ` (${ofPriced}${percent(priced.lockedValue, priced.value)} by value)` : "";
  let text = `These limits delay ${percent(ordinary.lockedCount, ordinary.count)} of ordinary withdrawals${byValue}`;
  if (exploit?.value) {
    text += `, and let ${percent(exploit.instantValue, exploit.value)} of the exploit out at once: `;
    text += `${say(exploit.instantValue)} of ${say(exploit.value)}`;
  } else if (exploit?.count) {
    text += `, and pay ${countOf(exploit.instantCount)} of the exploit's ${countOf(exploit.count)} at once`;
  }

  const exposure = result.exposure.find(({ withinSec }) => withinSec === reactWithinSec) as ProtocolExposure;
  const loss =
    unboundedLoss(exposure, "the protocol") ??
    (exposure.value === undefined ? "an unknown value" : say(exposure.value));
  text += `. If nobody reacts for ${formatSpan(reactWithinSec)}, a thief gets up to ${loss}`;
  if (exploit?.paidValue !== exploit?.instantValue) text += `. This exploit would have got ${say(exploit?.paidValue)}`;
  if (exposure.quorumValue && !exposure.isUnbounded)
    text += `. With early release, a stolen quorum of verifiers adds ${say(exposure.quorumValue)}`;
  return `${text}.`;
}

/** Words for a loss that only the protocol's holdings bound. Undefined for any other. */
export function unboundedLoss({ isUnbounded, unlockedPpm }: ProtocolExposure, holder: string): string | undefined {
  const all = `all that ${holder} holds`;
  if (!isUnbounded) return undefined;
  return unlockedPpm === 1_000_000n ? all : `the instant loss and ${percent(unlockedPpm || 1n, 1e6)} of ${all}`;
}

export function warningsOf({ result, recommendation }: ProtocolReport): string[] {
  const { tokens, reactWithinSec, protocol } = result;
  const warnings: string[] = [];
  const delaySec = tokens.map(({ schedule }) => schedule.unlockDelaySec).reduce(min);
  if (reactWithinSec === undefined ? delaySec < DAY : delaySec <= reactWithinSec) {
    warnings.push(
      `the unlock delay of ${formatSpan(delaySec)} does not outlast the ${formatSpan(reactWithinSec ?? DAY)} that it ` +
        "takes to react. Locks pay a thief before anyone holds them, up to all that the protocol holds. Lengthen the delay",
    );
  }
  const holdout = recommendation?.holdout;
  if (holdout && isMuchWorse(holdout)) {
    const [before, after] = [holdout.earlier, holdout.later].map(
      (part) => `${percent(part.delayedCount, part.count)} (${percent(part.delayedValue, part.value)} by value)`,
    );
    warnings.push(
      `the holdout is much worse than the fit: limits that delay ${before} of the earlier withdrawals delay ${after} ` +
        "of the later ones. Leave room, and fit the limits again as the traffic changes",
    );
  }
  if (recommendation && protocol.sharedBudget) warnings.push(SHARING_HAZARD);
  return warnings;
}

/** Half as much again, and more than chance or a small share would explain. */
function isMuchWorse({ earlier, later }: Holdout): boolean {
  const expected = (earlier.delayedCount / earlier.count) * later.count;
  const before = Number(earlier.delayedValue) / Number(earlier.value);
  const after = Number(later.delayedValue) / Number(later.value);
  const byCount = later.delayedCount > Math.max(1.5 * expected, expected + 2 * Math.sqrt(expected));
  return byCount || after > Math.max(1.5 * before, before + 0.1);
}
