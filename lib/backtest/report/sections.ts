// The parts of a report, as plain text, for both the terminal and the page.
import { printable } from "../../base/errors.ts";
import { ascending } from "../../base/integers.ts";
import { toJson } from "../../base/json.ts";
import { displayAmount, formatAmount } from "../../base/units.ts";
import { DAY } from "../../client/config/bounds.ts";
import { SHARING_HAZARD } from "../../client/config/hazards.ts";
import { REASONS, type LockedRow, type ProtocolBacktest, type ValueTotals } from "../backtest.ts";
import { VALUE_DECIMALS } from "../prices.ts";
import type { Traffic } from "../replay.ts";
import type { Delays } from "../search/limits.ts";
import { USED_SHARE, type ProtocolRecommendation } from "../search/protocol.ts";
import { ONLY_TOKEN, worth, type RuledToken, type Unit } from "../tokens.ts";
import { configOf } from "./config.ts";
import { unboundedLoss } from "./findings.ts";
import { counted, countOf, dateOf, formatSpan, label, percent, rounded } from "./words.ts";

type Advice = ProtocolRecommendation["recommendation"];

/** Everything that a report shows. */
export interface ProtocolReport extends Traffic {
  /** What to call the history, such as its file's name. */
  readonly title: string;
  readonly notes?: readonly string[];
  readonly result: ProtocolBacktest;
  /** Where `result`'s limits came from, if they were not given. */
  readonly recommendation?: Advice;
}

export interface Section {
  readonly heading: string;
  readonly lines?: readonly (string | false | undefined)[];
  /** A header and rows. The first column is text and the others are figures. */
  readonly table?: readonly string[][];
  readonly code?: string;
}

const LARGEST_SHOWN = 10;
const STRANGERS_SHOWN = 10;
const REASON_WORDS = {
  threshold: "a threshold",
  budget: "a token's budget",
  sharedBudget: "the shared budget",
  noPolicy: "having no policy",
};

export function overview({ title, notes = [], withdrawals, result }: ProtocolReport): Section {
  const used = result.tokens.filter(({ ordinary, exploit }) => ordinary.count + exploit.count > 0);
  const of =
    used[0] && !used[1] ? label(used[0].symbol ?? (used[0].token || "one token")) : counted(used.length, "token");
  const isPriced = result.tokens.every(({ unitPrice }) => unitPrice !== undefined);
  const values = isPriced ? "Values are at the prices below" : "Values need a price for each token, from --prices";
  const lines = [
    `${counted(withdrawals.length, "withdrawal")} of ${of}, ${dateOf(withdrawals[0]?.time)} to ${dateOf(withdrawals.at(-1)?.time)}`,
    result.unit.isToken ? "Values are in whole tokens" : values,
    ...notes.map((note) => `Note: ${printable(note)}`),
  ];
  return { heading: `Backtest of ${label(title)}`, lines };
}

/** What the rules are, and what they would have done. */
export function resultSections({ result, recommendation }: ProtocolReport): Section[] {
  const parts = [rules, ordinary, largest, exploit, exposure, halts, release];
  return parts.flatMap((part) => part(result, recommendation !== undefined) ?? []);
}

/** The tokens that get a row. Those with no policy and no price are often spam, so only the first few do. */
function shown<T extends RuledToken>(tokens: readonly T[]): T[] {
  const strangers = tokens.filter(({ limits, price }) => !limits && price === undefined);
  const hidden = new Set(strangers.slice(STRANGERS_SHOWN));
  return tokens.filter((token) => !hidden.has(token));
}

function nameOf({ name, symbol, token, limits }: RuledToken): string {
  const text = label(name || "The token", token && name === symbol ? 16 : 42);
  return limits ? text : `${text} (always locked)`;
}

