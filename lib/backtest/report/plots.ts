// Plots are drawn with floating point, which is good enough for pixels. No figure in a table comes from here.
// Positions across are percentages, so that a plot fits any width and its text keeps its size.
import { max, sum } from "../../base/integers.ts";
import { formatTime } from "../../base/units.ts";
import { DAY } from "../../client/config/bounds.ts";
import type { ProtocolBacktest } from "../backtest.ts";
import type { Transfer } from "../history/types.ts";
import { lookUp, worth, type RuledToken } from "../tokens.ts";
import type { ProtocolReport } from "./sections.ts";
import { formatSpan, percent } from "./words.ts";

const HEIGHT = 300;
const TOP = 8;
const BOTTOM = 260;
const SLICES = 120;

/** The highest trailing outflow in a slice of time. */
interface Slice {
  ordinary: number;
  all: number;
  hasLock: boolean;
  hasExploit: boolean;
}

/** The value withdrawn in the trailing window, against the most that can leave in one burst. Empty without prices. */
export function outflowFigure(report: ProtocolReport): string {
  const { tokens, protocol, unit } = report.result;
  if (tokens.every(({ unitPrice }) => unitPrice === undefined)) return "";
  const windowSec = protocol.sharedBudget?.windowSec ?? protocol.policies[0]?.limits.budgetWindowSec ?? DAY;
  const budgets = (sharing: boolean): bigint[] =>
    tokens
      .filter(({ shares }) => shares === sharing)
      .map((each) => worth(each, each.limits?.instantBudget ?? 0n) ?? 0n);
  const budget = Number(budgets(true).reduce(max, 0n) + sum(budgets(false))) / 10 ** unit.decimals;

  const start = Number(report.withdrawals[0]?.time ?? 0n);
  const span = Math.max(Number(report.withdrawals.at(-1)?.time ?? 0n) - start, 1);
  const slices = sliceUp(report, windowSec, start, span);
  const { y, grid } = logAxis([budget, ...slices.map(({ all }) => all)]);

  const width = 100 / SLICES;
  const bar = (kind: string, index: number, value: number): string =>
    value > 0
      ? `<rect class="${kind}" x="${round(index * width)}%" y="${y(value)}" width="${round(0.85 * width)}%" height="${round(BOTTOM - y(value))}"/>`
      : "";
  const bars = slices.map(
    ({ ordinary, all, hasLock, hasExploit }, index) =>
      (hasExploit ? bar("exploit", index, all) : "") + bar(hasLock ? "locked" : "ordinary", index, ordinary),
  );
  const dates = [0, 25, 50, 75, 100].map((x) => {
    const time = formatTime(BigInt(Math.round(start + (x / 100) * span)));
    const text = span < 4 * 86_400 ? time.slice(5, 16).replace("T", " ") : time.slice(0, 10);
    return label(x, BOTTOM + 20, text, x === 0 ? "start" : x === 100 ? "end" : "middle", x % 50 === 0 ? "" : "wide");
  });

  const key = (kind: string, text: string): string => `<span class="key"><span class="${kind}">■</span> ${text}</span>`;
  const legend = [
    key("ordinary", "ordinary"),
    key("locked", "some were locked"),
    '<span class="key">- - the budget</span>',
  ];
  const parts = [grid, ...bars, line("limit", [0, y(budget)], [100, y(budget)]), ...dates];

  // An exploit takes hours of a history of months, and would be a sliver that is easy to miss.
  const peak = Math.max(...slices.map(({ all, hasExploit }) => (hasExploit ? all : 0)));
  if (peak > 0) {
    const x = (slices.findIndex(({ all, hasExploit }) => hasExploit && all === peak) + 0.4) * width;
    parts.push(
      dot("exploit", x, y(peak), 6),
      label(x, y(peak) - 12, `with the exploit: ${compact(peak)}`, x > 50 ? "end" : "start", "exploit"),
    );
    legend.splice(2, 0, key("exploit", "the exploit"));
  }
  const caption = `The value withdrawn in the trailing ${formatSpan(windowSec)}, on a logarithmic scale.<br>${legend.join(" ")}`;
  return `<h2>Outflow against the budget</h2><p>${caption}</p>${svg("Outflow against the budget over time", parts)}`;
}

