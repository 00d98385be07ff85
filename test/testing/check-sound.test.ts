import { expect } from "chai";
import { checkIntegration } from "../../lib/testing/index.ts";
import { startAnvil } from "../support/anvil.ts";
import { bankAdapter, failuresOf, LENDING } from "../support/banks.ts";
import { useSystem } from "../support/chain.ts";

describe("checkIntegration: sound protocols, and faulty adapters", () => {
  const system = useSystem(() => ({}));
  const check = (adapter) => checkIntegration(adapter, { chain: system.chain });
  const skippedOf = ({ results }) => results.filter(({ status }) => status === "skipped");

  for (const trait of ["pays only the caller", "uses sendOrRevert", "pays only the caller, at once", "uses sendFor"]) {
    it(`passes a bank that ${trait} on every kind, with no word from the adapter`, async () => {
      const report = await check(bankAdapter(trait));
      expect(report.failures).to.deep.equal([]);
      expect(new Set(skippedOf(report).map(({ kind }) => kind))).to.have.keys("alwaysFalse");
    });
  }

  it("passes a bank that refuses any recipient but the caller", async () => {
    expect((await check(bankAdapter("insists on paying the caller", "standard"))).failures).to.deep.equal([]);
  });

  it("tells how to pass a bank that refuses large payouts with its own error", async () => {
    const adapter = bankAdapter("refuses with its own error", "standard");
    expect((await check(adapter)).failures[0].problem).to.contain("set instantOnly: true in the adapter");
    expect((await check({ ...adapter, instantOnly: true })).failures).to.deep.equal([]);
  });

  it("passes a fee that goes to a holder", async () => {
    const holders = () => [`0x${"7ea5".padStart(40, "0")}`];
    expect((await check({ ...bankAdapter("pays a fee to a treasury", "native"), holders })).failures).to.deep.equal([]);
  });

  it("passes a bank that records nothing, and says what that means", async () => {
    const report = await check(bankAdapter("records nothing", "standard"));
    expect(report.failures).to.deep.equal([]);
    expect(String(report)).to.contain("Note: the protocol records no deposits");
  });

  for (const trait of ["leaves flash loans alone", "routes and records flash loans"]) {
    it(`passes a lender that ${trait}`, async () => {
      const { results, failures } = await check({ ...bankAdapter(trait, "standard", "hooks"), ...LENDING });
      expect(failures).to.deep.equal([]);
      const passed = results.filter(({ status }) => status === "passed");
      expect(new Set(passed.map(({ way }) => way ?? ""))).to.have.keys("", "borrow", "repay", "flashLoan");
    });
  }

  it("gives the same verdicts on anvil, which mines a revert without a word", async () => {
    const chain = await startAnvil();
    const withdraw = (bank, { token, from, to, amount }) =>
      bank.connect(from).withdraw(token, to, amount, { gasLimit: 1_000_000 });
    try {
      for (const [trait, expected] of [
        ["pays only the caller, at once", []],
        ["updates its books after paying", ["native reentry reentered"]],
      ]) {
        const report = await checkIntegration({ ...bankAdapter(trait, "native", "reverting"), withdraw }, { chain });
        expect(failuresOf(report)).to.deep.equal(expected);
      }
    } finally {
      await chain.close();
    }
  });

  it("shows an exception of the adapter as its own, once and with its stack, and takes it for no refusal", async () => {
    const sound = bankAdapter("", "standard");
    function mistypedWithdraw(bank, withdrawal) {
      return withdrawal.amount < 10n ** 23n ? sound.withdraw(bank, withdrawal) : bank.sendOrRevert();
    }
    const report = await check({ ...sound, withdraw: mistypedWithdraw });
    expect(failuresOf(report)).to.deep.equal(["standard theft adapterThrew", "standard shortcuts adapterThrew"]);
    expect(
      String(report).match(/your adapter's withdraw threw TypeError.*\n +at .*mistypedWithdraw.*check-sound/g),
    ).to.have.length(1);
  });
});
