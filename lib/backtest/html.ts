import { formatDuration } from "../base/units.ts";
import { outflowPlot, tradeOffPlot } from "./plots.ts";
import { recommend, type RecommendOptions } from "./recommend.ts";
import { sections, tradeOff, type Report, type Section } from "./report.ts";

const STYLE = `
:root { color-scheme: light dark; --line: #8884; --ordinary: #4c86c6; --locked: #e39b1b; --exploit: #d1435b }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 880px; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.5rem } h2 { font-size: 1.1rem; margin: 2rem 0 .5rem } h1, p { overflow-wrap: anywhere; white-space: pre-line }
.scroll, pre { overflow-x: auto } pre { border: 1px solid var(--line); padding: .75rem }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { border-bottom: 1px solid var(--line); padding: .3rem .6rem; text-align: right; white-space: pre }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
svg { width: 100%; font-size: 12px } text { fill: currentColor }
.grid { stroke: var(--line) } .limit { stroke: currentColor; stroke-dasharray: 6 4 }
.curve { fill: none; stroke: var(--ordinary); stroke-width: 2 }
.ordinary { fill: var(--ordinary); color: var(--ordinary) } .locked { fill: var(--locked); color: var(--locked) }
.exploit { fill: var(--exploit); color: var(--exploit) }`;

const escape = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

/** One self-contained page, with no script and nothing to fetch. */
export function reportToHtml(report: Report, options: Pick<RecommendOptions, "onProgress"> = {}): string {
  const { limits, ordinary, exploit } = report.result;
  const [overview, outcomes, exposure, , ...advice] = sections(report);
  const key = (kind: string, text: string): string => `<span class="${kind}">■</span> ${text}`;
  const legend = [
    key("ordinary", "ordinary"),
    key("locked", "an ordinary withdrawal was locked"),
    ...(exploit?.count ? [key("exploit", "exploit")] : []),
    "- - the budget",
  ];

  // The page shows the trade-off even for limits that were given, which takes a search.
  const { budgetWindowSec, inflowCreditSec } = limits;
  const { withdrawals, deposits } = report;
  const searched =
    report.recommendation ??
    (ordinary.count > 0
      ? recommend({ withdrawals, deposits, budgetWindowSec, inflowCreditSec, maxDelayed: 0.01, ...options })
      : undefined);

  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${escape(overview?.heading ?? "")}</title>
<style>${STYLE}</style>
${render(overview, "h1")}
${render(outcomes)}
<h2>Outflow against the budget</h2>
<p>Tokens withdrawn in the trailing ${formatDuration(budgetWindowSec)}, on a logarithmic scale.\n${legend.join(" &nbsp; ")}</p>
${outflowPlot(report)}
${render(exposure)}
${searched ? `${render(tradeOff(searched, report.decimals))}<p>Instant loss in 24 hours, on a logarithmic scale.</p>${tradeOffPlot(report, searched)}` : ""}
${advice.map((section) => render(section)).join("\n")}
</html>
`;
}

function render(section: Section | undefined, level: string = "h2"): string {
  if (!section) return "";
  const { heading, text, table, code } = section;
  const row = (cells: string[], tag: string): string =>
    `<tr>${cells.map((cell) => `<${tag}>${escape(cell)}</${tag}>`).join("")}</tr>`;
  return [
    `<${level}>${escape(heading)}</${level}>`,
    text && `<p>${escape(text)}</p>`,
    table &&
      `<div class="scroll"><table>${row(table.header, "th")}${table.rows.map((cells) => row(cells, "td")).join("")}</table></div>`,
    code && `<pre>${escape(code)}</pre>`,
  ].join("");
}
