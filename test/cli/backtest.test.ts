import { readFileSync } from "node:fs";
import { expect } from "chai";
import { createMockChain } from "../../lib/testing/index.ts";
import { range } from "../support/chain.ts";
import { useFolder, zerem } from "../support/cli.ts";

describe("zerem backtest", () => {
  const file = useFolder();
  const LIMITS = "--decimals 6 --lock-threshold 1000 --budget 2400";
  const small = () =>
    file(
      "w.csv",
      "timestamp,amount,exploit\n1700000000,1000,false\n1700000000,999.5,false\n1700000000,900.25,true\n1700000000,600,true\n",
    );
  const long = () =>
    file(
      "long.csv",
      ["time,amount", ...range(0, 300).map((index) => `${1_700_000_000 + index * 3_000},${(index * 37) % 400}.5`)].join(
        "\n",
      ),
    );

  it("prints JSON with amounts as decimal strings in tokens", async () => {
    const run = await zerem([
      "backtest",
      small(),
      LIMITS,
      "--window 12h --unlock-delay 2h --unlock-period 8h --tvl 10000 --json",
    ]);
    const { ordinary, exploit, exposure, limits } = run.json();
    expect([run.code, run.err, ordinary.lockedCount, exploit.instantAmount]).to.deep.equal([0, "", 1, "900.25"]);
    expect(limits).to.deep.equal({
      lockThreshold: "1000",
      instantBudget: "2400",
      budgetWindowSec: 43_200,
      inflowCreditSec: 0,
    });
    expect(exposure[1]).to.include({
      withinSec: 21_600,
      instantAmount: "3600",
      unlockedPpm: 500_000,
      amount: "6800",
    });
  });

  it("prints tables, and draws progress only on a terminal", async () => {
    const { out, err } = await zerem(["backtest", small(), LIMITS, "--unlock-delay 2h"], {}, true);
    expect(out).to.match(
      /^These limits delay 50% of ordinary withdrawals \(50% by value\), and let 60% of the exploit out at\sonce: 900.25 of\s1,500\./,
    );
    expect(out)
      .to.match(/^The token +2 +1 +50% +50% +1,000$/m)
      .and.match(/^The token +2 +1 +900.25 +900.25 +1,450 +1,500$/m);
    expect(out)
      .to.match(/^6h +3,000 +17% +the instant loss and 17% of all that it holds$/m)
      .and.contain("--tvl");
    expect(err).to.equal("\r\x1b[K");
    expect((await zerem(["backtest", long(), "--decimals 6 --recommend"], {}, true)).err).to.match(
      /\rSearching \[#+-+\] \d+%/,
    );
  });

  it("credits deposits only when asked to", async () => {
    const command = [
      "backtest",
      small(),
      LIMITS,
      "--json --deposit-columns time,amount --deposits",
      file("d.csv", "1700000000,100"),
    ];
    const [off, on] = [(await zerem(command)).json(), (await zerem([command, "--inflow-credit 1h"])).json()];
    expect([off.exploit.instantAmount, on.exploit.instantAmount, on.exposure[0].amount]).to.deep.equal([
      "900.25",
      "1500.25",
      "5000", // A budget, an hour's refill, the cap and the deposit.
    ]);
    expect([off.notes, on.notes]).to.deep.equal([["deposits give no credit without --inflow-credit"], []]);
  });

  it("recommends limits, and prints a configuration that deploys them", async () => {
    const { recommendation, ordinary, limits } = (
      await zerem(["backtest", long(), "--decimals 6 --recommend --max-delayed 2% --json"])
    ).json();
    expect(ordinary.lockedCount).to.equal(recommendation.delayedCount).and.be.at.most(6);

    const { out } = await zerem(["backtest", long(), "--decimals 6 --recommend --max-delayed 2%"]);
    expect(out)
      .to.contain("The trade-off")
      .and.match(/^Before: the fit +210 .*\nAfter: the holdout +90 /m);
    expect(JSON.parse(out.slice(out.indexOf("{")))).to.deep.equal(recommendation.config);

    const chain = await createMockChain();
    const names = { ...chain.accounts, token: await chain.tokens.standard({ decimals: 6 }) };
    const filled = out
      .slice(out.indexOf("{"))
      .replace(/"([A-Z]+)"/g, (_, name) => `"${names[name.toLowerCase()].address}"`);
    const [policy] = (await (await chain.deployZerem(JSON.parse(filled))).getSettings()).policies;
    expect([Number(policy.limits.instantBudget) / 1e6, Number(policy.limits.budgetWindowSec)]).to.deep.equal([
      Number(limits.instantBudget),
      limits.budgetWindowSec,
    ]);
    await chain.close();
  });

  it("writes one page with two plots, in which the file's text stays text", async () => {
    const hostile = file(
      "<img>.csv",
      'time,amount,token,exploit\n1700000000,5,"<script>alert(1)</script>\x1b[2J",no\n1700090000,5000,"<script>alert(1)</script>\x1b[2J",yes',
    );
    for (const options of [LIMITS, "--decimals 6 --recommend"]) {
      const { out } = await zerem(["backtest", hostile, options, "--html", file("report.html")]);
      const page = readFileSync(file("report.html"), "utf8");
      expect(page.match(/<svg /g)).to.have.length(2);
      expect(page)
        .to.contain("&#60;script&#62;alert(1)")
        .and.not.match(/<script|<img|https?:|NaN|Infinity|undefined/);
      expect(out + page).not.to.contain("\x1b");
    }
  });

  it("ends every mistake with one line and a non-zero exit", async () => {
    for (const [options, cause] of [
      ["--budget 1 --lock-threshold 1", "--decimals is missing"],
      ["--decimals 6 --budget 1", "--lock-threshold is missing"],
      ["--decimals six", "Use a whole number from 0 to 255"],
      [`${LIMITS} --window 5s`, "--window must be from 1m to 90d"],
      [`${LIMITS} --budget 1,000`, "--budget must be an amount"],
      [`${LIMITS} --recommend`, "leave out --lock-threshold"],
      [`${LIMITS} --max-delayed 1%`, "--max-delayed needs --recommend"],
      ["--decimals 6 --recommend --max-delayed 0.5", "Use a percentage"],
      [`${LIMITS} --inflow-credit 1h`, "--inflow-credit needs --deposits"],
      [`${LIMITS} --max-delayed-value 1%`, "--max-delayed-value needs --recommend"],
      [`${LIMITS} --halt-window 1h`, "--halt-window needs --halt-above or --recommend"],
      [`${LIMITS} --halt-above USDC=5`, "a token of --halt-above"],
      [`${LIMITS} --release-budget 5 --release-wait 2d`, "--release-wait must be from 1m to 1d"],
      [`${LIMITS} --react-within 1y`, "--react-within must be a duration"],
      [`${LIMITS} --budgte 1`, "Did you mean --budget?"],
      [`${LIMITS} --html ${small()}`, "--html names a file that is being read"],
      ["--decimals 0 --budget 1 --lock-threshold 1", 'w.csv: line 3: "999.5" has more than 0 decimals'],
    ]) {
      const { code, out, err } = await zerem(["backtest", small(), options]);
      expect([code, out]).to.deep.equal([1, ""]);
      expect(err)
        .to.match(/^zerem: [^\n]+\n$/)
        .and.contain(cause);
    }
  });

  it("keeps names short, whole and harmless, and speaks of one withdrawal", async () => {
    const play = (token, ...options) =>
      zerem(["backtest", file("w.csv", `time,token,amount\n1700000000,${token},1.5`), LIMITS, options]);
    const ibc = `ibc/${"27394F".repeat(10)}ABCD`;
    expect((await play(ibc, "--token", ibc)).out).to.contain(`1 withdrawal of ${ibc},`);
    for (const options of [[], ["--json"]])
      expect((await play("X".repeat(900_000), options)).out.length).to.be.below(9_000);
    const { out, json } = await play("A\u009b\u202eB", "--json");
    expect([/[^\n -~]/.test(out), json().token]).to.deep.equal([false, "A\u009b\u202eB"]);
  });

  it("lowers the exposure over the time that it is told", async () => {
    const advice = async (...options) =>
      (await zerem(["backtest", long(), "--decimals 6 --recommend --json", options])).json().recommendation;
    const [day, hour] = [await advice(), await advice("--react-within 1h")];
    const inAnHour = ({ limits }) => Number(limits.instantBudget) * (1 + 3_600 / limits.budgetWindowSec);
    expect([day.reactWithinSec, hour.reactWithinSec]).to.deep.equal([86_400, 3_600]);
    expect(Math.abs(Number(hour.exposure) - inAnHour(hour))).to.be.at.most(1e-6);
    expect(Number(hour.exposure)).to.be.at.most(inAnHour(day));
  });

  it("has help with examples", async () => {
    const { code, out } = await zerem("backtest --help");
    expect([code, /Examples:\n {2}zerem backtest/.test(out)]).to.deep.equal([0, true]);
  });
});
