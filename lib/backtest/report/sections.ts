// What every report is made of, and how it shows figures to a reader. JSON has the exact ones.
import { printable } from "../../base/errors.ts";
import { formatTable } from "../../base/table.ts";
import { displayAmount, formatDuration, formatTime } from "../../base/units.ts";
import type { Limits } from "../../math/budget.ts";
import type { Transfer } from "../history/types.ts";
import type { Recommendation } from "../recommend.ts";

/** One part of a report, as plain text, for both the terminal and the page. */
export interface Section {
  readonly heading: string;
  readonly text?: string;
  /** The first column is text and the others are numbers. */
  readonly table?: { readonly header: string[]; readonly rows: string[][] };
  readonly code?: string;
}

const LONGEST_LABEL = 80;
const LINE_WIDTH = 100;

export const countOf = (count: number): string => count.toLocaleString("en-US");

/** Such as "0.96%" or "18%". A share that is neither all nor nothing never shows as either. */
export function percent(part: number | bigint, whole: number | bigint): string {
  const share = Number(whole) === 0 ? 0 : (100 * Number(part)) / Number(whole);
  if (share > 0 && share < 0.01) return "<0.01%";
  if (share >= 99.5 && share < 100) return `${Math.floor(share * 100) / 100}%`;
  return `${Number(share.toPrecision(2))}%`;
}

/** Whole tokens from 1,000 up, and four or five digits below that. */
export function rounded(amount: bigint, decimals: number): string {
  const wholeDigits = String(amount).length - decimals;
  const kept = wholeDigits > 3 ? 0 : Math.max(4 - wholeDigits, 2);
  const unit = 10n ** BigInt(Math.max(decimals - kept, 0));
  return displayAmount(((amount + unit / 2n) / unit) * unit, decimals);
}

/** For a sentence: "5.01 million". */
export function spoken(amount: bigint, decimals: number): string {
  const tokens = Number(amount) / 10 ** decimals;
  if (tokens < 1e6 || tokens >= 1e15) return rounded(amount, decimals);
  return tokens.toLocaleString("en-US", { notation: "compact", compactDisplay: "long", maximumSignificantDigits: 3 });
}

/** A name from a file or a token, short and safe to print. */
export function label(text: string, longest: number = LONGEST_LABEL): string {
  return printable(text.length > longest ? `${text.slice(0, longest - 3)}...` : text);
}

export function describePeriod(withdrawals: readonly Transfer[], of: string): string {
  const [first, last] = [withdrawals[0], withdrawals.at(-1)].map((row) => formatTime(row?.time ?? 0n).slice(0, 10));
  return `${countOf(withdrawals.length)} ${withdrawals.length === 1 ? "withdrawal" : "withdrawals"}${of}, ${first} to ${last}`;
}

export function describeLimits(limits: Limits, decimals: number): string {
  const threshold = displayAmount(limits.lockThreshold, decimals);
  const budget = displayAmount(limits.instantBudget, decimals);
  const credit = limits.inflowCreditSec === 0n ? "" : `, inflow credit ${formatDuration(limits.inflowCreditSec)}`;
  return `threshold ${threshold}, budget ${budget} per ${formatDuration(limits.budgetWindowSec)}${credit}`;
}

/** A part of some withdrawals, by count, and by value if that is known. */
export interface Portion {
  readonly count: number;
  readonly of: number;
  readonly value: bigint | undefined;
  readonly ofValue: bigint | undefined;
}

/** The result, for the top of a report. */
export function headline(delayed: Portion, stolen: Portion | undefined, decimals: number): string {
  const byValue =
    delayed.value === undefined || delayed.ofValue === undefined
      ? ""
      : ` (${percent(delayed.value, delayed.ofValue)} by value)`;
  const delays = `These limits delay ${percent(delayed.count, delayed.of)} of ordinary withdrawals${byValue}`;
  if (!stolen?.of) return `${delays}.`;

  const { value, ofValue } = stolen;
  if (value === undefined || ofValue === undefined) {
    return `${delays}, and pay ${countOf(stolen.count)} of the exploit's ${countOf(stolen.of)} at once.`;
  }
  return `${delays}, and let ${percent(value, ofValue)} of the exploit out at once: ${spoken(value, decimals)} of ${spoken(ofValue, decimals)}.`;
}

/** In hours up to a day. */
export function formatSpan(seconds: bigint): string {
  return seconds === 86_400n ? "24h" : formatDuration(seconds);
}

export function tradeOff({ tradeOff: candidates, reactWithinSec }: Recommendation, decimals: number): Section {
  const rows = candidates.map(({ maxDelayed, delayedCount, limits, exposure }) => [
    percent(maxDelayed, 1),
    countOf(delayedCount),
    ...[limits.lockThreshold, limits.instantBudget, exposure].map((amount) => rounded(amount, decimals)),
  ]);
  const header = ["Delay at most", "Delayed", "Threshold", "Budget", `Instant loss in ${formatSpan(reactWithinSec)}`];
  return { heading: "The trade-off", table: { header, rows } };
}

export function holdout({ holdout: fitted }: Recommendation, decimals: number): Section {
  const share = ({ count, delayedCount }: { count: number; delayedCount: number }): string =>
    `${countOf(delayedCount)} of ${countOf(count)} (${percent(delayedCount, count)})`;
  const text = fitted
    ? `Fitted only on the time before ${formatTime(fitted.splitTime).slice(0, 10)}: ${describeLimits(fitted.limits, decimals)}.\n` +
      `That delays ${share(fitted.earlier)} withdrawals before, and ${share(fitted.later)} after.`
    : "The history is too short to tell.";
  return { heading: "How well such limits hold", text };
}

export function formatSections(result: string, sections: readonly Section[]): string {
  const blocks = sections.map(({ heading, text, table, code }) => {
    const columns = table && formatTable(table.header, table.rows, [...table.header.keys()].slice(1));
    return [heading, text, columns, code].filter((part) => part !== undefined).join("\n");
  });
  const wrapped = result.replace(new RegExp(`(.{1,${LINE_WIDTH}})(?: |$)`, "g"), "$1\n").trimEnd();
  return [wrapped, ...blocks].join("\n\n");
}
