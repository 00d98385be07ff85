import { expect } from "chai";
import { checkIntegration } from "../../lib/testing/index.ts";
import { bankAdapter, failuresOf, LENDING } from "../support/banks.ts";
import { useSystem } from "../support/chain.ts";

describe("checkIntegration: broken protocols", () => {
  const system = useSystem(() => ({}));
  const check = (adapter) => checkIntegration(adapter, { chain: system.chain });

  for (const [whom, when] of [
    ["the caller", "the recipient is the caller"],
    ["known recipients", "the recipient is the caller"],
    ["contracts", "the recipient is a contract"],
    ["depositors", "the recipient has deposited too"],
    ["calls by contracts", "the caller is a contract that another account calls"],
    ["fresh deposits", "the caller has just deposited"],
    ["its deployer", "the caller deployed the protocol"],
    ["dust", "the amount is one unit"],
    ["a whole balance", "the amount is all that the caller has"],
    ["the largest number", "the amount is 2^256 - 1"],
    ["old deposits", "the deposit is a year old"],
    ["unlisted tokens", "the token has no policy"],
  ]) {
    it(`fails a bank that skips Zerem for ${whom}`, async () => {
      const kind = whom === "the caller" ? "native" : "standard";
      const [first] = (await check(bankAdapter(`skips Zerem for ${whom}`, kind))).failures;
      expect(first).to.include({ scenario: "shortcuts", code: "bypassed" });
      expect(first.problem).to.contain(`when ${when}, Zerem was not asked`);
    });
  }

  it("fails a bank that updates its books after paying, in the native currency and in a token with hooks", async () => {
    const report = await check(bankAdapter("updates its books after paying", "native", "hooks"));
    expect(failuresOf(report)).to.deep.equal(["native reentry reentered", "hooks reentry reentered"]);
    expect(report.failures[0].problem).to.contain("deposited 100.000000000000000007 took out 200.000000000000000014");
  });

  for (const [trait, failure] of [
    ["keeps stale books across a deposit", "hooks reentry reentered"],
    ["counts a nested deposit twice", "hooks reentry overCredited"],
  ]) {
    it(`fails a bank that ${trait}`, async () => {
      expect(failuresOf(await check(bankAdapter(trait, "standard", "hooks")))).to.deep.equal([failure]);
    });
  }

  for (const trait of ["adds a bonus for the caller", "mints a bonus for a stranger", "pays a fee to a treasury"]) {
    it(`judges by what left a bank that ${trait}`, async () => {
      const [first] = (await check(bankAdapter(trait, "standard"))).failures;
      expect(first).to.include({ scenario: "instant", code: "bypassed" });
      expect([first.problem, first.fix].join()).to.match(/left the protocol, and Zerem was asked about.*holders/);
    });
  }

  for (const [trait, ...expected] of [
    ["lends without Zerem", "standard borrow instant bypassed", "standard repay loop freeCredit"],
    ["does not record repayments", "standard repay loop drainsBudget"],
    ["records flash loans only", "standard flashLoan loop freeCredit"],
    ["routes flash loans only", "standard flashLoan loop drainsBudget"],
  ]) {
    it(`fails a lender that ${trait}`, async () => {
      const report = await check({ ...bankAdapter(trait, "standard"), ...LENDING });
      expect(failuresOf(report)).to.include.members(expected);
      expect(String(report)).to.match(new RegExp(`^standard \\(${expected[0].split(" ")[1]}\\) .*FAILED`, "m"));
    });
  }

  it("fails a way in that records what never arrived", async () => {
    // It is too small for a fee, and so raises no loop's instantAvailable.
    const flashLoan = (bank, { token, from }) => bank.connect(from).flashLoan(token, 999n);
    const report = await check({ ...bankAdapter("records flash loans only", "standard"), waysIn: { flashLoan } });
    expect(failuresOf(report)).to.deep.equal(["standard flashLoan loop overCredited"]);
  });

  it("fails a way in, or a loop, that never works", async () => {
    const { repay } = LENDING.waysIn;
    const report = await check({ ...bankAdapter("", "standard"), waysIn: { repay }, loops: { repayFirst: repay } });
    expect(failuresOf(report)).to.deep.equal(["standard repay loop reverted", "standard repayFirst loop reverted"]);
  });
});
