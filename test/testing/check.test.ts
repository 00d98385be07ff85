import { expect } from "chai";
import { NATIVE, ZeremInputError } from "../../lib/index.ts";
import { RECEIVER_KINDS, TOKEN_KINDS } from "../../lib/testing/check/kinds.ts";
import { checkIntegration } from "../../lib/testing/index.ts";
import { artifact, rejection, useSystem } from "../support/chain.ts";

describe("checkIntegration", () => {
  const system = useSystem(() => ({}));
  const FLAWS =
    "None BypassesNative BypassesLarge RoutesLess SendsLess IgnoresDestination IgnoresFalse CreditsNominal RecordsNominal RecordsPayouts BypassesWhenHalted UsesTransfer".split(
      " ",
    );
  const allBut = (...kinds) => [...Object.keys(TOKEN_KINDS), ...RECEIVER_KINDS].filter((kind) => !kinds.includes(kind));

  const adapter = (flaw, unsupported) => ({
    deploy: ({ chain, zerem }) => chain.deploy(artifact("BrokenBridge"), zerem.address, FLAWS.indexOf(flaw)),
    deposit: async (bridge, { token, from, amount }) => {
      await bridge.connect(from).deposit(token, amount, { value: token === NATIVE ? amount : 0 });
      return bridge.lastCredit();
    },
    withdraw: (bridge, { token, to, amount }) => bridge.withdraw(token, to, amount, { gasLimit: 500_000 }),
    unsupported,
  });
  const check = (given) => checkIntegration(given, { chain: system.chain });
  const failuresOf = ({ failures }) => failures.map(({ kind, scenario, code }) => `${kind} ${scenario} ${code}`);

  it("passes a sound bridge on every token and receiver, and leaves the chain as it was", async () => {
    const block = await system.chain.provider.getBlockNumber();
    const report = await check(adapter("None"));

    expect([report.ok, report.failures]).to.deep.equal([true, []]);
    expect(new Set(report.results.map(({ kind }) => kind))).to.have.keys([
      ...Object.keys(system.chain.tokens),
      ...Object.keys(system.chain.receivers),
      "native",
      "feeCapped",
      "feeRoundedUp",
      "feeOnTop",
    ]);
    expect(new Set(report.results.filter(({ status }) => status !== "passed").map(({ kind }) => kind))).to.have.keys(
      "alwaysFalse",
    );
    expect(await system.chain.provider.getBlockNumber()).to.equal(block);
  });

  const everyPayout = (kind, code, scenarios = "instant locked theft spray halt") =>
    scenarios.split(" ").map((scenario) => `${kind} ${scenario} ${code}`);

  for (const [flaw, kinds, expected] of [
    ["BypassesNative", ["native", "standard"], everyPayout("native", "bypassed")],
    ["BypassesLarge", ["standard"], ["standard theft bypassed"]],
    ["RoutesLess", ["standard"], everyPayout("standard", "wrongAmount")],
    ["SendsLess", ["standard"], everyPayout("standard", "wrongAmount")],
    ["IgnoresDestination", ["standard"], everyPayout("standard", "ignoredDestination", "locked theft spray halt")],
    ["IgnoresFalse", ["standard", "falseReturning"], ["falseReturning falseReturn ignoredFalse"]],
    [
      "CreditsNominal",
      ["standard", "fee", "maxMeansAll"],
      ["fee deposit overCredited", "maxMeansAll maxDeposit overCredited"],
    ],
    ["RecordsNominal", ["standard"], ["standard deposit overCredited"]],
    ["RecordsPayouts", ["standard"], ["standard spray overCredited"]],
    ["BypassesWhenHalted", ["standard"], ["standard halt bypassed"]],
    ["UsesTransfer", ["native", "proxy"], ["proxy instant reverted"]],
  ]) {
    it(`catches a bridge that ${flaw}, and nothing else in it`, async () => {
      const report = await check(adapter(flaw, allBut(...kinds)));
      expect([report.ok, failuresOf(report)]).to.deep.equal([false, expected]);
    });
  }

  it("prints a table, then what failed and how to fix it", async () => {
    const text = String(await checkIntegration(adapter("CreditsNominal", allBut("standard", "fee"))));
    expect(text)
      .to.match(/^fee +FAILED +passed +passed$/m)
      .and.match(/^native +skipped/m);
    expect(text).to.contain(
      "fee, deposit: 990,000 arrived, and 1,000,000 was credited\nFix: Credit and record what arrived",
    );
  });

  it("reports a protocol that cannot be deployed or deposited in, and skips the rest", async () => {
    for (const step of ["deploy", "deposit"]) {
      const report = await check({
        ...adapter("None", allBut("standard")),
        [step]: () => Promise.reject(new Error("boom")),
      });
      expect(failuresOf(report)).to.deep.equal(["standard deposit reverted"]);
      expect(report.failures[0].problem).to.contain("boom");
      expect(report.results.filter(({ status }) => status === "passed")).to.deep.equal([]);
    }
  });

  it("refuses an adapter that could prove nothing", async () => {
    const sound = adapter("None", allBut("standard"));
    for (const [given, message] of [
      [{ ...sound, withdraw: undefined }, "needs a withdraw function"],
      [{ ...sound, unsupported: ["weird"] }, 'unsupported has "weird"'],
      [{ ...sound, unsupported: allBut() }, "cannot both be unsupported"],
      [{ ...sound, deposit: async () => undefined }, "must return the amount that was credited"],
      [{ ...sound, deploy: async () => ({}) }, "must return a contract"],
    ]) {
      await rejection(check(given), ZeremInputError, message);
    }
  });
});