function rules(result: ProtocolBacktest, isRecommended: boolean): Section {
  const rows = shown(result.tokens).map((token) => {
    const { limits, schedule, price, decimals, shares } = token;
    const exponent = schedule.unlockExponent === 1n ? "" : `, exponent ${schedule.unlockExponent}`;
    const credit = limits?.inflowCreditSec ? `, credit ${formatSpan(limits.inflowCreditSec)}` : "";
    return [
      nameOf(token),
      price === undefined ? "none" : rounded(price, VALUE_DECIMALS),
      limits ? displayAmount(limits.lockThreshold, decimals) : "",
      limits ? displayAmount(limits.instantBudget, decimals) : "",
      limits ? `${formatSpan(limits.budgetWindowSec)}${shares ? ", shared" : ""}${credit}` : "",
      formatSpan(schedule.unlockDelaySec),
      `${formatSpan(schedule.unlockPeriodSec)}${exponent}`,
    ];
  });
  const { sharedBudget, defaultSchedule } = result.protocol;
  const hiddenCount = result.tokens.length - rows.length;
  const lines = [
    "A withdrawal is locked if it reaches the threshold or does not fit the budget. A lock pays nothing during the delay.",
    sharedBudget &&
      `The tokens that share get one budget between them, which refills in ${formatSpan(sharedBudget.windowSec)}.`,
    // A recommendation has it among its warnings.
    sharedBudget && !isRecommended && `Sharing has a cost: ${SHARING_HAZARD}.`,
    result.tokens[0]?.token !== ONLY_TOKEN &&
      `A token with no policy is always locked, with a delay of ${formatSpan(defaultSchedule.unlockDelaySec)}.`,
    hiddenCount > 0 &&
      `Always locked too, and only in the totals and the JSON: ${counted(hiddenCount, "more token")} with no policy and no price.`,
  ];
  const header = ["Token", "Price", "Threshold", "Budget", "Refills in", "Delay", "Unlocks over"];
  return { heading: isRecommended ? "Recommended limits" : "Limits in force", lines, table: [header, ...rows] };
}

/** Any token can take any symbol, so a page that is read alone says which are meant. */
export function addresses({ tokens }: ProtocolBacktest): Section[] {
  const rows = shown(tokens)
    .filter(({ name, token }) => token !== ONLY_TOKEN && name !== token)
    .map(({ name, token }) => [label(name, 16), label(token)]);
  return rows.length > 0 ? [{ heading: "The tokens", table: [["Token", "Address"], ...rows] }] : [];
}

function reasons({ lockedCountBy }: ValueTotals): string | false {
  const parts = REASONS.filter((reason) => lockedCountBy[reason] > 0).map(
    (reason) => `${countOf(lockedCountBy[reason])} by ${REASON_WORDS[reason]}`,
  );
  return parts.length > 0 && `Locked: ${parts.join(", ")}.`;
}

function ordinary(result: ProtocolBacktest): Section {
  const { tokens, priced, unit } = result;
  const row = (
    name: string,
    { count, lockedCount }: ValueTotals,
    byValue: string,
    value: bigint | undefined,
  ): string[] => [
    name,
    countOf(count),
    countOf(lockedCount),
    percent(lockedCount, count),
    byValue,
    rounded(value, unit.decimals),
  ];
  const rows = shown(tokens).map(({ ordinary: own, ...token }) =>
    row(nameOf(token), own, percent(own.lockedAmount, own.amount), own.lockedValue),
  );
  const { lockedValue, value } = priced.count > 0 ? priced : result.ordinary;
  if (tokens.length > 1) rows.push(row("All tokens", result.ordinary, percent(lockedValue, value), lockedValue));
  const header = ["Token", "Count", "Locked", "By count", "By value", "Value locked"];
  return { heading: "Ordinary withdrawals", lines: [reasons(result.ordinary)], table: [header, ...rows] };
}

/** Where there are prices, a withdrawal that has none cannot be ranked, and is left out. */
export function largestDelayed({ locks, priced }: ProtocolBacktest): LockedRow[] {
  const delayed = locks.filter(({ exploit, value }) => !exploit && (value !== undefined || priced.count === 0));
  return delayed.sort((a, b) => ascending(b.value ?? 0n, a.value ?? 0n)).slice(0, LARGEST_SHOWN);
}

