import { expect } from "chai";
import { Interface } from "ethers";
import { NATIVE, ZeremInputError } from "../../lib/index.ts";
import { CallLog } from "../../lib/testing/check/coverage.ts";
import { Exit } from "../../lib/testing/check/exit.ts";
import { TOKEN_KINDS } from "../../lib/testing/check/kinds.ts";
import { DEPOSIT, Rig } from "../../lib/testing/check/rig.ts";
import { tell } from "../../lib/testing/check/telling.ts";
import { checkIntegration } from "../../lib/testing/index.ts";
import { allBut, failuresOf } from "../support/banks.ts";
import { artifact, rejection, useSystem } from "../support/chain.ts";

describe("checkIntegration: a call that says that its receiver was paid", () => {
  const system = useSystem(() => ({}));
  const check = (adapter) => checkIntegration(adapter, { chain: system.chain });
  const payee = new Interface(["function onPaid(address token, address from, uint256 amount, bytes data)"]);

  const payAndCall = {
    send: (teller, { token, from, to, amount, message }) => teller.connect(from).payAndCall(token, to, amount, message),
    amountTold: (data) => payee.parseTransaction({ data })?.args.amount,
  };
  const byHand = {
    ...payAndCall,
    finish: (teller, { message }) => teller.finish(message),
    reclaim: (teller, { from, message }) => teller.connect(from).reclaim(message),
  };
  const adapter = (trait, ...kinds) => ({
    deploy: ({ chain, zerem }) =>
      chain.deploy(artifact("TraitTeller", "test/fixtures/Tellers.sol"), zerem.address, trait),
    deposit: async (teller, { token, from, amount }) => {
      await teller.connect(from).deposit(token, amount, { value: token === NATIVE ? amount : 0 });
      return amount / 2n;
    },
    withdraw: (teller, { token, from, to, amount }) => teller.connect(from).withdraw(token, to, amount),
    waysThatTell: { payAndCall: byHand },
    unsupported: allBut(...(kinds.length > 0 ? kinds : ["standard"])),
  });
  // The example's script checks this one with `payAndCall` as a way that tells.
  const withParcels = (...kinds) => ({
    ...adapter("", ...kinds),
    deploy: ({ chain, zerem }) => chain.deploy(artifact("Teller", "examples/pay-and-call/Teller.sol"), zerem.address),
    waysThatTell: {},
  });

  for (const trait of ["holds its calls by hand", "uses sendOrRevert", "gives a lock to the payer"]) {
    it(`passes a teller that ${trait}`, async () => {
      const { failures, results } = await check(adapter(trait, "native", "fee"));
      expect(failures).to.deep.equal([]);
      const told = results.filter(({ scenario, status }) => scenario === "tell" && status === "passed");
      expect(told.map(({ kind }) => kind)).to.deep.equal(["native", "fee"]);
    });
  }

  // These run the one scenario, which costs a fraction of a whole check.
  for (const [trait, code, when, kind = "standard"] of [
    ["tells at once", "toldEarly", "the payout is locked"],
    ["tells of 0 at once", "toldEarly", "the payout is locked"],
    ["goes by the threshold", "toldEarly", "Zerem is halted"],
    ["forgets the budget", "toldEarly", "the budget is spent"],
    ["goes by the clock", "toldEarly", "Zerem is halted"],
    ["tells what it sent", "toldWrongAmount", "the payout is instant", "fee"],
    ["tells the whole balance", "toldWrongAmount", "the payout is instant"],
    ["forgets that it told", "toldTwice", "the payout is locked"],
    ["never tells after a lock", "neverTold", "the payout is locked"],
    ["swallows a failed call", "neverTold", "the call fails at first"],
    ["takes an empty escrow for paid", "toldAfterLiquidation", "the lock is liquidated"],
    ["shares one tray", "mixedFunds", "two locks for one receiver have paid"],
    ["pays whatever a shared tray covers", "mixedFunds", "one lock for a receiver is liquidated and another has paid"],
    ["locks for the receiver itself", "stranded", "the call fails for ever"],
    ["has no way back", "stranded", "the call fails for ever"],
  ]) {
    it(`fails a teller that ${trait}`, async () => {
      const { chain } = system;
      const rig = await Rig.create(chain, await TOKEN_KINDS[kind](chain), adapter(trait), new CallLog(chain));
      await rig.deposit(DEPOSIT);
      await chain.advanceTime("2m");
      const failure = await rejection(tell(await Exit.explore(rig, "payAndCall")), Error, `when ${when}, `);
      expect(failure.code).to.equal(code);
    });
  }

  it("fails a teller that lets a stranger speak for a parcel", async () => {
    const deploy = ({ chain, zerem }) =>
      chain.deploy(artifact("OpenTeller", "test/fixtures/Tellers.sol"), zerem.address);
    const report = await check({ ...adapter(""), deploy, waysThatTell: { payAndCall } });
    expect(failuresOf(report)).to.deep.equal(["standard payAndCall tell toldEarly"]);
    expect(String(report)).to.contain("when a stranger calls tellForParcel");
  });

  it("reports such a failure under the way's name, with its fix", async () => {
    const report = await check(adapter("tells what it sent", "standard", "fee"));
    expect(failuresOf(report)).to.deep.equal(["fee payAndCall tell toldWrongAmount"]);
    expect(String(report)).to.match(/99\.0+7 arrived in one payout, and the receiver was told of 100\.0+7\nFix: Tell/);
  });

  it("sees a call during a locked payout that the adapter never spoke of, unless it is declared harmless", async () => {
    const { selector } = payee.getFunction("onPaid");
    const silent = { ...adapter("calls on a plain withdrawal"), waysThatTell: undefined };
    const report = await check(silent);
    expect(failuresOf(report)).to.deep.equal(["standard locked toldEarly"]);
    expect(String(report)).to.contain(`called ${selector} on the recipient while the payout was locked`);
    expect((await check({ ...silent, harmlessCalls: [selector] })).failures).to.deep.equal([]);
  });

  it("follows a lock to its parcel in a plain way out, and reclaims one that cannot be delivered", async () => {
    const { chain } = system;
    const withdraw = (teller, { token, from, to, amount }) =>
      amount < 10n ** 21n
        ? teller.connect(from).withdraw(token, to, amount)
        : teller.connect(from).payAndCall(token, to, amount, "0x");
    const report = await checkIntegration({ ...withParcels("native", "reverting", "feeOnTop"), withdraw }, { chain });
    expect(report.failures).to.deep.equal([]);
  });

  it("refuses a way that it could not judge", async () => {
    const sound = adapter("");
    const given = (way) => ({ ...sound, waysThatTell: { payAndCall: { ...byHand, ...way } } });
    for (const [faulty, message] of [
      [given({ amountTold: undefined }), "needs the functions send and amountTold"],
      [given({ answer: true }), "must be bytes in hex"],
      [{ ...sound, harmlessCalls: ["onPaid"] }, "must be a list of selectors"],
      [given({ amountTold: () => 5 }), "must return a bigint"],
      [{ ...sound, waysOut: { payAndCall: sound.withdraw } }, "is in both waysOut and waysThatTell"],
    ]) {
      await rejection(check(faulty), ZeremInputError, message);
    }
  });
});