function sliceUp({ withdrawals, result }: ProtocolReport, windowSec: bigint, start: number, span: number): Slice[] {
  const tokenOf = lookUp(result.tokens);
  const slices = Array.from({ length: SLICES }, () => ({ ordinary: 0, all: 0, hasLock: false, hasExploit: false }));
  const trailing = { ordinary: 0n, all: 0n };
  const count = (row: Transfer, sign: bigint): void => {
    const value = sign * (worth(tokenOf(row) as RuledToken, row.amount) ?? 0n);
    trailing.all += value;
    if (!row.exploit) trailing.ordinary += value;
  };

  let oldest = 0;
  for (const [index, row] of withdrawals.entries()) {
    count(row, 1n);
    for (let old = withdrawals[oldest]; old && old.time <= row.time - windowSec; old = withdrawals[++oldest])
      count(old, -1n);
    const slice = slices[Math.min(Math.floor(((Number(row.time) - start) / span) * SLICES), SLICES - 1)] as Slice;
    slice.ordinary = Math.max(slice.ordinary, Number(trailing.ordinary) / 10 ** result.unit.decimals);
    slice.all = Math.max(slice.all, Number(trailing.all) / 10 ** result.unit.decimals);
    // A token with no price has no bar, and is often spam.
    slice.hasLock ||= !row.exploit && result.outcomes[index] !== undefined && tokenOf(row)?.unitPrice !== undefined;
    slice.hasExploit ||= row.exploit === true;
  }
  return slices;
}

/** The least exposure that was found for each share of the withdrawals delayed, and where these limits stand. */
export function tradeOffFigure(
  searched: NonNullable<ProtocolReport["recommendation"]>,
  result: ProtocolBacktest,
): string {
  const { instantValue = 0n } = result.exposure.find(({ withinSec }) => withinSec === searched.reactWithinSec) ?? {};
  const current = {
    share: result.priced.lockedCount / result.priced.count,
    loss: Number(instantValue) / 10 ** result.unit.decimals,
  };
  const found = searched.tradeOff.map(({ delayedCount, count, exposure }) => ({
    share: delayedCount / count,
    loss: Number(exposure) / 10 ** searched.decimals,
  }));
  // A multiple of 2%, so that the quarters are round.
  const widest = Math.ceil(50 * Math.max(0.01, ...[current, ...found].map(({ share }) => share))) / 50;
  const { y, grid } = logAxis([current, ...found].map(({ loss }) => loss));
  const place = ({ share, loss }: typeof current): [number, number] => [(100 * share) / widest, y(loss)];

  const curve = found.map(place);
  const [x, height] = place(current);
  const plot = svg("Exposure against the share of withdrawals delayed", [
    grid,
    ...curve.slice(1).map((end, index) => line("curve", curve[index] ?? end, end)),
    ...curve.map(([across, down]) => dot("ordinary", across, down, 4)),
    dot("locked", x, height, 7),
    label(x, height - 14, "these limits", x > 50 ? "end" : "start"),
    ...[0, 25, 50, 75, 100].map((across) => label(across, BOTTOM + 20, percent(across * widest, 100), "middle")),
    label(50, HEIGHT - 2, "ordinary withdrawals delayed", "middle"),
  ]);
  return `<p>Instant loss in ${formatSpan(searched.reactWithinSec)}, on a logarithmic scale.</p>${plot}`;
}

/** A logarithmic axis of at most six decades. Smaller values sit on its floor. */
function logAxis(values: number[]): { y: (value: number) => number; grid: string } {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  const top = Math.floor(Math.max(...logs, -18)) + 1;
  const bottom = Math.max(Math.min(Math.ceil(Math.min(...logs)) - 1, top - 1), top - 6);
  const y = (value: number): number =>
    round(BOTTOM - (Math.max(Math.log10(value) - bottom, 0) / (top - bottom)) * (BOTTOM - TOP));
  const ticks = Array.from({ length: top - bottom + 1 }, (_, index) => 10 ** (bottom + index));
  const grid = ticks.map(
    (tick) =>
      `${line("grid", [0, y(tick)], [100, y(tick)])}<text x="-8" y="${y(tick) + 4}" text-anchor="end">${compact(tick)}</text>`,
  );
  return { y, grid: grid.join("") };
}

const round = (value: number): number => Math.round(value * 100) / 100;
const compact = (value: number): string =>
  value.toLocaleString("en-US", {
    notation: value < 1e15 && value >= 1e-4 ? "compact" : "scientific",
    maximumSignificantDigits: 3,
  });
const line = (kind: string, [x1, y1]: [number, number], [x2, y2]: [number, number]): string =>
  `<line class="${kind}" x1="${round(x1)}%" y1="${y1}" x2="${round(x2)}%" y2="${y2}"/>`;
const dot = (kind: string, x: number, y: number, radius: number): string =>
  `<circle class="${kind}" cx="${round(x)}%" cy="${y}" r="${radius}"/>`;
const label = (x: number, y: number, text: string, anchor: string, kind: string = ""): string =>
  `<text class="${kind}" x="${round(x)}%" y="${round(y)}" text-anchor="${anchor}">${text}</text>`;
const svg = (title: string, parts: string[]): string =>
  `<figure><svg height="${HEIGHT}" role="img" aria-label="${title}">${parts.join("")}</svg></figure>`;
