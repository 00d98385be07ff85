import { toJson } from "../../base/json.ts";
import { formatAmount } from "../../base/units.ts";
import { toConfig, type Report } from "./report.ts";

/** A report as JSON. Amounts are decimal strings in whole tokens; times, durations and counts are numbers. */
export function reportToJson(report: Report): string {
  const { result, recommendation, decimals, token, notes = [] } = report;
  const { limits, schedule, tvl, ordinary, exploit, exposure } = result;
  const advice = recommendation && { recommendation: { ...recommendation, config: toConfig(report) } };
  const fields = { token, decimals, limits, schedule, tvl, ordinary, exploit, exposure, ...advice, notes };
  return toJson(exactly(fields, decimals));
}

/** The same fields with no bigint in them, and with null for undefined. */
export function exactly(fields: object, decimals: number): object {
  const replace = (key: string, value: unknown): unknown => {
    if (typeof value !== "bigint") return value ?? null;
    return /(Sec|Time|Exponent|Ppm)$/.test(key) ? Number(value) : formatAmount(value, decimals);
  };
  return JSON.parse(JSON.stringify(fields, replace)) as object;
}
