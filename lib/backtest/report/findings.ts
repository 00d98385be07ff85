// What a reader must not miss: the result in a few sentences, and the warnings.
import { listSome, show } from "../../base/errors.ts";
import { min } from "../../base/integers.ts";
import { DAY } from "../../client/config/bounds.ts";
import { SHARING_HAZARD } from "../../client/config/hazards.ts";
import type { ValueTotals } from "../backtest.ts";
import type { ProtocolExposure } from "../exposure.ts";
import type { Holdout } from "../search/recommend.ts";
import type { RuledToken } from "../tokens.ts";
import type { ProtocolReport } from "./sections.ts";
import { counted, countOf, formatSpan, percent, spoken } from "./words.ts";

const MOST_NAMED = 3;

export function summaryOf(report: ProtocolReport): string {
  const { result } = report;
  const { exploit, unit, reactWithinSec = DAY } = result;
  const say = (value: bigint | undefined): string => spoken(value, unit.decimals);
  let text = `These limits delay ${costOf(report)}`;
  if (exploit?.value) {
    text += `, and let ${percent(exploit.instantValue, exploit.value)} of the exploit out at once: `;
    text += `${say(exploit.instantValue)} of ${say(exploit.value)}`;
  } else if (exploit?.count) {
    text += `, and pay ${countOf(exploit.instantCount)} of the exploit's ${counted(exploit.count, "withdrawal")} at once`;
  }

  const exposure = result.exposure.find(({ withinSec }) => withinSec === reactWithinSec) as ProtocolExposure;
  const unpriced = result.tokens.filter(({ limits, unitPrice }) => limits && unitPrice === undefined);
  const unknown = `an unknown value, for lack of a price for ${namesOf(unpriced)}`;
  const loss =
    unboundedLoss(exposure, "the protocol") ?? (exposure.value === undefined ? unknown : say(exposure.value));
  text += `. If nobody reacts for ${formatSpan(reactWithinSec)}, a thief gets up to ${loss}`;
  if (exploit?.paidValue !== exploit?.instantValue) text += `. This exploit would have got ${say(exploit?.paidValue)}`;
  if (exposure.quorumValue && !exposure.isUnbounded)
    text += `. With early release, a stolen quorum of verifiers adds ${say(exposure.quorumValue)}`;
  return `${text}.`;
}

/** The priced tokens come first, since the others are often spam. */
function costOf(report: ProtocolReport): string {
  const { ordinary, priced } = report.result;
  const share = ({ lockedCount, count }: ValueTotals): string => percent(lockedCount, count);
  if (!priced.value) return `${share(ordinary)} of ordinary withdrawals`;

  const hasOthers = priced.count < ordinary.count;
  const scope = hasOthers || leftOut(report).length > 0 ? " of the priced tokens" : "";
  const others = hasOthers ? `; ${share(ordinary)} by count with the others` : "";
  return `${share(priced)} of ordinary withdrawals${scope} (${percent(priced.lockedValue, priced.value)} by value${others})`;
}

/** The tokens that a recommendation passed over. */
function leftOut({ result, recommendation }: ProtocolReport): RuledToken[] {
  return recommendation ? result.tokens.filter(({ limits, unitPrice }) => !limits && !unitPrice) : [];
}

function namesOf(tokens: readonly RuledToken[]): string {
  const names = tokens.map(({ name }) => show(name));
  return listSome(names, MOST_NAMED);
}

/** Words for a loss that only the protocol's holdings bound. Undefined for any other. */
export function unboundedLoss({ isUnbounded, unlockedPpm }: ProtocolExposure, holder: string): string | undefined {
  const all = `all that ${holder} holds`;
  if (!isUnbounded) return undefined;
  return unlockedPpm === 1_000_000n ? all : `the instant loss and ${percent(unlockedPpm || 1n, 1e6)} of ${all}`;
}

export function warningsOf(report: ProtocolReport): string[] {
  const { result, recommendation } = report;
  const { tokens, reactWithinSec, protocol } = result;
  const warnings: string[] = [];
  // The default delay is as long as the default time to react, and is let pass while that time is only assumed.
  const hasty = tokens.filter(({ schedule: { unlockDelaySec } }) =>
    reactWithinSec === undefined ? unlockDelaySec < DAY : unlockDelaySec <= reactWithinSec,
  );
  if (hasty.length > 0) {
    const delaySec = hasty.map(({ schedule }) => schedule.unlockDelaySec).reduce(min);
    const which = hasty.length < tokens.length ? ` of ${namesOf(hasty)}` : "";
    warnings.push(
      `the unlock delay of ${formatSpan(delaySec)} does not outlast the ${formatSpan(reactWithinSec ?? DAY)} that it ` +
        `takes to react. Locks pay a thief before anyone holds them, up to all that the protocol holds. Lengthen the delay${which}`,
    );
  }
  const unpriced = leftOut(report);
  if (unpriced.length > 0) {
    warnings.push(
      `there is no policy for ${namesOf(unpriced)}, for lack of a price or decimals. Each withdrawal of such a token ` +
        "would be locked, and the figures leave that out. Fill in the prices for any that is not spam",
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