function largest(result: ProtocolBacktest): Section | undefined {
  const rows = largestDelayed(result).map(({ time, token, amount, value, lockedBy }) => [
    nameOf(token),
    dateOf(time),
    rounded(amount, token.decimals),
    rounded(value, result.unit.decimals),
    REASON_WORDS[lockedBy],
  ]);
  const header = ["Token", "Date", "Amount", "Value", "Locked by"];
  return rows[0] && { heading: "The largest ordinary withdrawals that were delayed", table: [header, ...rows] };
}

function exploit(result: ProtocolBacktest): Section | undefined {
  if (!result.exploit?.count) return undefined;
  const row = (name: string, amount: string, totals: ValueTotals): string[] => [
    name,
    countOf(totals.count),
    countOf(totals.lockedCount),
    amount,
    ...[totals.instantValue, totals.paidValue, totals.value].map((value) => rounded(value, result.unit.decimals)),
  ];
  const rows = result.tokens
    .filter((token) => token.exploit.count > 0)
    .map((token) => row(nameOf(token), rounded(token.exploit.instantAmount, token.decimals), token.exploit));
  if (rows.length > 1) rows.push(row("All tokens", "", result.exploit));
  const paid = `Value paid in ${formatSpan(result.reactWithinSec ?? DAY)}`;
  const header = ["Token", "Count", "Locked", "Paid instantly", "Its value", paid, "Whole value"];
  return { heading: "The exploit", lines: [reasons(result.exploit)], table: [header, ...rows] };
}

function exposure({ protocol, exposure: spans, release, tvl, unit }: ProtocolBacktest): Section {
  const show = (value: bigint | undefined): string => rounded(value, unit.decimals);
  const rows = spans.map((span) => ({
    Within: formatSpan(span.withinSec),
    Instantly: show(span.instantValue),
    ...(protocol.sharedBudget && { "If nothing shared": show(span.unsharedValue) }),
    "Locks unlocked": percent(span.unlockedPpm, 1e6),
    "In all": unboundedLoss(span, "it") ?? show(span.value),
    ...(release && { "A stolen quorum adds": show(span.quorumValue) }),
  }));
  const lines = [
    tvl !== undefined && `The protocol holds ${show(tvl)}.`,
    spans.some(({ isUnbounded }) => isUnbounded) &&
      "Once locks pay, only what the protocol holds bounds the loss. Give that with --tvl.",
  ];
  const table = [Object.keys(rows[0] ?? {}), ...rows.map((row) => Object.values(row))];
  return { heading: "The most that a thief gets if nobody reacts", lines, table };
}

/** The watcher's flags that ask for these halts. */
export function haltFlags({ halts }: ProtocolBacktest): string | undefined {
  const amounts = halts?.tokens.flatMap(({ token: { token, decimals }, above }) =>
    above === undefined ? [] : `--halt-above ${token && `${token}=`}${formatAmount(above, decimals)}`,
  );
  return halts && printable([...(amounts ?? []), `--halt-window ${formatSpan(halts.windowSec)}`].join(" "));
}

function halts(result: ProtocolBacktest): Section | undefined {
  if (!result.halts) return undefined;
  const { windowSec, isSuggested } = result.halts;
  const tried = result.halts.tokens.map(({ token, ...halt }, index) => ({
    ...token,
    ...halt,
    wasRobbed: result.tokens[index]?.exploit.count,
  }));
  const rows = shown(tried).map(({ above, honestCount, exploitHaltedAfterSec: afterSec, wasRobbed, ...token }) => {
    const halted = afterSec === undefined ? "never" : `after ${formatSpan(afterSec)}`;
    const amount = above === undefined ? "none" : displayAmount(above, token.decimals);
    const value = above === undefined ? "" : rounded(worth(token, above), result.unit.decimals);
    return [nameOf(token), amount, value, countOf(honestCount), wasRobbed ? halted : "not in it"];
  });
  const lines = [
    `The watcher halts a token once this many whole tokens are locked within ${formatSpan(windowSec)}. That holds its locks.`,
    isSuggested && `Suggested, above all that honest traffic reached: ${haltFlags(result)}`,
  ];
  const table = [["Token", "Halt above", "Its value", "Honest halts", "The exploit is halted"], ...rows];
  return {
    heading: "Halting by itself",
    lines,
    table: table.map((row) => row.slice(0, result.exploit?.count ? 5 : 4)),
  };
}

