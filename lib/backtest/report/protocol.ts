// The report on all the tokens of a protocol.
import { printable } from "../../base/errors.ts";
import { max, sum } from "../../base/integers.ts";
import { toJson } from "../../base/json.ts";
import { formatAmount, formatDuration } from "../../base/units.ts";
import { DAY } from "../../client/config/bounds.ts";
import type { Policy, ZeremConfig } from "../../client/config/types.ts";
import { VALUE_DECIMALS, valueOf } from "../prices.ts";
import { REASONS, type ProtocolBacktest, type TokenResult, type ValueTotals } from "../protocol/backtest.ts";
import type { Protocol, TokenTraffic } from "../history/protocol.ts";
import { SEARCH_DECIMALS } from "../protocol/recommend.ts";
import type { Recommendation } from "../recommend.ts";
import { configSection, draftConfig, toPolicyConfig } from "./config.ts";
import { exactly } from "./json.ts";
import { renderPage, type Figure } from "./page.ts";
import { outflowFigure, tradeOffFigure } from "./plots.ts";
import {
  countOf,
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

export interface ProtocolReport extends TokenTraffic {
  readonly title: string;
  readonly notes: readonly string[];
  readonly protocol: Protocol;
  readonly result: ProtocolBacktest;
  /** Where the limits came from, if they were not given. Its amounts are values. */
  readonly recommendation: Recommendation | undefined;
}

const REASON_WORDS = {
  threshold: "a threshold",
  budget: "a token's budget",
  sharedBudget: "the shared budget",
  noPolicy: "having no policy",
};

const showValue = (value: bigint | undefined): string =>
  value === undefined ? "unknown" : rounded(value, VALUE_DECIMALS);
const shareOfValue = (part: bigint | undefined, whole: bigint | undefined): string =>
  part === undefined || whole === undefined ? "unknown" : percent(part, whole);

export function formatProtocolReport(report: ProtocolReport): string {
  const { recommendation } = report;
  const advice = recommendation ? [tradeOff(recommendation, SEARCH_DECIMALS), ...adviceOn(report, recommendation)] : [];
  return formatSections(resultOf(report), [overview(report), ...outcomes(report), exposure(report), ...advice]);
}

export function protocolReportToHtml(report: ProtocolReport): string {
  const { recommendation } = report;
  const advice = recommendation
    ? [
        tradeOff(recommendation, SEARCH_DECIMALS),
        tradeOffFigure(recommendation, report.result.ordinary.count, recommendation, SEARCH_DECIMALS),
        ...adviceOn(report, recommendation),
      ]
    : [];
  return renderPage(resultOf(report), overview(report), [
    ...outflowOf(report),
    ...outcomes(report),
    exposure(report),
    ...advice,
  ]);
}

/** Amounts are decimal strings in whole tokens, and values in the prices' currency. What is unknown is null. */
export function protocolReportToJson(report: ProtocolReport): string {
  const { protocol, result, recommendation, notes } = report;
  const tokens = result.tokens.map(({ token, symbol, decimals, assumed, price, ordinary, exploit }) => {
    const totals = [ordinary, exploit].map(({ amount, instantAmount, lockedAmount, ...rest }) => ({
      ...exactly(rest, VALUE_DECIMALS),
      ...exactly({ amount, instantAmount, lockedAmount }, decimals),
    }));
    const policy = policyOf(protocol, token);
    return {
      token,
      symbol: symbol?.slice(0, 100) ?? null,
      decimals: assumed ? null : decimals,
      price: price === undefined ? null : formatAmount(price, VALUE_DECIMALS),
      ...exactly({ limits: policy?.limits, schedule: policy?.schedule }, decimals),
      shares: protocol.sharedBudget?.tokens.includes(token) ?? false,
      ordinary: totals[0],
      exploit: result.exploit ? totals[1] : null,
    };
  });
  const { ordinary, exploit, exposure } = result;
  const advice = recommendation && {
    recommendation: { ...exactly(recommendation, SEARCH_DECIMALS), config: toConfig(report) },
  };
  const whole = exactly({ ordinary, exploit, exposure, sharedBudget: protocol.sharedBudget }, VALUE_DECIMALS);
  return toJson({ ...whole, tokens, ...advice, notes });
}

function policyOf({ policies }: Protocol, token: string): Policy | undefined {
  return policies.find((policy) => policy.token === token);
}

function toConfig({ protocol }: ProtocolReport): ZeremConfig {
  const policies = protocol.tokens.flatMap(({ token, decimals }) => {
    const policy = policyOf(protocol, token);
    return policy ? [toPolicyConfig(policy, decimals)] : [];
  });
  return draftConfig(policies, protocol.sharedBudget);
}

function resultOf({ result: { ordinary, exploit } }: ProtocolReport): string {
  return headline(
    { count: ordinary.lockedCount, of: ordinary.count, value: ordinary.lockedValue, ofValue: ordinary.value },
    exploit && { count: exploit.instantCount, of: exploit.count, value: exploit.instantValue, ofValue: exploit.value },
    VALUE_DECIMALS,
  );
}

function overview({ title, notes, withdrawals, protocol, result, recommendation }: ProtocolReport): Section {
  const { sharedBudget, policies } = protocol;
  const used = result.tokens.filter(({ ordinary, exploit }) => ordinary.count + exploit.count > 0);
  const unpriced = used.filter(({ price }) => price === undefined).length;
  const lines = [
    describePeriod(withdrawals, ` of ${used.length} ${used.length === 1 ? "token" : "tokens"}`),
    sharedBudget
      ? `${sharedBudget.tokens.length} of ${policies.length} policies share one budget per ${formatDuration(sharedBudget.windowSec)}`
      : "No budget is shared",
    recommendation && "Every token's limits are worth the same, so the tables give limits as values",
    unpriced > 0
      ? `Values need a price for each token, and --prices lacks ${unpriced}`
      : "Values are at the given prices",
    ...notes.map((note) => `Note: ${printable(note)}`),
  ];
  return { heading: `Backtest of ${label(title)}`, text: lines.filter(Boolean).join("\n") };
}

function outcomes({ protocol, result }: ProtocolReport): Section[] {
  const nameOf = ({ token, symbol }: TokenResult): string => {
    const isUnique = symbol !== undefined && result.tokens.filter((other) => other.symbol === symbol).length === 1;
    const name = isUnique ? label(symbol, 16) : label(token, 42);
    return policyOf(protocol, token) ? name : `${name} (always locked)`;
  };
  const reasons = ({ lockedCountBy }: ValueTotals): string | undefined => {
    const parts = REASONS.filter((reason) => lockedCountBy[reason] > 0).map(
      (reason) => `${countOf(lockedCountBy[reason])} by ${REASON_WORDS[reason]}`,
    );
    return parts.length > 0 ? `Locked: ${parts.join(", ")}.` : undefined;
  };
  const counts = ({ count, lockedCount }: ValueTotals): string[] => [countOf(count), countOf(lockedCount)];

  const { ordinary, exploit } = result;
  const delays = result.tokens.map((token) => {
    const { count, lockedCount, amount, lockedAmount } = token.ordinary;
    return [nameOf(token), ...counts(token.ordinary), percent(lockedCount, count), percent(lockedAmount, amount)];
  });
  delays.push([
    "All tokens",
    ...counts(ordinary),
    percent(ordinary.lockedCount, ordinary.count),
    shareOfValue(ordinary.lockedValue, ordinary.value),
  ]);
  const header = ["Token", "Count", "Locked", "By count", "By value"];
  const sections: Section[] = [
    { heading: "Ordinary withdrawals", text: reasons(ordinary), table: { header, rows: delays } },
  ];
  if (!exploit?.count) return sections;

  const thefts = result.tokens
    .filter((token) => token.exploit.count > 0)
    .map((token) => [
      nameOf(token),
      ...counts(token.exploit),
      rounded(token.exploit.instantAmount, token.decimals),
      showValue(token.exploit.instantValue),
    ]);
  thefts.push(["All tokens", ...counts(exploit), "", showValue(exploit.instantValue)]);
  const table = { header: ["Token", "Count", "Locked", "Paid instantly", "Its value"], rows: thefts };
  return [...sections, { heading: "The exploit", text: reasons(exploit), table }];
}

function exposure({ protocol, result }: ProtocolReport): Section {
  const rows = result.exposure.map(({ withinSec, instantValue, unsharedValue }) => [
    formatSpan(withinSec),
    ...(protocol.sharedBudget ? [showValue(instantValue)] : []),
    showValue(unsharedValue),
  ]);
  const header = ["Within", ...(protocol.sharedBudget ? ["With sharing"] : []), "Without sharing"];
  const text = "This counts instant payouts. A lock that nobody holds pays the rest after its delay.";
  return { heading: "The most that a thief gets if nobody reacts", text, table: { header, rows } };
}

function adviceOn(report: ProtocolReport, recommendation: Recommendation): Section[] {
  return [holdout(recommendation, SEARCH_DECIMALS), configSection(toConfig(report))];
}

/** The priced tokens together, against the most that can leave in one burst. Nothing if no token has a price. */
function outflowOf({ protocol, withdrawals, result }: ProtocolReport): Figure[] {
  const priced = new Map(protocol.tokens.filter(({ price }) => price !== undefined).map((each) => [each.token, each]));
  if (priced.size === 0) return [];
  const worth = (token: string, amount: bigint): bigint => {
    const { decimals = 0, price = 0n } = priced.get(token) ?? {};
    return valueOf(amount, decimals, price);
  };
  const { policies, sharedBudget } = protocol;
  const budgets = (sharing: boolean): bigint[] =>
    policies
      .filter(({ token }) => (sharedBudget?.tokens.includes(token) ?? false) === sharing)
      .map(({ token, limits }) => worth(token, limits.instantBudget));
  const figure = outflowFigure({
    withdrawals: withdrawals.map((row) => ({ ...row, amount: worth(row.token, row.amount) })),
    verdicts: result.verdicts,
    budget: budgets(true).reduce(max, 0n) + sum(budgets(false)),
    windowSec: sharedBudget?.windowSec ?? policies[0]?.limits.budgetWindowSec ?? DAY,
    decimals: VALUE_DECIMALS,
    unit: "The value",
  });
  return [figure];
}
