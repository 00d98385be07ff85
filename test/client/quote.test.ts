import { expect } from "chai";
import { bpsFee, NATIVE, ZeremInputError } from "../../lib/index.ts";
import { describeVersions, useSystem } from "../support/chain.ts";

describeVersions("client: quotes and receipts", (deploySystem) => {
  const fee = bpsFee(100);
  const system = useSystem(async (chain) => deploySystem(chain, { token: await chain.tokens.fee({ fee }) }));

  /** Sends what was quoted, waits out any lock, and returns what alice got. */
  async function carryOut({ amount, instant }) {
    const { chain, zerem, token, protocol, alice } = system;
    const [payout] = zerem.readPayouts(await (await protocol.send(token, alice, amount)).wait());
    expect(payout.instant).to.equal(instant);
    await chain.advanceTime("1d");
    await zerem.unlockAll();
    return token.balanceOf(alice);
  }

  it("quotes an instant payout", async () => {
    const { chain, zerem, token } = system;
    const [quote, now] = [await zerem.quote({ token, amount: 999n, fee }), await chain.now()];
    expect(quote).to.deep.equal({
      token: token.address,
      amount: 999n,
      net: 990n,
      instant: true,
      lockedBy: undefined,
      unlockStart: now,
      unlockEnd: now,
      instantAt: undefined,
    });
    expect(await carryOut(quote)).to.equal(990n);
  });

  it("quotes a lock, with two fees and its times", async () => {
    const { chain, zerem, token } = system;
    const [quote, now] = [await zerem.quote({ token, amount: 10_000n, fee }), await chain.now()];
    expect(quote).to.include({
      net: 9_801n,
      lockedBy: "threshold",
      unlockStart: now + 3_600n,
      unlockEnd: now + 13_600n,
    });
    expect(await carryOut(quote)).to.equal(9_801n);
  });

  it("says when the budget will have room, to the second", async () => {
    const { chain, zerem, token, protocol, bob, alice } = system;
    await protocol.spray(token, bob, 800, 3);
    const { lockedBy, instantAt } = await zerem.quote({ token, amount: 100n });
    expect(lockedBy).to.equal("budget");
    for (const [time, instant] of [
      [instantAt - 1n, false],
      [instantAt, true],
    ]) {
      await chain.setNextTime(time);
      expect(zerem.readPayouts(await (await protocol.send(token, alice, 100)).wait())[0].instant).to.equal(instant);
    }
  });

  it("gives the other reasons for a lock, and none for zero", async () => {
    const { zerem, token, guardian, bob } = system;
    expect((await zerem.quote({ token: bob, amount: 1n })).lockedBy).to.equal("noPolicy");
    await zerem.connect(guardian).haltAll();
    expect([
      (await zerem.quote({ token, amount: 1n })).lockedBy,
      (await zerem.quote({ token, amount: 0n })).lockedBy,
    ]).to.deep.equal(["halted", undefined]);
  });

  // 990 needs 999, just under the threshold. 991 needs 1,001 for one hop, which is locked, and so needs two.
  for (const [net, amount, instant] of [
    [990n, 999n, true],
    [991n, 1_011n, false],
    [50_000n, 51_015n, false],
  ]) {
    it(`finds that exactly ${net} takes ${amount}`, async () => {
      const quote = await system.zerem.quoteExact({ token: system.token, net, fee });
      expect(quote).to.include({ amount, net, instant });
      expect(await carryOut(quote)).to.equal(net);
    });
  }

  it("reads each payout of a receipt, and ignores another deployment's", async () => {
    const { chain, zerem, token, protocol, alice } = system;
    const receipt = await (await protocol.spray(token, alice, 900, 3)).wait();
    const { escrow, unlockStart, unlockEnd } = await zerem.getLock(1);
    const payout = { token: token.address, to: alice.address, amount: 900n };

    expect(zerem.readPayouts(receipt)).to.deep.equal([
      { instant: true, ...payout },
      { instant: true, ...payout },
      { instant: false, ...payout, lockId: 1n, escrow, unlockStart, unlockEnd, refused: false },
    ]);
    expect((await chain.deployZerem()).readPayouts(receipt)).to.deep.equal([]);
    expect(() => zerem.readPayouts({ hash: receipt.hash })).to.throw(ZeremInputError, "tx.wait()");
  });

  it("tells a refused payout from one that a limit locked", async () => {
    const { chain, zerem, protocol } = system;
    const receipt = await (await protocol.send(NATIVE, await chain.receivers.reverting(), 5)).wait();
    expect(zerem.readPayouts(receipt)[0]).to.include({ instant: false, refused: true });
  });
});
