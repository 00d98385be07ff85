import { formatAmount } from "../../base/units.ts";
import { DAY } from "../../client/config/bounds.ts";
import { SPANS } from "../backtest.ts";
import { VALUE_DECIMALS } from "../prices.ts";
import { ONLY_TOKEN, type RuledToken, type Unit } from "../tokens.ts";
import { configOf } from "./config.ts";
import { summaryOf, unboundedLoss, warningsOf } from "./findings.ts";
import { haltFlags, largestDelayed, type ProtocolReport } from "./sections.ts";

export function fieldsOf(report: ProtocolReport): object {
  const { result, recommendation: found, notes = [] } = report;
  const { protocol, unit, tvl, reactWithinSec = DAY, ordinary, priced, exploit, halts, release } = result;
  const { defaultSchedule, sharedBudget } = protocol;
  const ofToken = ({ token, ...fields }: { token: RuledToken }): object =>
    exactly({ token: token.token || token.symbol, ...fields }, token.decimals, unit);

  const tokens = result.tokens.map((token) => {
    const { limits, price, shares, ordinary } = token;
    const symbol = token.symbol?.slice(0, 100);
    const known = { symbol, decimals: token.assumed ? null : token.decimals, ...exactly({ price }, VALUE_DECIMALS) };
    const rules = { limits, schedule: limits && token.schedule, shares };
    return ofToken({ token, ...known, ...rules, ...{ ordinary, exploit: exploit && token.exploit } });
  });
  const exposure = result.exposure.map((span) => ({ ...span, unbounded: unboundedLoss(span, "it") }));
  // The form for one token keeps each of its three spans in its place.
  if (protocol.tokens[0]?.token === ONLY_TOKEN)
    exposure.sort((a, b) => Number(SPANS.includes(b.withinSec)) - Number(SPANS.includes(a.withinSec)));

  const whole = { tvl, reactWithinSec, ordinary, priced, exploit, exposure, sharedBudget, defaultSchedule, release };
  return {
    summary: summaryOf(report),
    warnings: warningsOf(report),
    ...exactly(whole, unit.decimals, unit),
    ...(unit.isToken && tokens[0]),
    tokens,
    largestDelayed: largestDelayed(result).map(ofToken),
    halts: halts ? exactly({ ...halts, tokens: halts.tokens.map(ofToken), flags: haltFlags(result) }, 0) : null,
    ...(found && { recommendation: { ...exactly(found, found.decimals), config: configOf(result) } }),
    notes,
  };
}

/**
 * The same fields with no bigint in them, and with null for undefined.
 * @param unit What its values are in. If that is a token, `amount` has the figure and `value` is unknown, unless it is 0.
 */
function exactly(fields: object, decimals: number, unit?: Unit): object {
  const entries = Object.entries(fields).flatMap(([key, field]: [string, unknown]): [string, unknown][] => {
    const isValue = unit !== undefined && /value$/i.test(key);
    let plain = field ?? null;
    if (typeof field === "object" && field !== null) plain = exactly(field, decimals, unit);
    if (typeof field === "bigint") {
      const isNumber = /(sec|time|exponent|ppm)$/i.test(key);
      plain = isNumber ? Number(field) : formatAmount(field, isValue ? unit.decimals : decimals);
    }
    if (!isValue || !unit.isToken) return [[key, plain]];
    return [
      [key, field === 0n ? plain : null],
      [key.replace("value", "amount").replace("Value", "Amount"), plain],
    ];
  });
  return Array.isArray(fields) ? entries.map(([, plain]) => plain) : Object.fromEntries(entries);
}
