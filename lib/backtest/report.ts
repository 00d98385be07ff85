import { printable } from "../base/errors.ts";
import { formatTable } from "../base/table.ts";
import { displayAmount, formatAmount, formatDuration, formatTime } from "../base/units.ts";
import type { ZeremConfig } from "../client/config/types.ts";
import type { Limits } from "../math/budget.ts";
import type { Backtest, Tally } from "./backtest.ts";
import type { Recommendation } from "./recommend.ts";
import type { Traffic } from "./simulate.ts";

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

/** One part of a report, as plain text, for both the terminal and the page. */
export interface Section {
  readonly heading: string;
  readonly text?: string;
  /** The first column is text and the others are numbers. */
  readonly table?: { readonly header: string[]; readonly rows: string[][] };
  readonly code?: string;
}

export const percent = (part: number, whole: number): string =>
  `${whole === 0 ? "0.00" : ((100 * part) / whole).toFixed(2)}%`;

export function formatReport(report: Report): string {
  const blocks = sections(report).map(({ heading, text, table, code }) => {
    const columns = table && formatTable(table.header, table.rows, table.header.map((_, column) => column).slice(1));
    return [heading, text, columns, code].filter((part) => part !== undefined).join("\n");
  });
  return blocks.join("\n\n");
}

export function sections(report: Report): Section[] {
  const { recommendation } = report;
  return [
    overview(report),
    outcomes(report),
    exposure(report),
    ...(recommendation ? advice(report, recommendation) : []),
  ];
}

/** A configuration for `deployZerem` or `zerem deploy`, once the names in capitals are replaced by addresses. */
export function toConfig({ result: { limits, schedule }, decimals, token }: Report): ZeremConfig {
  const policy = {
    token: token !== undefined && /^(0x[\da-f]{40}|native)$/i.test(token) ? token : "TOKEN",
    decimals,
    lockThreshold: formatAmount(limits.lockThreshold, decimals),
    instantBudget: formatAmount(limits.instantBudget, decimals),
    budgetWindow: formatDuration(limits.budgetWindowSec),
    inflowCredit: formatDuration(limits.inflowCreditSec),
    unlockDelay: formatDuration(schedule.unlockDelaySec),
    unlockPeriod: formatDuration(schedule.unlockPeriodSec),
    unlockExponent: Number(schedule.unlockExponent),
  };
  return {
    version: 1,
    owner: "OWNER",
    liquidationResolver: "RESOLVER",
    recovery: "RECOVERY",
    guardians: ["GUARDIAN"],
    policies: [policy],
  };
}

function describeLimits(limits: Limits, decimals: number): string {
  const [threshold, budget] = [limits.lockThreshold, limits.instantBudget].map((amount) =>
    displayAmount(amount, decimals),
  );
  const credit = limits.inflowCreditSec === 0n ? "" : `, inflow credit ${formatDuration(limits.inflowCreditSec)}`;
  return `threshold ${threshold}, budget ${budget} per ${formatDuration(limits.budgetWindowSec)}${credit}`;
}

function overview({ title, token, notes = [], withdrawals, result, decimals, recommendation }: Report): Section {
  const [first, last] = [withdrawals[0], withdrawals.at(-1)].map((row) => formatTime(row?.time ?? 0n).slice(0, 10));
  const { unlockDelaySec, unlockPeriodSec, unlockExponent } = result.schedule;
  const lines = [
    `${withdrawals.length.toLocaleString("en-US")} withdrawals${token === undefined ? "" : ` of ${token}`}, ${first} to ${last}`,
    `${recommendation ? "Recommended limits" : "Limits"}: ${describeLimits(result.limits, decimals)}`,
    `Locks wait ${formatDuration(unlockDelaySec)}, then unlock over ${formatDuration(unlockPeriodSec)} with exponent ${unlockExponent}`,
    ...notes.map((note) => `Note: ${note}`),
  ];
  return { heading: `Backtest of ${printable(title)}`, text: lines.map(printable).join("\n") };
}

function outcomes({ result: { ordinary, exploit }, decimals }: Report): Section {
  const row = (name: string, { count, amount }: Tally, whole: Tally): string[] => [
    name,
    count.toLocaleString("en-US"),
    percent(count, whole.count),
    displayAmount(amount, decimals),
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
  return { heading: "What would have happened", table: { header: ["Withdrawals", "Count", "Share", "Amount"], rows } };
}

function exposure({ result, decimals }: Report): Section {
  const rows = result.exposure.map(({ withinSec, instantAmount, unlockedPpm, amount }) => [
    `${withinSec / 3_600n}h`,
    displayAmount(instantAmount, decimals),
    percent(Number(unlockedPpm), 1e6),
    amount === undefined ? "unbounded" : displayAmount(amount, decimals),
  ]);
  let text = result.tvl === undefined ? undefined : `The protocol holds ${displayAmount(result.tvl, decimals)}.`;
  if (result.exposure.some(({ amount }) => amount === undefined)) {
    text = "Once locks pay, the loss grows with all that the protocol holds; give that with --tvl.";
  }
  const header = ["Within", "Instantly", "Locks unlocked", "In all"];
  return { heading: "The most that a thief gets if nobody reacts", text, table: { header, rows } };
}

export function tradeOff({ tradeOff: candidates }: Recommendation, decimals: number): Section {
  const rows = candidates.map(({ maxDelayed, delayedCount, limits, exposure }) => [
    percent(maxDelayed, 1),
    delayedCount.toLocaleString("en-US"),
    ...[limits.lockThreshold, limits.instantBudget, exposure].map((amount) => displayAmount(amount, decimals)),
  ]);
  const header = ["Delay at most", "Delayed", "Threshold", "Budget", "Instant loss in 24h"];
  return { heading: "The trade-off", table: { header, rows } };
}

function advice(report: Report, recommendation: Recommendation): Section[] {
  const { holdout } = recommendation;
  const share = ({ count, delayedCount }: { count: number; delayedCount: number }): string =>
    `${delayedCount} of ${count} (${percent(delayedCount, count)})`;
  const text = holdout
    ? `Fitted only on the time before ${formatTime(holdout.splitTime).slice(0, 10)}: ${describeLimits(holdout.limits, report.decimals)}.\n` +
      `That delays ${share(holdout.earlier)} withdrawals before, and ${share(holdout.later)} after.`
    : "The history is too short to tell.";
  return [
    tradeOff(recommendation, report.decimals),
    { heading: "How well such limits hold", text },
    {
      heading: "Configuration",
      text: "Replace the names in capitals with addresses.",
      code: JSON.stringify(toConfig(report), null, 2),
    },
  ];
}
