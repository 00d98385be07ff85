// Draws docs/unlock-curves.svg with the calculator: node scripts/plot-curves.ts
import { writeFileSync } from "node:fs";
import { amountDue, unlockCurve } from "../lib/math/curve.ts";

// One second is one pixel across, and one unit of the balance one pixel up.
const [DELAY, PERIOD, WIDTH, HEIGHT] = [140n, 360n, 560, 200];
const COLOURS = { 0: "#8a8a8a", 1: "#4c86c6", 2: "#e39b1b", 4: "#d1435b" };

const text = (x: number, y: number, content: string, attributes: string = 'text-anchor="middle"'): string =>
  `<text x="${x}" y="${y}" ${attributes}>${content}</text>`;

const curves = Object.entries(COLOURS).flatMap(([exponent, colour], index) => {
  const curve = unlockCurve({ unlockDelaySec: DELAY, unlockPeriodSec: PERIOD, unlockExponent: BigInt(exponent) }, 0n);
  const times = [0, Number(DELAY) - 1, ...Array.from({ length: 37 }, (_, step) => Number(DELAY) + 10 * step), WIDTH];
  const points = times.map(
    (time) => `${time},${HEIGHT - Number(amountDue(curve, BigInt(HEIGHT * 100), BigInt(time))) / 100}`,
  );
  return [
    `<polyline fill="none" stroke="${colour}" stroke-width="2" points="${points.join(" ").replace(/(\.\d\d)\d+/g, "$1")}"/>`,
    text(16, 20 + 20 * index, `exponent ${exponent}`, `fill="${colour}"`),
  ];
});

const lines = [
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="-60 -20 640 260" font-family="sans-serif" font-size="13">',
  '<rect x="-60" y="-20" width="640" height="260" fill="white"/>',
  `<path d="M0 0V${HEIGHT}H${WIDTH}" fill="none" stroke="#444"/>`,
  ...curves,
  text(-8, 5, "100%", 'text-anchor="end"'),
  text(-8, HEIGHT + 5, "0%", 'text-anchor="end"'),
  text(0, HEIGHT + 22, "locked"),
  text(Number(DELAY), HEIGHT + 22, "unlockStart"),
  text(Number(DELAY + PERIOD), HEIGHT + 22, "unlockEnd"),
  "</svg>",
];
writeFileSync(new URL("../docs/unlock-curves.svg", import.meta.url), `${lines.join("\n")}\n`);
