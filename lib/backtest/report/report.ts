// One report, in each of its forms. They take a protocol's, or one token's.
import { ZeremInputError } from "../../base/errors.ts";
import { toJson } from "../../base/json.ts";
import { formatTable } from "../../base/table.ts";
import type { ZeremConfig } from "../../client/config/types.ts";
import { asProtocolReport, type Report } from "../one-token.ts";
import { recommendProtocol } from "../search/protocol.ts";
import type { RecommendOptions } from "../search/recommend.ts";
import { configOf } from "./config.ts";
import { summaryOf, warningsOf } from "./findings.ts";
import { fieldsOf } from "./json.ts";
import { renderPage } from "./page.ts";
import { outflowFigure, tradeOffFigure } from "./plots.ts";
import { addresses, adviceSections, overview, resultSections, tradeOff, type ProtocolReport } from "./sections.ts";

const wrap = (text: string): string => text.replace(/(\S.{0,119})(?: |$)/g, "$1\n").trimEnd();

/** For a terminal. */
export function formatReport(given: Report | ProtocolReport): string {
  const report = asProtocolReport(given);
  const searched = report.recommendation ? [tradeOff(report.recommendation, report.result.unit)] : [];
  const sections = [overview(report), ...resultSections(report), ...searched, ...adviceSections(report)];
  const blocks = sections.map(({ heading, lines = [], table: [header, ...rows] = [], code }) => {
    const columns = header && formatTable(header, rows, [...header.keys()].slice(1));
    return [heading, ...lines, columns, code].filter(Boolean).join("\n");
  });
  const findings = [summaryOf(report), ...warningsOf(report).map((warning) => `Warning: ${warning}.`)];
  return [...findings.map(wrap), ...blocks].join("\n\n");
}

/** Amounts and values are decimal strings, and times, durations and counts are numbers. What is unknown is null. */
export function reportToJson(report: Report | ProtocolReport): string {
  return toJson(fieldsOf(asProtocolReport(report)));
}

/** A configuration for `deployZerem` or `zerem deploy`, once the names in capitals are replaced by addresses. */
export function toConfig(report: Report | ProtocolReport): ZeremConfig {
  return configOf(asProtocolReport(report).result);
}

/** One self-contained page, with no script and nothing to fetch. */
export function reportToHtml(
  given: Report | ProtocolReport,
  options: Pick<RecommendOptions, "onProgress"> = {},
): string {
  const report = asProtocolReport(given);
  const searched = report.recommendation ?? searchBeside(report, options);
  return renderPage(summaryOf(report), warningsOf(report), overview(report), [
    outflowFigure(report),
    ...resultSections(report),
    ...(searched ? [tradeOff(searched, report.result.unit), tradeOffFigure(searched, report.result)] : []),
    ...adviceSections(report),
    ...addresses(report.result),
  ]);
}

/** The page shows the trade-off even for limits that were given, unless prices or withdrawals are lacking for it. */
function searchBeside(report: ProtocolReport, options: Partial<RecommendOptions>): ProtocolReport["recommendation"] {
  const { protocol, reactWithinSec, unit } = report.result;
  const { budgetWindowSec, inflowCreditSec } = (unit.isToken && protocol.policies[0]?.limits) || {};
  const search = { ...options, protocol, reactWithinSec, budgetWindowSec, inflowCreditSec, maxDelayed: 0.01 };
  try {
    return recommendProtocol({ ...report, ...search }).recommendation;
  } catch (error) {
    if (error instanceof ZeremInputError) return undefined;
    throw error;
  }
}
