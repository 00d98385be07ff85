import { readFileSync } from "node:fs";
import { expect } from "chai";
import * as fc from "fast-check";
import { backtestProtocol, reportToHtml } from "../../lib/backtest/index.ts";
import { protocolOfOne } from "../../lib/backtest/tokens.ts";
import { HaltTally } from "../../lib/keeper/actions/halt-tally.ts";
import { forAll } from "../support/arbitraries.ts";
import { range } from "../support/chain.ts";
import { useFolder, zerem } from "../support/cli.ts";

const [HOUR, DAY] = [3_600n, 86_400n];
const [USD, GOLD, SPAM] = ["11", "22", "33"].map((byte) => `0x${byte.repeat(20)}`);
const START = 1_700_000_000;

describe("a backtest of an incident", () => {
  const file = useFolder();
  const history = (...rows) => {
    const lines = rows.map(([time, token, amount, exploit = "no"]) => [START + time, token, amount, exploit].join());
    return file("history.csv", ["time,token,amount,exploit", ...lines].join("\n"));
  };
  const prices = () => ["--prices", file("p.csv", `token,symbol,decimals,price\n${USD},USD,6,1\n${GOLD},AU,8,2000`)];
  const config = (...policies) => ["--config", file("zerem.json", JSON.stringify({ policies }))];
  const usd = { token: USD, decimals: 6, lockThreshold: 100, instantBudget: 200 };
  const gold = { token: GOLD, decimals: 8, lockThreshold: 1, instantBudget: 1 };
  const play = async (...args) => {
    const run = await zerem(["backtest", args]);
    expect(run.code, run.err).to.equal(0);
    return run;
  };
  const json = async (...args) => (await play(args, "--json")).json();

  describe("the loss", () => {
    const robbed = () => history([0, USD, 50.5], [90_000, USD, 60], [200_000, USD, 80_000, "yes"]);

    it("is the same from flags, from a configuration and at prices", async () => {
      const forms = [
        "--decimals 6 --lock-threshold 100 --budget 200 --unlock-delay 2h --unlock-period 8h",
        config({ ...usd, unlockDelay: "2h", unlockPeriod: "8h" }),
      ];
      for (const form of [...forms, [forms[1], prices()]]) {
        const { exposure, summary } = await json(robbed(), form, "--tvl 100000 --react-within 6h");
        expect(exposure.map(({ amount, value }) => amount ?? value).slice(1)).to.deep.equal(["50125", "100000"]);
        expect(summary).to.contain("for 6h, a thief gets up to 50,125. This exploit would have got 40,000.");
      }
    });

    it("is all that the protocol holds if that is not given, in each form of the report", async () => {
      const command = [robbed(), config(usd, gold), prices(), "--react-within 6d"];
      const { out } = await play(command, "--html", file("report.html"));
      const { exposure, exploit, summary, warnings } = await json(command);
      expect(exposure.at(-1)).to.include({ value: null, isUnbounded: true, unbounded: "all that it holds" });
      expect(exploit).to.include({ instantValue: "0", paidValue: "80000" });
      for (const text of [out.replaceAll("\n", " "), readFileSync(file("report.html"), "utf8"), summary + warnings]) {
        expect(text).to.contain("a thief gets up to all that the protocol holds");
        expect(text).to.contain("the unlock delay of 24h does not outlast the 6d");
      }
    });

    it("follows the token whose locks pay soonest, be it one with no policy", async () => {
      const slow = config({ ...usd, unlockDelay: "7d" });
      const lossOf = async (rows) => (await json(rows, slow, prices(), "--react-within 6d --tvl 9000")).exposure.at(-1);
      expect(await lossOf(robbed())).to.include({ value: "1400" });
      expect(await lossOf(history([0, USD, 50.5], [5, GOLD, 1]))).to.include({ value: "9000" });
    });

    it("stays small under a recommended delay, which outlasts the time to react", async () => {
      const advise = (...flags) => json(robbed(), "--decimals 6 --recommend --react-within 6d --tvl 90000", flags);
      const { recommendation, exposure, exploit, warnings } = await advise();
      expect(recommendation.config.policies[0].unlockDelay).to.equal("7d12h");
      expect(recommendation.config.defaultSchedule.unlockDelay).to.equal("7d12h");
      expect([exposure.at(-1).amount, exploit.paidAmount, warnings]).to.deep.equal([recommendation.exposure, "0", []]);

      const tooShort = await advise("--unlock-delay 6d");
      expect(tooShort.warnings.join()).to.contain("delay of 6d does not outlast the 6d");
    });

    it("leaves the same margin for a time to react of just under a day", async () => {
      const { recommendation } = await json(robbed(), "--decimals 6 --recommend --react-within 23h");
      expect(recommendation.config.policies[0].unlockDelay).to.equal("1d5h");
    });

    it("names the token whose delay is too short, and the one whose price is missing", async () => {
      const mixed = config({ ...usd, unlockDelay: "7d" }, { ...gold, unlockDelay: "1h" });
      const { warnings } = await json(robbed(), mixed, prices(), "--react-within 6h");
      expect(warnings.join()).to.contain('"AU"').and.not.contain('"USD"');

      const { summary } = await json(robbed(), config(usd, { ...gold, token: SPAM }), prices(), "--react-within 6h");
      expect(summary).to.contain(`an unknown value, for lack of a price for "${SPAM}"`);
    });
  });

  describe("the page for a committee", () => {
    const spammed = () => history(...range(0, 40).map((hour) => [hour * 3_600, hour % 2 ? SPAM : USD, 5.5]));
    const pageOf = async (...args) => {
      await play(args, "--html", file("report.html"));
      return readFileSync(file("report.html"), "utf8");
    };

    it("does not lead with the locks of spam, or plot them", async () => {
      const page = await pageOf(spammed(), config(usd), prices());
      expect(page).to.contain("<h1>These limits delay 0% of ordinary withdrawals of the priced tokens");
      expect(page).to.contain("50% by count with the others");
      expect(page).to.contain('<rect class="ordinary"').and.not.contain('<rect class="locked"');
    });

    it("warns that a recommendation leaves out a token with no price", async () => {
      const { summary, warnings } = await json(spammed(), "--recommend", prices());
      expect(summary).to.contain("of the priced tokens");
      expect(warnings.join()).to.contain(`no policy for "${SPAM}"`);
    });

    it("gives the window that the trade-off's budgets need, which may not be the configuration's", async () => {
      const page = await pageOf(spammed(), config({ ...usd, budgetWindow: "90d" }), prices(), "--react-within 3d");
      expect(page.split("The trade-off")[1]).to.match(/<th>Refills in<\/th>.*<td>(6h|24h|3d|7d)<\/td>/);
    });

    it("gives each token's address, the default delay, and what sharing can cost", async () => {
      const rules = { policies: [usd, gold], sharedBudget: { window: "6h" }, defaultSchedule: { unlockDelay: "2h" } };
      const page = await pageOf(spammed(), "--config", file("zerem.json", JSON.stringify(rules)), prices());
      expect(page).to.contain(`<td>AU</td><td>${GOLD}</td>`);
      expect(page).to.contain("A token with no policy is always locked, with a delay of 2h.");
      expect(page).to.contain("anyone can empty the shared budget");
    });

    it("is refused for a bare result, with the form that it needs", () => {
      const result = backtestProtocol({ protocol: protocolOfOne(undefined), withdrawals: [] });
      expect(() => reportToHtml(result)).to.throw("a report is { title, withdrawals, result }");
    });
  });

  it("warns only if the holdout is much worse than the fit, by count or by value", async () => {
    const warningsAt = async (amountAt) => {
      const rows = range(0, 300).map((index) => [index * 3_000, USD, amountAt(index) ?? 100.5 + (index % 2)]);
      return (await json(history(...rows), "--decimals 6 --recommend --max-delayed 2%")).warnings.join();
    };
    expect(await warningsAt((index) => (index % 50 === 7 ? 9_000 : undefined))).to.equal("");
    expect(await warningsAt((index) => (index > 280 ? 300 : undefined))).to.contain("holdout is much worse");
    expect(await warningsAt((index) => (index === 299 ? 90_000 : undefined))).to.match(
      /\(9\d% by value\) of the later/,
    );
  });

  const lockingAll = (schedule) =>
    protocolOfOne({ lockThreshold: 0n, instantBudget: 0n, budgetWindowSec: DAY, inflowCreditSec: 0n }, schedule);
  const anyLocks = fc
    .array(fc.tuple(fc.constantFrom(0n, 20n, 40n, 60n), fc.bigInt(1n, 10n)), { minLength: 1, maxLength: 30 })
    .map((steps) => {
      let time = 1n;
      return steps.map(([gap, amount]) => ({ time: (time += gap), amount }));
    });

  describe("--halt-above", () => {
    it("halts as often as the watcher's own tally does", () =>
      forAll(200, anyLocks, fc.bigInt(0n, 25n), async (withdrawals, limit) => {
        const tally = new HaltTally({ halts: {} }, 60n);
        let halts = 0;
        for (const [index, { time, amount }] of withdrawals.entries()) {
          const block = Number(time);
          tally.count(USD, { amount, block, time: block, estimated: false }, limit);
          if (withdrawals[index + 1]?.time === time || tally.due().length === 0) continue;
          halts++;
          tally.noteResume(USD, block);
        }
        const halt = { windowSec: 60n, above: new Map([["", limit]]) };
        expect(backtestProtocol({ protocol: lockingAll(), withdrawals, halt }).halts.tokens[0].honestCount).to.equal(
          halts,
        );
      }));

    const traffic = () =>
      history(
        [0, USD, 600.5],
        [1_800, USD, 400],
        [2_000, SPAM, 5_000],
        [9_000, GOLD, 3, "yes"],
        [9_100, USD, 700, "yes"],
        [9_200, USD, 700, "yes"],
        [20_000, USD, 1_000],
      );
    const haltsOf = ({ halts }) =>
      halts.tokens.map(({ above, honestCount, exploitHaltedAfterSec }) => [above, honestCount, exploitHaltedAfterSec]);

    it("counts honest halts, and tells for each token when the exploit is halted", async () => {
      const command = [traffic(), config(usd, gold), prices(), "--halt-above 1000"];
      expect(haltsOf(await json(command))).to.deep.equal([
        ["1000", 2, 200],
        ["1000", 0, null],
        [null, 0, null],
      ]);
      expect(
        haltsOf(await json(command, `--halt-above ${GOLD}=300000000units --halt-above ${SPAM}=5 --halt-window 30m`)),
      ).to.deep.equal([
        ["1000", 1, 200],
        ["3", 0, 0],
        ["5", 1, null],
      ]);
      expect((await play(command)).out).to.match(
        /^USD +1,000 +1,000 +2 +after 3m20s\nAU +1,000 +2,000,000 +0 +never$/m,
      );
    });

    it("is suggested just above what honest traffic reached, as flags that give the same", async () => {
      const advice = await json(traffic(), prices(), "--recommend --max-delayed 100%");
      expect(haltsOf(advice)[0]).to.deep.equal(["1100", 0, 200]);
      const advised = ["--config", file("advised.json", JSON.stringify(advice.recommendation.config))];
      const again = await json(traffic(), prices(), advised, advice.halts.flags);
      expect(again.halts.tokens.find(({ token }) => token === USD)).to.deep.equal(advice.halts.tokens[0]);
    });
  });

  describe("--release-budget", () => {
    it("releases what a keeper would that tried every lock in every second", () =>
      forAll(100, anyLocks, fc.constantFrom(5n, 8n, 10n), async (withdrawals, budget) => {
        const [windowSec, waitSec] = [120n, 60n];
        const [waiting, late] = [new Set(withdrawals), []];
        let usedScaled = 0n;
        for (let now = 0n; now < withdrawals.at(-1).time + 300n; now++) {
          usedScaled = usedScaled > budget ? usedScaled - budget : 0n;
          const isOpen = ({ time }) => now < time + 300n;
          const old = [...waiting]
            .filter(({ time }) => time + waitSec < now)
            .sort((a, b) => Number(a.amount - b.amount));
          for (const lock of [...old, ...withdrawals.filter(({ time }) => time + waitSec === now)].filter(isOpen)) {
            if (usedScaled + lock.amount * windowSec > budget * windowSec) continue;
            usedScaled += lock.amount * windowSec;
            waiting.delete(lock);
            if (lock.time + waitSec < now) late.push(lock);
          }
        }
        const protocol = lockingAll({ unlockDelaySec: 200n, unlockPeriodSec: 100n, unlockExponent: 1n });
        const { release } = backtestProtocol({ protocol, withdrawals, release: { budget, windowSec, waitSec } });
        expect([release.waiting.count, release.unreleased.count]).to.deep.equal([
          late.length + waiting.size,
          waiting.size,
        ]);
      }));

    it("is one budget for all tokens, and adds to the loss once the wait is over", async () => {
      const rows = history([0, GOLD, 4], [60, USD, 3_000.5], [120, USD, 500], [180, GOLD, 6], [240, USD, 999, "yes"]);
      const command = [rows, config(usd, gold), prices(), "--release-budget 10000 --release-wait 2h"];
      const { release, exposure } = await json(command);
      expect(release).to.deep.include({
        locked: { count: 4, value: "23500.5" },
        waiting: { count: 2, value: "15000.5" },
        unreleased: { count: 1, value: "12000" },
      });
      expect(exposure.map(({ quorumValue }) => quorumValue)).to.deep.equal(["0", "12500", "20000"]);
      expect((await json(command, "--tvl 10000")).exposure[2]).to.include({ value: "4400", quorumValue: "5600" });
    });

    it("is suggested so that nine locks in ten fit at once", () => {
      const withdrawals = range(1, 20).map((index) => ({ time: BigInt(index) * DAY, amount: BigInt(index) * 100n }));
      const { release } = backtestProtocol({
        protocol: lockingAll(),
        withdrawals,
        release: { windowSec: DAY, waitSec: HOUR },
      });
      expect([release.budget, release.waiting.count]).to.deep.equal([1_800n, 2]);
    });
  });

  it("puts on the page every line and cell of the terminal's report", async () => {
    const rows = range(0, 40).map((index) => [
      index * 3_000,
      index % 2 ? USD : GOLD,
      index === 9 ? 9e4 : 1.5,
      index > 37,
    ]);
    const { out } = await play(history(...rows), prices(), "--recommend --max-delayed 5% --html", file("report.html"));
    const squeeze = (text) => text.replace(/-{2,}|\s/g, "");
    const page = readFileSync(file("report.html"), "utf8")
      .replace(/<[^>]*>/g, "")
      .replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));
    expect(out)
      .to.match(/^AU +2,000 +[\d.]+ +[\d.]+ +\w+, shared +24h +24h$/m)
      .and.match(/^USD +2023-11-15 +90,000 /m);
    expect(out.split("\n").filter((line) => !squeeze(page).includes(squeeze(line)))).to.deep.equal([]);
  });
});
