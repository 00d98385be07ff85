import type { Section } from "./sections.ts";

const STYLE = `
:root { color-scheme: light dark; --line: #8884; --ordinary: #4c86c6; --locked: #e39b1b; --exploit: #d1435b }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 880px; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.5rem; line-height: 1.3 } h2 { font-size: 1.1rem; margin: 2rem 0 .5rem }
h1, h2, p { overflow-wrap: anywhere } p { margin: .3rem 0 }
.warning { border-left: 4px solid var(--exploit); background: #d1435b18; padding: .5rem .75rem; margin: .75rem 0 }
.scroll, pre { overflow-x: auto } pre { border: 1px solid var(--line); padding: .75rem }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { border-bottom: 1px solid var(--line); padding: .3rem 0 .3rem .8rem; text-align: right; vertical-align: bottom }
th:first-child, td:first-child { text-align: left; padding-left: 0; white-space: pre-wrap }
td:first-child { overflow-wrap: anywhere; min-width: 4em }
figure { margin: 1.5rem 0 0; padding: 0 .75rem 0 2.75rem } .key { white-space: nowrap; margin-right: 1em }
svg { width: 100%; font-size: 12px; overflow: visible } text { fill: currentColor }
.grid { stroke: var(--line) } .limit { stroke: currentColor; stroke-dasharray: 6 4 }
.curve { stroke: var(--ordinary); stroke-width: 2 }
.ordinary { fill: var(--ordinary); color: var(--ordinary) } .locked { fill: var(--locked); color: var(--locked) }
.exploit { fill: var(--exploit); color: var(--exploit) } text.exploit { font-weight: bold }
@media (max-width: 520px) {
  h1 { font-size: 1.2rem } table, pre { font-size: 12px } th, td { padding-left: .4rem } .wide { display: none }
}`;

const escape = (text: string): string => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

/** @param parts A string among them is a plot, whose HTML is made of numbers and fixed words alone. */
export function renderPage(
  summary: string,
  warnings: string[],
  overview: Section,
  parts: (Section | string)[],
): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${escape(overview.heading)}</title>
<style>${STYLE}</style>
<h1>${escape(summary)}</h1>
${warnings.map((warning) => `<p class="warning"><strong>Warning:</strong> ${escape(warning)}.</p>`).join("")}
${[overview, ...parts].map((part) => (typeof part === "string" ? part : render(part))).join("\n")}
</html>
`;
}

function render({ heading, lines = [], table, code }: Section): string {
  const row = (cells: string[], index: number): string =>
    `<tr>${cells.map((cell) => (index === 0 ? `<th>${escape(cell)}</th>` : `<td>${escape(cell)}</td>`)).join("")}</tr>`;
  return [
    `<h2>${escape(heading)}</h2>`,
    ...lines.map((line) => (line ? `<p>${escape(line)}</p>` : "")),
    table && `<div class="scroll"><table>${table.map(row).join("")}</table></div>`,
    code && `<pre>${escape(code)}</pre>`,
  ].join("");
}
