import { expect } from "chai";
import { checkConfig, NATIVE, ZeremConfigError, ZeremRevertError } from "../../lib/index.ts";
import { deploySystem, POLICY, rejection, useSystem } from "../support/chain.ts";

describe("client: the shared budget and blocked changes", () => {
  const system = useSystem();

  it("shares every token by default, and reads the budget back", async () => {
    const { zerem, token, protocol, alice } = system;
    expect([await zerem.getSharedBudget(), (await zerem.getSettings()).sharedBudget]).to.deep.equal([
      undefined,
      undefined,
    ]);

    await zerem.shareBudget({ tokens: ["native"], window: "6h" });
    expect((await zerem.getTokenState(token)).budget).not.to.have.property("shared");
    const sharing = { tokens: [NATIVE, token.address], windowSec: 21_600n };
    expect((await zerem.shareBudget()).events.map(({ name, args }) => [name, args])).to.deep.equal([
      ["SharedBudgetSet", sharing],
    ]);
    await protocol.send(token, alice, 600);
    expect(await zerem.getSharedBudget()).to.deep.include({ ...sharing, usedScaled: 5_400n * 10n ** 33n });
    expect((await zerem.getSettings()).sharedBudget).to.deep.equal(sharing);
  });

  it("quotes a payout that only the shared budget locks, and when it would be instant", async () => {
    const { chain, zerem, token, protocol, alice } = system;
    await zerem.shareBudget({ window: "6h" });
    await protocol.spray(NATIVE, alice, 600, 4);
    const { lockedBy, instantAt } = await zerem.quote({ token, amount: 600n });
    expect([lockedBy, instantAt]).to.deep.equal(["sharedBudget", (await chain.now()) + 5_400n]);
    expect((await zerem.quote({ token: NATIVE, amount: 600n })).lockedBy).to.equal("budget");

    for (const [time, instant] of [
      [instantAt - 1n, false],
      [instantAt, true],
    ]) {
      await chain.setNextTime(time);
      const receipt = await (await protocol.send(token, alice, 600, { gasLimit: 300_000 })).wait();
      expect(zerem.readPayouts(receipt)[0].instant).to.equal(instant);
    }
  });

  it("queues and decodes a change of sharing, and explains a refusal", async () => {
    const { chain, zerem, resolver, alice } = system;
    await zerem.shareBudget({ window: "6h" });
    await rejection(zerem.shareBudget({ window: "1h" }), ZeremRevertError, "change it with queueSharedBudget");
    await rejection(zerem.shareBudget({ tokens: [alice] }), ZeremConfigError, "tokens[0] has no policy");

    await zerem.queueSharedBudget({ tokens: [] });
    expect(await zerem.getChange(1)).to.deep.include({
      kind: "sharedBudget",
      sharedBudget: { tokens: [], windowSec: 21_600n },
    });
    await chain.advanceTime("2d");
    await zerem.applyChange(1);
    await zerem.connect(resolver).blockChanges(true);
    expect(await zerem.getSettings()).to.include({ sharedBudget: undefined, changesBlocked: true });
    await rejection(zerem.queueGasStipend(20_000), ZeremRevertError, "the resolver has blocked changes");
  });

  describe("in a configuration", () => {
    const check = (sharedBudget, policies = undefined) => {
      const { chain, owner, resolver, recovery, token } = system;
      policies ??= [
        { token, ...POLICY },
        { token: "native", ...POLICY, inflowCredit: "1h" },
      ];
      return checkConfig(chain.provider, { owner, liquidationResolver: resolver, recovery, policies, sharedBudget });
    };
    const about = ({ warnings }, pattern) => warnings.filter((warning) => pattern.test(warning)).length;

    it("says what is left to the owner, and that credit does not spare it", async () => {
      const [all, one, none] = [await check({}), await check({ tokens: [system.token], window: "6h" }), await check()];
      expect([all, one, none].map(({ sharedBudget }) => sharedBudget)).to.deep.equal([
        { tokens: [system.token.address, NATIVE], windowSec: 86_400n },
        { tokens: [system.token.address], windowSec: 21_600n },
        undefined,
      ]);
      expect([all, one, none].map((each) => about(each, /owner calls shareBudget/))).to.deep.equal([1, 1, 0]);
      expect([all, one, none].map((each) => about(each, /policies\[1\].*credit does not spare/))).to.deep.equal([
        1, 0, 0,
      ]);
    });

    it("names each problem", async () => {
      for (const [sharedBudget, problem, policies] of [
        [true, "sharedBudget must be an object"],
        [{ windw: "6h" }, 'sharedBudget has an unknown field "windw"'],
        [{ window: "59s" }, "sharedBudget.window must be from 1m to 90d"],
        [{ tokens: "native" }, "sharedBudget.tokens must be a list"],
        [{ tokens: ["USDC"] }, "sharedBudget.tokens[0] must be an address"],
        [{ tokens: ["native", NATIVE] }, "sharedBudget.tokens[1] is named twice"],
        [{ tokens: [system.alice] }, "sharedBudget.tokens[0] has no policy"],
        [{ tokens: [] }, "sharedBudget has no token"],
        [{}, "sharedBudget has no token", []],
      ]) {
        expect((await rejection(check(sharedBudget, policies), ZeremConfigError, problem)).problems).to.have.length(1);
      }
    });

    it("is put in force by the mock chain", async () => {
      const { zerem } = await deploySystem(system.chain, { sharedBudget: { tokens: ["native"] } });
      expect((await zerem.getSharedBudget()).tokens).to.deep.equal([NATIVE]);
    });
  });
});
