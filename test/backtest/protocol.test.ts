import { readFileSync } from "node:fs";
import { expect } from "chai";
import * as fc from "fast-check";
import { backtestProtocol, recommendProtocol } from "../../lib/backtest/index.ts";
import { replay } from "../../lib/backtest/replay.ts";
import { SHARING_HAZARD } from "../../lib/client/config/hazards.ts";
import { forAll, limits as anyLimits, traffic } from "../support/arbitraries.ts";
import { range, useSystem } from "../support/chain.ts";
import { useFolder, zerem } from "../support/cli.ts";

describe("a backtest of all tokens", () => {
  const system = useSystem(async (chain) => ({
    tokens: await Promise.all(range(0, 4).map(() => chain.tokens.standard())),
  }));
  const file = useFolder();

  it("agrees with the contracts row by row, with tokens that share, one that does not and one with no policy", () => {
    const picks = fc.array(fc.integer({ min: 0, max: 3 }), { minLength: 40, maxLength: 40 });
    return forAll(
      12,
      fc.tuple(anyLimits, anyLimits, anyLimits),
      fc.bigInt(60n, 5_000n),
      traffic(40),
      picks,
      async (limits, windowSec, steps, which) => {
        const { chain, sender, alice } = system;
        const tokens = system.tokens.map(({ address }) => address);
        const client = await chain.deployZerem({
          senders: [sender],
          policies: limits.map(({ budgetWindowSec: budgetWindow, inflowCreditSec: inflowCredit, ...rest }, index) => ({
            token: tokens[index],
            budgetWindow,
            inflowCredit,
            ...rest,
          })),
          sharedBudget: { tokens: tokens.slice(0, 2), window: windowSec },
        });
        let time = await chain.now();
        const rows = steps.map(({ gap, ...step }, index) => ({
          ...step,
          token: tokens[which[index]],
          time: (time += gap),
        }));

        const [contract, locked] = [client.contract.connect(sender), []];
        for (const { time, token, amount, inflow } of rows) {
          await chain.setNextTime(time);
          const count = await contract.lockCount();
          if (inflow) await contract.recordInflow(token, amount, { gasLimit: 200_000 });
          else await contract.route(token, alice, amount, { gasLimit: 300_000 });
          if (!inflow) locked.push((await contract.lockCount()) > count);
        }
        const played = {
          withdrawals: rows.filter(({ inflow }) => !inflow),
          deposits: rows.filter(({ inflow }) => inflow),
        };
        expect(replay(await client.getSettings(), played).map(Boolean)).to.deep.equal(locked);
      },
    );
  });

  const [USD, GOLD, SPAM] = ["11", "22", "33"].map((byte) => `0x${byte.repeat(20)}`);
  const prices = () => [
    "--prices",
    file("prices.csv", `token,symbol,decimals,price\n${USD},USD,6,1\n${GOLD},<b>AU</b>,8,2000.5`),
  ];
  const policies = [
    { token: USD, lockThreshold: 1_000, instantBudget: 1_000 },
    { token: GOLD, lockThreshold: 2, instantBudget: 2 },
  ];
  const config = (more) => ["--config", file("zerem.json", JSON.stringify({ policies, ...more }))];
  const history = (...rows) => file("history.csv", ["timestamp,token,amount,exploit", ...rows].join("\n"));
  const ROWS = [`0,${GOLD},1,yes`, `0,${USD},600,yes`, `0,${USD},400,no`, `0,${GOLD},0.5,no`];
  const play = async (...args) => {
    const run = await zerem(["backtest", args]);
    expect(run.code, run.err).to.equal(0);
    return run;
  };

  it("gives each token and the totals, and what sharing changes", async () => {
    const apart = (await play(history(...ROWS), config(), prices(), "--json")).json();
    const shared = (
      await play(history(...ROWS), config({ sharedBudget: { window: "6h" } }), prices(), "--json")
    ).json();
    expect([apart, shared].map(({ ordinary, exploit }) => [ordinary.lockedCount, exploit.instantValue])).to.deep.equal([
      [0, "2600.5"],
      [1, "2000.5"],
    ]);
    expect(shared.tokens.map(({ exploit, shares }) => [exploit.instantAmount, shares])).to.deep.equal([
      ["0", true],
      ["1", true],
    ]);
    // In 6 hours the shared budget is two budgets: 1.25 of the gold, which is all that its own allows, and 0.75 of the dollars.
    expect(shared.exposure[1]).to.include({ withinSec: 21_600, instantValue: "5751.25", unsharedValue: "6251.25" });
  });

  it("needs no prices, and shows a token with no policy as always locked", async () => {
    const rows = history(...ROWS, `9,${SPAM},0.25,no`);
    const { ordinary, exploit, tokens } = (await play(rows, config(), "--json")).json();
    expect([ordinary.lockedCountBy.noPolicy, ordinary.value, exploit.instantValue]).to.deep.equal([1, null, null]);
    expect((await play(rows, config(), prices(), "--json")).json().priced).to.include({ count: 2, value: "1400.25" });
    expect(tokens[2]).to.include({ token: SPAM, decimals: null, limits: null });

    const { out } = await play(rows, config(), prices(), "--html", file("report.html"));
    expect(out.replaceAll("\n", " "))
      .to.match(
        /^These limits delay 0% of ordinary withdrawals of the priced tokens \(0% by value; 33% by count with the others\), and let 100% of the exploit out/,
      )
      .and.contain(`${SPAM} (always locked)`);
    expect(readFileSync(file("report.html"), "utf8"))
      .to.contain("&#60;b&#62;AU")
      .and.contain("exploit: ")
      .and.not.match(/<b>|NaN|undefined/);
  });

  it("is neither stopped nor drowned by spam, however large, many or like a real token", async () => {
    const spam = range(1, 30).map((index) => `0x${index.toString(16).padStart(40, "7")}`);
    const rows = [...spam, spam[0]].map((token) => `9,${token},USD,0,${2n ** 256n - 1n}`);
    const path = file("spam.csv", ["time,token,symbol,decimals,amount_raw", `1,${USD},USD,6,5`, ...rows].join("\n"));
    const { out } = await play(path, config(), prices(), "--halt-above 5", "--html", file("spam.html"));
    expect(out).to.match(/^USD +1 +0 /m);
    expect(new Set(out.match(/0x7{38}\w\w(?= \(always locked)/g))).to.have.length(10);
    expect(out).to.contain("20 more tokens").and.not.contain("were delayed");
    expect((await play(path, config(), prices(), "--json")).json().tokens).to.have.length(32);
  });

  it("writes the page without a trade-off if no limits can be found for it", async () => {
    const dust = file("dust.csv", `token,decimals,price\n${USD},6,1\n${GOLD},8,0.${"0".repeat(27)}1`);
    await play(history(...ROWS), config(), "--prices", dust, "--html", file("report.html"));
    expect(readFileSync(file("report.html"), "utf8"))
      .to.contain("Limits in force")
      .and.not.contain("The trade-off");
  });

  it("never puts rows under a token, or outside the configuration, without a word", async () => {
    const one = () => [config({ policies: [policies[0]] }), prices(), "--json"];
    const notesOf = async (path) => (await play(path, one())).json().notes.join();
    expect(await notesOf(file("plain.csv", "time,amount\n5,1.5"))).to.contain(
      "every row was taken for the one that has a policy",
    );
    expect(await notesOf(history("5,USD.,1.5,no"))).to.contain('name 1 of the tokens, such as "USD."');
    expect((await zerem(["backtest", history("5,USD,1.5,no", "6,,2,no"), one()])).err).to.contain(
      "line 3: the row names no token",
    );
  });

  it("uses deposits where a policy has credit", async () => {
    const withCredit = config({ policies: [{ ...policies[0], inflowCredit: "1h" }] });
    const rows = history(`5,${USD},900.5,no`, `5,${USD},900,no`);
    const without = (await play(rows, withCredit, prices(), "--json")).json();
    const deposits = file("deposits.csv", `time,token,amount\n5,${USD},900.5`);
    expect([without.ordinary.lockedCount, without.notes]).to.deep.equal([
      1,
      ["inflow credit is on, and was left unused; give --deposits"],
    ]);
    expect(
      (await play(rows, withCredit, prices(), "--json --deposits", deposits)).json().ordinary.lockedCount,
    ).to.equal(0);
  });

  describe("--recommend", () => {
    const ordinary = range(0, 400).map((index) => {
      const dollars = index % 90 === 7 ? 50_000 + index : 100.5 + ((index * 37) % 400);
      return `${1_700_000_000 + index * 2_000},${index % 3 ? `${USD},${dollars}` : `${GOLD},${(dollars / 2000).toFixed(6)}`},no`;
    });
    const advise = async (rows, ...options) =>
      (await play(history(...rows), prices(), "--recommend --max-delayed 2% --react-within 6h --json", options)).json();

    it("prints one configuration that delays no more than it says, and is blind to the exploit", async () => {
      const advice = await advise(ordinary, "--html", file("report.html"));
      const attacked = await advise([
        ...ordinary,
        ...range(0, 50).map((index) => `${1_700_900_000 + index},${USD},450,yes`),
      ]);
      expect(attacked.recommendation).to.deep.equal(advice.recommendation);
      expect(advice.recommendation.holdout.later.count).to.equal(120);
      const { instantValue, unsharedValue } = advice.exposure[1];
      expect(Math.abs(2 * Number(instantValue) - Number(unsharedValue))).to.be.at.most(1);

      const replayed = (
        await play(
          history(...ordinary),
          "--json --config",
          file("advised.json", JSON.stringify(advice.recommendation.config)),
        )
      ).json();
      expect(replayed.ordinary.lockedCount).to.equal(advice.ordinary.lockedCount).and.be.within(1, 8);
      expect(replayed.sharedBudget.tokens).to.have.length(2);
    });

    it("tells what the limits delay once they are rounded to each token, in the trade-off too", () =>
      forAll(10, fc.noShrink(traffic(40)), (steps) => {
        const tokens = [USD, GOLD].map((token, at) => ({ token, decimals: 0, price: (at ? 170n : 1n) * 10n ** 30n }));
        const withdrawals = steps.map(({ amount, inflow }, index) => ({
          time: BigInt(index) * 3_000n,
          ...(inflow ? { token: GOLD, amount: amount / 170n + 1n } : { token: USD, amount: amount + 1n }),
        }));
        const given = { tokens, policies: [] };
        const { protocol, recommendation } = recommendProtocol({ protocol: given, withdrawals, maxDelayed: 0.2 });
        const { lockedCount, lockedValue } = backtestProtocol({ protocol, withdrawals }).ordinary;
        for (const told of [recommendation, recommendation.tradeOff.at(-1)]) {
          expect(told).to.include({ delayedCount: lockedCount, delayedValue: lockedValue / 10n ** 18n });
          expect(told.limits.instantBudget).to.be.above((protocol.policies[0].limits.instantBudget - 2n) * 10n ** 12n);
        }
      }));

    it("says why it leaves delays unused, and asks for prices only if one is missing", async () => {
      const { out } = await play(history(...ordinary), prices(), "--recommend --max-delayed 2%");
      expect(out).to.contain("uses 95% of the allowed delays").and.not.contain("--prices");
      expect((await play(history(...ordinary), config())).out).to.contain("--prices");
    });

    it("gives a token with no price no policy, and does not let it use up the delays", async () => {
      const spam = range(0, 50).map((index) => `${1_700_900_000 + index},${SPAM},1.5,no`);
      const [clean, spammed] = [await advise(ordinary), await advise([...ordinary, ...spam])];
      expect(spammed.recommendation).to.deep.equal(clean.recommendation);
      expect(spammed.ordinary).to.deep.equal(clean.ordinary);
      expect(spammed.notes.join()).to.contain(SPAM).and.contain("left out 50 ordinary withdrawals");

      const { code, err } = await zerem([
        "backtest",
        history(...spam, `1700900050,0x${"44".repeat(20)},1.5,no`),
        prices(),
        "--recommend",
      ]);
      expect([code, err]).to.deep.equal([
        1,
        "zerem: no ordinary withdrawal is of a token with a price and decimals; fill in the prices\n",
      ]);
    });

    it("warns of what sharing risks, and shares only between several tokens", async () => {
      expect((await advise(ordinary)).warnings).to.include(SHARING_HAZARD);
      const { warnings, sharedBudget } = await advise(ordinary.filter((row) => row.includes(USD)));
      expect([warnings.includes(SHARING_HAZARD), sharedBudget]).to.deep.equal([false, null]);
    });
  });

  it("refuses flags and configurations that do not fit, with the cause", async () => {
    for (const [options, cause] of [
      [() => [config(), "--budget 5"], "cannot be used with"],
      [() => [config(), "--recommend"], "cannot be used with"],
      [() => [config(), "--tvl 5"], "--tvl needs --prices"],
      [prices, "--prices needs --config or --recommend"],
      [() => config({ policies: [{ ...policies[0], token: "natve" }] }), 'or "native"; got "natve"'],
      [() => config({ policies: [{ ...policies[0], unlockExponent: "2" }] }), "a whole number, without quotes"],
      [() => ["--config", file("empty.json", " \n")], "empty.json is empty"],
    ]) {
      const { code, err } = await zerem(["backtest", history(...ROWS), options()]);
      expect([code, err.includes(cause)], err).to.deep.equal([1, true]);
    }
  });
});
