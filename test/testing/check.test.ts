import { expect } from "chai";
import { NATIVE, ZeremInputError } from "../../lib/index.ts";
import { checkIntegration } from "../../lib/testing/index.ts";
import { allBut, failuresOf } from "../support/banks.ts";
import { artifact, rejection, useSystem } from "../support/chain.ts";

describe("checkIntegration", () => {
  const system = useSystem(() => ({}));
  const FLAWS =
    "None BypassesNative BypassesLarge RoutesLess SendsLess IgnoresDestination IgnoresFalse CreditsNominal RecordsNominal RecordsPayouts BypassesWhenHalted UsesTransfer".split(
      " ",
    );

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

  const everyPayout = (kind, code, scenarios = "instant locked theft spray halt shortcuts") =>
    scenarios.split(" ").map((scenario) => `${kind} ${scenario} ${code}`);

  for (const [flaw, kinds, expected] of [
    ["BypassesNative", ["native", "standard"], [...everyPayout("native", "bypassed"), "native loop freeCredit"]],
    ["BypassesLarge", ["standard"], everyPayout("standard", "bypassed", "theft shortcuts")],
    ["RoutesLess", ["standard"], everyPayout("standard", "wrongAmount")],
    ["SendsLess", ["standard"], everyPayout("standard", "wrongAmount")],
    [
      "IgnoresDestination",
      ["standard"],
      everyPayout("standard", "ignoredDestination", "locked theft spray halt shortcuts"),
    ],
    ["IgnoresFalse", ["standard", "falseReturning"], ["falseReturning falseReturn ignoredFalse"]],
    [
      "CreditsNominal",
      ["standard", "fee", "maxMeansAll"],
      ["fee deposit overCredited", "maxMeansAll maxDeposit overCredited"],
    ],
    ["RecordsNominal", ["standard"], ["standard deposit overCredited", "standard loop freeCredit"]],
    ["RecordsPayouts", ["standard"], ["standard spray overCredited", "standard loop freeCredit"]],
    ["BypassesWhenHalted", ["standard"], everyPayout("standard", "bypassed", "halt shortcuts")],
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
      expect(failuresOf(report)).to.deep.equal(["standard deposit adapterThrew"]);
      expect(report.failures[0].problem).to.contain("boom");
      expect(report.results.filter(({ status }) => status === "passed")).to.deep.equal([]);
    }
  });

  it("refuses an adapter that could prove nothing", async () => {
    const sound = adapter("None", allBut("standard"));
    for (const [given, message] of [
      [{ ...sound, withdraw: undefined }, "needs a withdraw function"],
      [{ ...sound, waysOut: { borrow: 1 } }, 'waysOut must hold functions by name, and "borrow" is not one'],
      [{ ...sound, unsupported: ["weird"] }, 'unsupported has "weird"'],
      [{ ...sound, unsupported: allBut() }, "cannot both be unsupported"],
      [{ ...sound, deposit: async () => undefined }, "must return the amount that was credited"],
      [{ ...sound, deploy: async () => ({}) }, "must return a contract"],
    ]) {
      await rejection(check(given), ZeremInputError, message);
    }
  });
});
