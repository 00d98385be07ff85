import { expect } from "chai";
import {
  alice,
  bob,
  deploySystem,
  deployToken,
  ethers,
  eventsOf,
  MAX,
  nextAt,
  PERIOD,
  recovery,
  thief,
  time,
} from "./setup.ts";

/** Zerem's four ways to pay, with the balances that each must leave, worked out by hand from the token's rule. */
describe("Zerem with every mock token", () => {
  const fee =
    (numerator, denominator, { roundUp = false, max = MAX } = {}) =>
    (token) =>
      token.setRule([numerator, denominator, roundUp, 0, 0, max, false]);
  // Of 901 paid at once; of 10,001 locked; after half the period; after all of it; of 10,001 liquidated.
  const exact = [901n, 10_001n, 5_000n, 10_001n, 10_001n];

  const rows = [
    ...[
      "Standard",
      "Rebasing",
      "FalseReturning",
      "NoReturn",
      "Blocklist",
      "Pausable",
      "Hook",
      "TwoAddress",
      "RevertOnZero",
      "Uint96",
      "MaxMeansAll",
      "Bytes32",
    ].map((name) => [name, `${name}Token`, exact]),
    ["AlwaysFalse", "AlwaysFalseToken", exact, undefined, "sendUnchecked"],
    ["a fee of 1%", "FeeToken", [892n, 9_901n, 4_901n, 9_803n, 9_802n], fee(1, 100)],
    ["a fee of 1% capped at 20, as USDT", "FeeToken", [892n, 9_981n, 4_970n, 9_941n, 9_961n], fee(1, 100, { max: 20 })],
    [
      "a burn of 1% rounded up, as STA",
      "FeeToken",
      [891n, 9_900n, 4_900n, 9_800n, 9_801n],
      fee(1, 100, { roundUp: true }),
    ],
    // The protocol's supply is so large that no other holder's share of a reflection reaches one unit.
    ["Reflection", "ReflectionToken", [811n, 9_001n, 4_050n, 8_101n, 8_101n]],
    // 10,001 is 8,696 shares. Half the balance is 4,347 of them, and the rest rounds down to 4,348 of 4,349.
    ["Share", "ShareToken", [900n, 10_000n, 4_999n, 9_999n, 9_999n]],
  ];

  for (const [title, name, [instant, escrowed, half, whole, recovered], configure, method = "send"] of rows) {
    it(`${title}: instant, partial unlock, full unlock and liquidation`, async () => {
      const { zerem, token, protocol, liquidate } = await deploySystem({ token: await deployToken(name) });
      await configure?.(token);

      await protocol[method](token, bob, 901);
      expect(await token.balanceOf(bob)).to.equal(instant);

      for (const to of [alice, thief]) await protocol[method](token, to, 10_001);
      const { escrow, unlockStart, unlockEnd } = await zerem.getLock(1);
      expect(await token.balanceOf(escrow)).to.equal(escrowed);
      for (const [moment, paid] of [
        [unlockStart + PERIOD / 2n, half],
        [unlockEnd, whole],
      ]) {
        await nextAt(moment);
        await zerem.unlockFor(1);
        expect(await token.balanceOf(alice)).to.equal(paid);
      }

      await liquidate([2]);
      expect([
        await token.balanceOf(recovery),
        await token.balanceOf(thief),
        await token.balanceOf(zerem),
      ]).to.deep.equal([recovered, 0n, 0n]);
      expect(await token.balanceOf(escrow)).to.equal(name === "ShareToken" ? 1 : 0);
    });
  }

  const systemOf = async (name) => deploySystem({ token: await deployToken(name) });

  it("a fee on top: a whole balance cannot move, so its payee takes what the escrow can afford", async () => {
    const { zerem, token, protocol, lock, liquidate } = await systemOf("FeeToken");
    await token.setRule([1, 100, false, 0, 0, MAX, true]);
    await protocol.send(token, bob, 901);
    const [mine, stolen] = [await lock(10_000n), await lock(10_100n, thief)];

    await nextAt(mine.unlockStart + PERIOD / 2n);
    await zerem.unlockFor(mine.id);
    expect([
      await token.balanceOf(bob),
      await token.balanceOf(alice),
      await token.balanceOf(mine.escrow),
    ]).to.deep.equal([901n, 5_000n, 4_950n]);

    await expect(liquidate([stolen.id])).to.emit(zerem, "UnlockSkipped");
    await expect(zerem.unlockFor(mine.id)).to.be.revertedWithCustomError(zerem, "ZeremTransferFailed");
    await zerem.connect(alice).unlockAmount(mine.id, 4_901);
    await zerem.connect(recovery).unlockAmount(stolen.id, 10_000);
    const holders = [alice, recovery, mine.escrow, stolen.escrow];
    expect(await Promise.all(holders.map((holder) => token.balanceOf(holder)))).to.deep.equal([
      9_901n,
      10_000n,
      0n,
      0n,
    ]);
  });

  it("a fee that is switched on while a lock waits is simply paid", async () => {
    const { zerem, token, lock } = await systemOf("FeeToken");
    await time.increaseTo((await lock()).unlockEnd);
    await fee(1, 10)(token);
    await zerem.unlockFor(1);
    expect(await token.balanceOf(alice)).to.equal(9_000);
  });

  for (const [numerator, denominator] of [
    [2n, 1n],
    [1n, 2n],
  ]) {
    it(`a rebase by ${numerator}/${denominator} strands nothing, and takes from no other lock`, async () => {
      const { zerem, token, lock, liquidate } = await systemOf("RebasingToken");
      const [first, second] = [await lock(10_000n), await lock(30_000n, thief)];
      await nextAt(first.unlockStart + PERIOD / 4n);
      await zerem.unlockFor(first.id);
      await token.rebase(numerator, denominator);
      await liquidate([second.id]);
      await zerem.unlockFor(first.id);

      const holders = [alice, recovery, first.escrow, second.escrow];
      const scaled = [10_000n, 30_000n, 0n, 0n].map((amount) => (amount * numerator) / denominator);
      expect(await Promise.all(holders.map((holder) => token.balanceOf(holder)))).to.deep.equal(scaled);
    });
  }

  it("reflections that an escrow earns go to its beneficiary", async () => {
    const { zerem, token, protocol, lock } = await systemOf("ReflectionToken");
    const { id, escrow, unlockEnd } = await lock(10n ** 23n);
    const before = await token.balanceOf(escrow);
    await protocol.send(token, bob, 10n ** 23n);
    await time.increaseTo(unlockEnd);
    expect(await zerem.getWithdrawableAmount(id))
      .to.equal(await token.balanceOf(escrow))
      .and.be.above(before);
  });

  it("an issuer that blocks one escrow blocks no other lock", async () => {
    const { zerem, token, lock } = await systemOf("BlocklistToken");
    const [blocked, free] = [await lock(), await lock(10_000n, bob)];
    await token.setBlocked(blocked.escrow, true);
    await time.increaseTo(free.unlockEnd);
    expect(await eventsOf(zerem, zerem.unlockMany([1, 2]), "UnlockSkipped")).to.deep.equal([[1n]]);
    expect(await token.balanceOf(bob)).to.equal(10_000);
  });

  it("a token's second address sweeps nothing early, nothing held and nothing liquidated", async () => {
    const { zerem, token, lock, freeze, liquidate } = await systemOf("TwoAddressToken");
    const { id, escrow, unlockEnd } = await lock(10_000n, thief);
    const second = await token.secondAddress();
    await expect(zerem.sweep(id, second)).to.be.revertedWithCustomError(zerem, "ZeremStillUnlocking");
    await freeze([id]);
    await time.increaseTo(unlockEnd);
    await expect(zerem.sweep(id, second)).to.be.revertedWithCustomError(zerem, "ZeremLockHeld");
    await liquidate([id]);
    await token.mint(escrow, 5);
    await zerem.sweep(id, second);
    expect([await token.balanceOf(recovery), await token.balanceOf(thief)]).to.deep.equal([10_005n, 0n]);
  });

  it("an amount that means everything is locked, not paid", async () => {
    const { token, lock } = await systemOf("MaxMeansAllToken");
    expect(await token.balanceOf((await lock(MAX, thief)).escrow)).to.equal(10n ** 24n);
  });

  for (const hookedSide of ["escrow", "beneficiary"]) {
    it(`a hook on the ${hookedSide} that re-enters takes nothing more`, async () => {
      const { zerem, token, lock } = await systemOf("HookToken");
      const receiver = await ethers.deployContract("ReentrantReceiver");
      const opened = await lock(10_000n, receiver);
      await token.setHooks(opened[hookedSide], receiver);
      await receiver.arm(zerem, zerem.interface.encodeFunctionData("unlockTo", [opened.id, thief.address]));
      await nextAt(opened.unlockStart + PERIOD / 2n);
      await expect(zerem.unlockFor(opened.id)).to.emit(receiver, "Reentered");
      expect([await token.balanceOf(receiver), await token.balanceOf(thief)]).to.deep.equal([5_000n, 0n]);
    });
  }
});
