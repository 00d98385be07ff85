// Plots are drawn with floating point, which is good enough for pixels. No figure in a table comes from here.
// Positions across are percentages, so that a plot fits any width and its text keeps its size.
import { formatTime } from "../../base/units.ts";
import type { Transfer } from "../history/types.ts";
import type { Candidate, Recommendation } from "../recommend.ts";
import type { Figure } from "./page.ts";
import { formatSpan, percent } from "./sections.ts";

const HEIGHT = 300;
const TOP = 8;
const BOTTOM = 260;
const SLICES = 120;

export interface Outflow {
  readonly withdrawals: readonly Transfer[];
  /** For each withdrawal, what locked it. */
  readonly verdicts: readonly (string | undefined)[];
  readonly budget: bigint;
  readonly windowSec: bigint;
  readonly decimals: number;
  readonly unit: "Tokens" | "The value";
}

/** The highest trailing outflow in a slice of time. */
interface Slice {
  ordinary: number;
  all: number;
  hasLock: boolean;
  hasExploit: boolean;
}

type Point = Pick<Candidate, "delayedCount" | "exposure">;

/** Outflow over the trailing budget window, against the budget. */
export function outflowFigure(outflow: Outflow): Figure {
  const { withdrawals, windowSec, decimals, unit } = outflow;
  const start = Number(withdrawals[0]?.time ?? 0n);
  const span = Math.max(Number(withdrawals.at(-1)?.time ?? 0n) - start, 1);
  const slices = sliceUp(outflow, start, span);
  const budget = Number(outflow.budget) / 10 ** decimals;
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
  const caption = `${unit} withdrawn in the trailing ${formatSpan(windowSec)}, on a logarithmic scale.\n${legend.join(" ")}`;
  return {
    html: `<h2>Outflow against the budget</h2><p>${caption}</p>${svg("Outflow against the budget over time", parts)}`,
  };
}

function sliceUp({ withdrawals, verdicts, windowSec, decimals }: Outflow, start: number, span: number): Slice[] {
  const slices = Array.from({ length: SLICES }, () => ({ ordinary: 0, all: 0, hasLock: false, hasExploit: false }));
  const trailing = { ordinary: 0n, all: 0n };
  const count = ({ amount, exploit }: Transfer, sign: bigint): void => {
    trailing.all += sign * amount;
    if (!exploit) trailing.ordinary += sign * amount;
  };

  let oldest = 0;
  for (const [index, row] of withdrawals.entries()) {
    count(row, 1n);
    for (let old = withdrawals[oldest]; old && old.time <= row.time - windowSec; old = withdrawals[++oldest])
      count(old, -1n);
    const slice = slices[Math.min(Math.floor(((Number(row.time) - start) / span) * SLICES), SLICES - 1)] as Slice;
    slice.ordinary = Math.max(slice.ordinary, Number(trailing.ordinary) / 10 ** decimals);
    slice.all = Math.max(slice.all, Number(trailing.all) / 10 ** decimals);
    slice.hasLock ||= !row.exploit && verdicts[index] !== undefined;
    slice.hasExploit ||= row.exploit === true;
  }
  return slices;
}

/** The least exposure that was found for each share of `count` withdrawals delayed, and where `current` stands. */
export function tradeOffFigure(searched: Recommendation, count: number, current: Point, decimals: number): Figure {
  const loss = ({ exposure }: Point): number => Number(exposure) / 10 ** decimals;
  const points = [current, ...searched.tradeOff];
  // A multiple of 2%, so that the quarters are round.
  const widest = Math.ceil(50 * Math.max(0.01, ...points.map(({ delayedCount }) => delayedCount / count))) / 50;
  const { y, grid } = logAxis(points.map(loss));
  const place = (point: Point): [number, number] => [(100 * point.delayedCount) / count / widest, y(loss(point))];

  const curve = searched.tradeOff.map(place);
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
  return { html: `<p>Instant loss in ${formatSpan(searched.reactWithinSec)}, on a logarithmic scale.</p>${plot}` };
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
