import { instantExposure } from "../exposure.ts";
import { recommend, type RecommendOptions } from "../recommend.ts";
import { renderPage, type Figure } from "./page.ts";
import { outflowFigure, tradeOffFigure } from "./plots.ts";
import { adviceOn, exposure, outcomes, overview, resultOf, type Report } from "./report.ts";
import { tradeOff, type Section } from "./sections.ts";

/** One self-contained page, with no script and nothing to fetch. */
export function reportToHtml(report: Report, options: Pick<RecommendOptions, "onProgress"> = {}): string {
  const { withdrawals, decimals, result } = report;
  const outflow = outflowFigure({
    withdrawals,
    verdicts: result.outcomes,
    budget: result.limits.instantBudget,
    windowSec: result.limits.budgetWindowSec,
    decimals,
    unit: "Tokens",
  });
  const parts = [outflow, outcomes(report), exposure(report), ...tradeOffOf(report, options), ...adviceOn(report)];
  return renderPage(resultOf(report), overview(report), parts);
}

/** The page shows the trade-off even for limits that were given, which takes a search. */
function tradeOffOf(report: Report, options: Pick<RecommendOptions, "onProgress">): (Section | Figure)[] {
  const { withdrawals, deposits, decimals } = report;
  const { limits, ordinary } = report.result;
  if (ordinary.count === 0) return [];

  const { budgetWindowSec, inflowCreditSec } = limits;
  const searched =
    report.recommendation ??
    recommend({ withdrawals, deposits, budgetWindowSec, inflowCreditSec, maxDelayed: 0.01, ...options });
  const current = {
    delayedCount: ordinary.lockedCount,
    exposure: instantExposure(report, limits, searched.reactWithinSec),
  };
  return [tradeOff(searched, decimals), tradeOffFigure(searched, ordinary.count, current, decimals)];
}
