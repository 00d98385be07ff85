import { readFileSync } from "node:fs";
import { expect } from "chai";
import { backtest, formatReport, readHistory, recommend, reportToJson, toConfig } from "../../lib/backtest/index.ts";
import { range } from "../support/chain.ts";
import { useFolder, zerem } from "../support/cli.ts";

/** What the last release printed with `--json`, by the flags that it was given. */
const RELEASED = JSON.parse(readFileSync(new URL("released.json", import.meta.url), "utf8"));

const [USD, GOLD] = ["11", "22"].map((byte) => `0x${byte.repeat(20)}`);
const rows = range(0, 60).map((index) => {
  const dollars = index % 25 === 7 ? 5_000 + index : 100.5 + ((index * 37) % 400);
  return `${1_700_000_000 + index * 4_000},${index % 3 ? `${USD},${dollars}` : `${GOLD},${dollars / 2_000}`},${index > 55}`;
});
const policies = [
  { token: USD, decimals: 6, lockThreshold: 1_000, instantBudget: 2_000, inflowCredit: "1h" },
  { token: GOLD, decimals: 8, lockThreshold: 1, instantBudget: 1, unlockDelay: "2h" },
];
const FILES = {
  "all.csv": ["time,token,amount,exploit", ...rows].join("\n"),
  "usd.csv": ["time,token,amount,exploit", ...rows.filter((row) => row.includes(USD))].join("\n"),
  "in.csv": `time,token,amount\n1700100000,${USD},700.5`,
  "prices.csv": `token,symbol,decimals,price\n${USD},USD,6,1\n${GOLD},AU,8,2000.5`,
  "all.json": JSON.stringify({ policies, sharedBudget: { window: "12h" } }),
  "usd.json": JSON.stringify({ policies: policies.slice(0, 1) }),
};

/** What `value` has in the places that `shape` has. A list may have grown at its end. */
function inShapeOf(shape, value) {
  if (typeof shape !== "object" || shape === null) return value;
  const entries = Object.entries(shape).map(([key, part]) => [key, inShapeOf(part, value?.[key])]);
  return Array.isArray(shape) ? entries.map(([, part]) => part) : Object.fromEntries(entries);
}

describe("the backtest's released forms", () => {
  const file = useFolder();

  for (const [flags, released] of Object.entries(RELEASED)) {
    it(`keep every field of ${flags}`, async () => {
      const words = flags.split(" ").map((word) => (word in FILES ? file(word, FILES[word]) : word));
      expect(inShapeOf(released, (await zerem(["backtest --json", words])).json())).to.deep.equal(released);
    });
  }

  it("still make a report of one token's `backtest` and `recommend`", async () => {
    const released = RELEASED["usd.csv --decimals 6 --recommend --max-delayed 5% --react-within 2h"];
    const { transfers: withdrawals, token } = await readHistory(Buffer.from(FILES["usd.csv"]), { decimals: 6 });
    const recommendation = recommend({ withdrawals, maxDelayed: 0.05, reactWithinSec: 7_200n });
    const result = backtest({ withdrawals, limits: recommendation.limits });
    const report = { title: "usd.csv", decimals: 6, token, notes: released.notes, withdrawals, result, recommendation };

    expect(inShapeOf(released, JSON.parse(reportToJson(report)))).to.deep.equal(released);
    expect(toConfig(report)).to.deep.include(released.recommendation.config);
    expect(formatReport(report)).to.contain(`40 withdrawals of ${USD}`);
  });
});
