// The report on one token.
import { printable } from "../../base/errors.ts";
import { formatDuration } from "../../base/units.ts";
import type { ZeremConfig } from "../../client/config/types.ts";
import type { Backtest, Tally } from "../backtest.ts";
import type { Recommendation } from "../recommend.ts";
import type { Traffic } from "../simulate.ts";
import { configSection, draftConfig, toPolicyConfig } from "./config.ts";
import {
  countOf,
  describeLimits,
  describePeriod,
  formatSections,
  formatSpan,
  headline,
  holdout,
  label,
  percent,
  rounded,
  tradeOff,
  type Section,
} from "./sections.ts";

/** Everything that a report shows. */
export interface Report extends Traffic {
  /** What to call the history, such as its file's name. */
  readonly title: string;
  readonly decimals: number;
  readonly token?: string;
  readonly notes?: readonly string[];
  readonly result: Backtest;
  /** Where `result`'s limits came from, if they were not given. */
  readonly recommendation?: Recommendation;
}

export function formatReport(report: Report): string {
  const { recommendation, decimals } = report;
  const advice = recommendation ? [tradeOff(recommendation, decimals), ...adviceOn(report)] : [];
  return formatSections(resultOf(report), [overview(report), outcomes(report), exposure(report), ...advice]);
}

/** A configuration for `deployZerem` or `zerem deploy`, once the names in capitals are replaced by addresses. */
export function toConfig({ result: { limits, schedule }, decimals, token = "" }: Report): ZeremConfig {
  const name = /^(0x[\da-f]{40}|native)$/i.test(token) ? token : "TOKEN";
  return draftConfig([toPolicyConfig({ token: name, limits, schedule }, decimals)]);
}

export function resultOf({ result: { ordinary, exploit }, decimals }: Report): string {
  return headline(
    { count: ordinary.lockedCount, of: ordinary.count, value: ordinary.lockedAmount, ofValue: ordinary.amount },
    exploit && {
      count: exploit.instantCount,
      of: exploit.count,
      value: exploit.instantAmount,
      ofValue: exploit.amount,
    },
    decimals,
  );
}

export function overview({ title, token, notes = [], withdrawals, result, decimals, recommendation }: Report): Section {
  const { unlockDelaySec, unlockPeriodSec, unlockExponent } = result.schedule;
  const lines = [
    describePeriod(withdrawals, token === undefined ? "" : ` of ${label(token)}`),
    `${recommendation ? "Recommended limits" : "Limits"}: ${describeLimits(result.limits, decimals)}`,
    `Locks wait ${formatDuration(unlockDelaySec)}, then unlock over ${formatDuration(unlockPeriodSec)} with exponent ${unlockExponent}`,
    ...notes.map((note) => `Note: ${printable(note)}`),
  ];
  return { heading: `Backtest of ${label(title)}`, text: lines.join("\n") };
}

export function outcomes({ result: { ordinary, exploit }, decimals }: Report): Section {
  const row = (name: string, { count, amount }: Tally, whole: Tally): string[] => [
    name,
    countOf(count),
    percent(count, whole.count),
    percent(amount, whole.amount),
    rounded(amount, decimals),
  ];
  const rows = Object.entries({ Ordinary: ordinary, Exploit: exploit }).flatMap(([name, totals]) => {
    if (!totals) return [];
    return [
      row(`${name}, paid instantly`, { count: totals.instantCount, amount: totals.instantAmount }, totals),
      row(`${name}, locked`, { count: totals.lockedCount, amount: totals.lockedAmount }, totals),
      row("  by the threshold", totals.lockedBy.threshold, totals),
      row("  by the budget", totals.lockedBy.budget, totals),
    ];
  });
  const header = ["Withdrawals", "Count", "By count", "By value", "Amount"];
  return { heading: "What would have happened", table: { header, rows } };
}

export function exposure({ result, decimals }: Report): Section {
  const rows = result.exposure.map(({ withinSec, instantAmount, unlockedPpm, amount }) => [
    formatSpan(withinSec),
    rounded(instantAmount, decimals),
    percent(unlockedPpm, 1e6),
    amount === undefined ? "unbounded" : rounded(amount, decimals),
  ]);
  let text = result.tvl === undefined ? undefined : `The protocol holds ${rounded(result.tvl, decimals)}.`;
  if (result.exposure.some(({ amount }) => amount === undefined)) {
    text = "Once locks pay, the loss grows with all that the protocol holds; give that with --tvl.";
  }
  const header = ["Within", "Instantly", "Locks unlocked", "In all"];
  return { heading: "The most that a thief gets if nobody reacts", text, table: { header, rows } };
}

export function adviceOn(report: Report): Section[] {
  const { recommendation, decimals } = report;
  return recommendation ? [holdout(recommendation, decimals), configSection(toConfig(report))] : [];
}
