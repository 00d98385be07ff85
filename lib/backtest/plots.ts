// Plots are drawn with floating point, which is good enough for pixels. No figure in a report comes from here.
import { formatTime } from "../base/units.ts";
import type { Recommendation } from "./recommend.ts";
import { percent, type Report } from "./report.ts";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [880, 340, 64, 856, 16, 300];
const BUCKETS = 264;

type Scale = (value: number) => number;

/** Outflow over the trailing budget window, at its highest in each slice of time, against the budget. */
export function outflowPlot({ withdrawals, result, decimals }: Report): string {
  const tokens = (amount: bigint): number => Number(amount) / 10 ** decimals;
  const start = Number(withdrawals[0]?.time ?? 0n);
  const span = Math.max(Number(withdrawals.at(-1)?.time ?? 0n) - start, 1);

  const buckets = Array.from({ length: BUCKETS }, () => ({ ordinary: 0, all: 0, locked: false }));
  const trailing = { ordinary: 0n, all: 0n };
  const count = ({ amount, exploit }: Report["withdrawals"][number], sign: bigint): void => {
    trailing.all += sign * amount;
    if (!exploit) trailing.ordinary += sign * amount;
  };
  let oldest = 0;
  for (const [index, row] of withdrawals.entries()) {
    count(row, 1n);
    for (
      let old = withdrawals[oldest];
      old && old.time <= row.time - result.limits.budgetWindowSec;
      old = withdrawals[++oldest]
    )
      count(old, -1n);
    const bucket = buckets[Math.min(Math.floor(((Number(row.time) - start) / span) * BUCKETS), BUCKETS - 1)];
    if (!bucket) continue;
    bucket.ordinary = Math.max(bucket.ordinary, tokens(trailing.ordinary));
    bucket.all = Math.max(bucket.all, tokens(trailing.all));
    bucket.locked ||= !row.exploit && result.outcomes[index] !== undefined;
  }

  const budget = tokens(result.limits.instantBudget);
  const { y, grid } = logAxis([budget, ...buckets.map(({ all }) => all)]);
  const width = (RIGHT - LEFT) / BUCKETS;
  const bar = (kind: string, index: number, value: number): string =>
    value > 0
      ? `<rect class="${kind}" x="${LEFT + index * width}" y="${y(value)}" width="${width - 0.5}" height="${(BOTTOM - y(value)).toFixed(1)}"/>`
      : "";
  const bars = buckets.map(
    ({ ordinary, all, locked }, index) =>
      (all > ordinary ? bar("exploit", index, all) : "") + bar(locked ? "locked" : "ordinary", index, ordinary),
  );
  const dates = [0, 0.25, 0.5, 0.75, 1].map((share) => {
    const text = formatTime(BigInt(Math.round(start + share * span)))
      .slice(0, span < 4 * 86_400 ? 16 : 10)
      .replace("T", " ");
    return label(LEFT + share * (RIGHT - LEFT), BOTTOM + 20, text, share === 1 ? "end" : "middle");
  });
  const line = `<path class="limit" d="M${LEFT} ${y(budget)}H${RIGHT}"/>`;
  return svg("Outflow against the budget over time", [grid, ...bars, line, ...dates]);
}

/** The least exposure that was found for each share of delayed withdrawals, and where the limits in use stand. */
export function tradeOffPlot({ result, decimals }: Report, { tradeOff }: Recommendation): string {
  const { count, lockedCount } = result.ordinary;
  const point = (delayed: number, exposure: bigint): [number, number] => [
    delayed / count,
    Number(exposure) / 10 ** decimals,
  ];
  const curve = tradeOff.map(({ delayedCount, exposure }) => point(delayedCount, exposure));
  const current = point(lockedCount, result.exposure.at(-1)?.instantAmount ?? 0n);

  // A multiple of 2%, so that the quarters are round.
  const widest = Math.ceil(50 * Math.max(0.01, current[0], ...curve.map(([share]) => share))) / 50;
  const x: Scale = (share) => round(LEFT + 16 + (share / widest) * (RIGHT - LEFT - 32));
  const { y, grid } = logAxis([current, ...curve].map(([, exposure]) => exposure));
  return svg("Exposure against the share of withdrawals delayed", [
    grid,
    `<polyline class="curve" points="${curve.map(([share, exposure]) => `${x(share)},${y(exposure)}`).join(" ")}"/>`,
    ...curve.map(([share, exposure]) => `<circle class="ordinary" cx="${x(share)}" cy="${y(exposure)}" r="4"/>`),
    `<circle class="locked" cx="${x(current[0])}" cy="${y(current[1])}" r="7"/>`,
    label(x(current[0]), y(current[1]) - 14, "these limits", current[0] > widest / 2 ? "end" : "start"),
    ...[0, 0.25, 0.5, 0.75, 1].map((part) => label(x(part * widest), BOTTOM + 20, percent(part * widest, 1), "middle")),
    label((LEFT + RIGHT) / 2, HEIGHT - 2, "ordinary withdrawals delayed", "middle"),
  ]);
}

/** A logarithmic axis of at most six decades. Smaller values sit on its floor. */
function logAxis(values: number[]): { y: Scale; grid: string } {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  const top = Math.floor(Math.max(...logs, -18)) + 1;
  const bottom = Math.max(Math.min(Math.ceil(Math.min(...logs)) - 1, top - 1), top - 6);
  const y: Scale = (value) =>
    round(BOTTOM - (Math.max(Math.log10(value) - bottom, 0) / (top - bottom)) * (BOTTOM - TOP));
  const ticks = Array.from({ length: top - bottom + 1 }, (_, index) => 10 ** (bottom + index));
  const grid = ticks.map(
    (tick) =>
      `<path class="grid" d="M${LEFT} ${y(tick)}H${RIGHT}"/>${label(LEFT - 8, y(tick) + 4, compact(tick), "end")}`,
  );
  return { y, grid: grid.join("") };
}

const round = (value: number): number => Math.round(value * 10) / 10;
const compact = (value: number): string =>
  value.toLocaleString("en-US", {
    notation: value < 1e15 && value >= 1e-4 ? "compact" : "scientific",
    maximumSignificantDigits: 3,
  });
const label = (x: number, y: number, text: string, anchor: string): string =>
  `<text x="${x}" y="${y}" text-anchor="${anchor}">${text}</text>`;
const svg = (title: string, parts: string[]): string =>
  `<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}">${parts.join("")}</svg>`;