function release({ release: tried, ordinary: { count }, priced, unit }: ProtocolBacktest): Section | undefined {
  if (!tried) return undefined;
  const { budget, windowSec, waitSec, isSuggested } = tried;
  if (tried.locked.count === 0) return { heading: "Early release", lines: ["No honest lock needs a release budget."] };
  const portions = {
    Locked: tried.locked,
    "Still wait, for the budget": tried.waiting,
    "  and are never released": tried.unreleased,
  };
  const rows = Object.entries(portions).map(([name, portion]) => [
    name,
    countOf(portion.count),
    percent(portion.count, count),
    percent(portion.value, priced.value),
    rounded(portion.value, unit.decimals),
  ]);
  const lines = [
    `Verifiers release an honest lock after ${formatSpan(waitSec)}, up to ${displayAmount(budget, unit.decimals)} per ${formatSpan(windowSec)}.`,
    isSuggested &&
      `Suggested, so that nine locks in ten fit at once: --release-budget ${formatAmount(budget, unit.decimals)}`,
  ];
  const header = ["Ordinary withdrawals", "Count", "By count", "By value", "Value"];
  return { heading: "Early release", lines, table: [header, ...rows] };
}

const sharesOf = ({ count, value, delayedCount, delayedValue }: Delays): string[] => [
  countOf(delayedCount),
  percent(delayedCount, count),
  percent(delayedValue, value),
];

export function tradeOff({ tradeOff: candidates, reactWithinSec, decimals }: Advice, unit: Unit): Section {
  const rows = candidates.map(({ maxDelayed, maxDelayedValue, limits, exposure, ...delays }) => [
    percent(maxDelayed, 1) + (maxDelayedValue === undefined ? "" : `, ${percent(maxDelayedValue, 1)} by value`),
    ...sharesOf(delays),
    ...[limits.lockThreshold, limits.instantBudget].map((amount) => rounded(amount, decimals)),
    formatSpan(limits.budgetWindowSec),
    rounded(exposure, decimals),
  ]);
  const lines = [
    "The best limits found for each share, as values. The loss here leaves out what locks pay.",
    !unit.isToken && `Prices move, so a recommendation uses ${percent(USED_SHARE, 1)} of the allowed delays.`,
  ];
  const loss = `Instant loss in ${formatSpan(reactWithinSec)}`;
  const header = ["Delay at most", "Delayed", "By count", "By value", "Threshold", "Budget", "Refills in", loss];
  return { heading: "The trade-off", lines, table: [header, ...rows] };
}

export function adviceSections({ result, recommendation }: ProtocolReport): Section[] {
  if (!recommendation) return [];
  const lines = ["Replace the names in capitals with addresses."];
  return [holdout(recommendation), { heading: "Configuration", lines, code: toJson(configOf(result)) }];
}

function holdout({ holdout: fitted, decimals }: Advice): Section {
  const heading = "How well such limits hold";
  if (!fitted) return { heading, lines: ["The history is too short to tell."] };
  const { lockThreshold, instantBudget, budgetWindowSec } = fitted.limits;
  const limits = `threshold ${rounded(lockThreshold, decimals)}, budget ${rounded(instantBudget, decimals)}`;
  const table = [
    ["Withdrawals", "Count", "Delayed", "By count", "By value"],
    ["Before: the fit", countOf(fitted.earlier.count), ...sharesOf(fitted.earlier)],
    ["After: the holdout", countOf(fitted.later.count), ...sharesOf(fitted.later)],
  ];
  const line = `Fitted only on the time before ${dateOf(fitted.splitTime)}: ${limits} per ${formatSpan(budgetWindowSec)}.`;
  return { heading, lines: [line], table };
}
