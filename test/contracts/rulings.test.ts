import { expect } from "chai";
import {
  alice,
  bob,
  deploySystem,
  deployToken,
  ethers,
  eventsOf,
  guardian,
  loadFixture,
  NATIVE,
  nextAt,
  NOTICE,
  now,
  Outcome,
  owner,
  recovery,
  resolver,
  RulingStatus,
  sender,
  setBalance,
  standardSystem,
  thief,
  time,
} from "./setup.ts";

describe("Zerem: rulings", () => {
  let zerem, token, protocol, lock, freeze, confirmed, condemn, liquidate, release, asOwner, asResolver;
  beforeEach(async () => {
    ({ zerem, token, protocol, lock, freeze, confirmed, condemn, liquidate, release } =
      await loadFixture(standardSystem));
    [asOwner, asResolver] = [zerem.connect(owner), zerem.connect(resolver)];
    await protocol.spray(token, thief, 10_000, 2);
  });

  const expectStatus = (sending, id, status) =>
    expect(sending).to.be.revertedWithCustomError(zerem, "ZeremWrongRulingStatus").withArgs(id, status);

  it("counts from 1, and shows the owner what it is asked to confirm", async () => {
    expect(await asResolver.proposeRuling.staticCall(Outcome.Liquidate, [2, 1])).to.equal(1);
    await expect(asResolver.proposeRuling(Outcome.Liquidate, [2, 1]))
      .to.emit(zerem, "RulingProposed")
      .withArgs(1, Outcome.Liquidate, [2, 1]);
    expect(await zerem.getRuling(1)).to.deep.equal([Outcome.Liquidate, RulingStatus.Proposed, 0n, [2n, 1n]]);
    await expect(await asOwner.confirmRuling(1))
      .to.emit(zerem, "RulingConfirmed")
      .withArgs(1, (await now()) + NOTICE);
    expect(await zerem.getRuling(1)).to.deep.equal([
      Outcome.Liquidate,
      RulingStatus.Confirmed,
      (await now()) + NOTICE,
      [2n, 1n],
    ]);
  });

  it("names at least one lock, and only ones that exist", async () => {
    await expect(asResolver.proposeRuling(Outcome.Release, []))
      .to.be.revertedWithCustomError(zerem, "ZeremEmptyList")
      .withArgs("lockIds");
    for (const id of [0n, 3n, 2n ** 64n + 1n]) {
      await expect(asResolver.proposeRuling(Outcome.Release, [1, id]))
        .to.be.revertedWithCustomError(zerem, "ZeremUnknownLock")
        .withArgs(id);
    }
  });

  it("cannot be confirmed or cancelled before it is proposed", async () => {
    for (const id of [0, 1]) {
      for (const method of ["confirmRuling", "cancelRuling", "getRuling"]) {
        await expect(asOwner[method](id)).to.be.revertedWithCustomError(zerem, "ZeremUnknownRuling").withArgs(id);
      }
    }
  });

  it("needs both keys, is confirmed once and runs once", async () => {
    await asResolver.proposeRuling(Outcome.Release, [1]);
    await expectStatus(zerem.releaseFunds(1, [1]), 1, RulingStatus.Proposed);
    await asOwner.confirmRuling(1);
    await expectStatus(asOwner.confirmRuling(1), 1, RulingStatus.Confirmed);
    await expect(zerem.releaseFunds(1, [1]))
      .to.emit(zerem, "RulingExecuted")
      .withArgs(1);
    await expectStatus(zerem.releaseFunds(1, [1]), 1, RulingStatus.Executed);
    await expectStatus(asOwner.cancelRuling(1), 1, RulingStatus.Executed);
  });

  it("runs only with its own outcome and exactly its locks", async () => {
    await condemn([1, 2]);
    await confirmed(Outcome.Release, [1]);
    await expect(zerem.releaseFunds(1, [1, 2]))
      .to.be.revertedWithCustomError(zerem, "ZeremWrongOutcome")
      .withArgs(1, Outcome.Liquidate);
    await expect(zerem.liquidateFunds(2, [1]))
      .to.be.revertedWithCustomError(zerem, "ZeremWrongOutcome")
      .withArgs(2, Outcome.Release);
    for (const ids of [[], [1], [2, 1], [2, 2], [1, 1], [1, 2, 2], [1n, 2n ** 64n + 2n]]) {
      await expect(zerem.liquidateFunds(1, ids)).to.be.revertedWithCustomError(zerem, "ZeremWrongLocks").withArgs(1);
    }
  });

  it("can be cancelled by either key, before or after confirmation", async () => {
    await asResolver.proposeRuling(Outcome.Release, [1]);
    await expect(asOwner.cancelRuling(1)).to.emit(zerem, "RulingCancelled").withArgs(1, owner);
    await expectStatus(asOwner.confirmRuling(1), 1, RulingStatus.Cancelled);
    await asResolver.cancelRuling(await confirmed(Outcome.Release, [1]));
    await expectStatus(zerem.releaseFunds(2, [1]), 2, RulingStatus.Cancelled);
  });

  for (const [role, holder, offer, accept] of [
    ["owner", owner, "transferOwnership", "acceptOwnership"],
    ["resolver", resolver, "transferResolver", "acceptResolver"],
  ]) {
    it(`is void once the ${role} changes, even if the role comes back`, async () => {
      await release([2]);
      await condemn([1]);
      await asResolver.proposeRuling(Outcome.Release, [1]);
      for (const [from, to] of [
        [holder, bob],
        [bob, holder],
      ]) {
        await zerem.connect(from)[offer](to);
        await zerem.connect(to)[accept]();
      }

      expect((await zerem.getRuling(1)).status).to.equal(RulingStatus.Executed);
      await expectStatus(zerem.liquidateFunds(2, [1]), 2, RulingStatus.Void);
      await expectStatus(asOwner.confirmRuling(3), 3, RulingStatus.Void);
      await expect(release([1])).to.emit(zerem, "LockReleased");
    });
  }

  describe("release", () => {
    it("ends the wait and every hold, for good, and moves nothing itself", async () => {
      await freeze([1]);
      await zerem.connect(guardian).haltAll();
      await expect(release([1]))
        .to.emit(zerem, "LockReleased")
        .withArgs(1, 1);
      await freeze([1]);

      expect([
        await token.balanceOf(thief),
        await zerem.getWithdrawableAmount(1),
        await zerem.getWithdrawableAmount(2),
      ]).to.deep.equal([0n, 10_000n, 0n]);
      await zerem.unlockFor(1);
      expect(await token.balanceOf(thief)).to.equal(10_000);
    });

    it("puts a lock beyond a liquidation that was waiting", async () => {
      const liquidation = await condemn([1]);
      await release([1]);
      await expect(zerem.liquidateFunds(...liquidation))
        .to.emit(zerem, "RulingSkipped")
        .withArgs(1, 1);
      expect(await token.balanceOf(recovery)).to.equal(0);
    });
  });

  describe("liquidation", () => {
    it("waits out the notice, to the second", async () => {
      await freeze([1]);
      await confirmed(Outcome.Liquidate, [1]);
      const readyAt = (await now()) + NOTICE;
      await nextAt(readyAt - 1n);
      await expect(zerem.liquidateFunds(1, [1]))
        .to.be.revertedWithCustomError(zerem, "ZeremRulingNotReady")
        .withArgs(1, readyAt);
      await nextAt(readyAt);
      await expect(zerem.liquidateFunds(1, [1]))
        .to.emit(zerem, "LockLiquidated")
        .withArgs(1, 1);
    });

    it("sends all that is unpaid of a frozen lock to recovery, during a halt too", async () => {
      await nextAt((await zerem.getLock(1)).unlockStart + 1_000n);
      await zerem.unlockFor(1);
      await zerem.connect(guardian).haltAll();
      await expect(liquidate([1]))
        .to.emit(zerem, "FundsUnlocked")
        .withArgs(1, token, recovery, 9_000);
      expect([await token.balanceOf(thief), await token.balanceOf(recovery)]).to.deep.equal([1_000n, 9_000n]);
    });

    it("takes a lock whose schedule has not even begun", async () => {
      const other = await deployToken();
      await other.mint(protocol, 5);
      const { id, unlockStart } = await lock(5n, thief, other);
      await liquidate([id]);
      expect(await now()).to.be.below(unlockStart);
      expect(await other.balanceOf(recovery)).to.equal(5);
    });

    it("passes over a lock that is no longer frozen, even in a halt", async () => {
      const liquidation = await condemn([1, 2]);
      await asResolver.updateFundsFreezeStatus([1], false);
      await asResolver.haltAll();
      expect(await eventsOf(zerem, zerem.liquidateFunds(...liquidation), "RulingSkipped")).to.deep.equal([[1n, 1n]]);
      expect(await token.balanceOf(recovery)).to.equal(10_000);
    });

    for (const [offset, event] of [
      [-1n, "LockLiquidated"],
      [0n, "RulingSkipped"],
    ]) {
      it(`answers with ${event} at the hold deadline ${offset || "itself"}`, async () => {
        const liquidation = await condemn([1]);
        await nextAt((await zerem.getLock(1)).holdDeadline + offset);
        await expect(zerem.liquidateFunds(...liquidation)).to.emit(zerem, event);
      });
    }

    for (const [cause, name, obstruct] of [
      ["the token is paused", "PausableToken", (asset, on) => asset.setPaused(on)],
      ["recovery is blocked", "BlocklistToken", (asset, on) => asset.setBlocked(recovery, on)],
    ]) {
      it(`loses nothing and blocks no other lock when ${cause}`, async () => {
        const stuck = await deployToken(name);
        await stuck.mint(protocol, 500);
        const { id, holdDeadline } = await lock(500n, thief, stuck);
        await obstruct(stuck, true);

        expect(await eventsOf(zerem, liquidate([1, id, 2]), "UnlockSkipped")).to.deep.equal([[id]]);
        expect(await token.balanceOf(recovery)).to.equal(20_000);

        // Nothing gives it back to the thief: not a release, an unfreeze, the deadline or any way of unlocking.
        await obstruct(stuck, false);
        await expect(release([id])).to.emit(zerem, "RulingSkipped");
        await asResolver.updateFundsFreezeStatus([id], false);
        await time.increaseTo(holdDeadline);
        await expect(zerem.connect(thief).unlockTo(id, thief))
          .to.be.revertedWithCustomError(zerem, "ZeremLockLiquidated")
          .withArgs(id);
        await expect(zerem.connect(thief).unlockAmount(id, 1))
          .to.be.revertedWithCustomError(zerem, "ZeremNotBeneficiary")
          .withArgs(id, thief);
        await zerem.connect(recovery).unlockAmount(id, 1);
        await zerem.connect(thief).unlockFor(id);
        expect([await stuck.balanceOf(recovery), await stuck.balanceOf(thief)]).to.deep.equal([500n, 0n]);
      });
    }

    it("lets a blocklisted recovery name another address", async () => {
      const blocking = await deployToken("BlocklistToken");
      const system = await deploySystem({ token: blocking });
      const { id } = await system.lock(5_000, thief);
      const asRecovery = system.zerem.connect(recovery);
      await blocking.setBlocked(recovery, true);
      await system.liquidate([id]);
      await expect(asRecovery.unlockFor(id)).to.be.revertedWithCustomError(zerem, "ZeremTransferFailed");

      await system.zerem.connect(guardian).haltAll();
      await expect(asRecovery.unlockTo(id, alice))
        .to.emit(asRecovery, "FundsUnlocked")
        .withArgs(id, blocking, alice, 5_000);
      expect(await blocking.balanceOf(alice)).to.equal(5_000);
    });

    it("goes on past a token that burns all its gas, but not when short of gas itself", async () => {
      await zerem.connect(sender).route(await ethers.deployContract("HostileToken"), thief, 1);
      const liquidation = await condemn([3, 1]);
      await expect(zerem.liquidateFunds(...liquidation, { gasLimit: 620_000 })).to.be.revertedWithCustomError(
        zerem,
        "ZeremInsufficientGas",
      );
      await zerem.liquidateFunds(...liquidation, { gasLimit: 900_000 });
      expect(await token.balanceOf(recovery)).to.equal(10_000);
    });

    it("sends later airdrops to recovery too", async () => {
      await liquidate([1]);
      await setBalance((await zerem.getLock(1)).escrow, 5);
      await expect(zerem.sweep(1, NATIVE)).to.changeEtherBalance(ethers, recovery, 5);
    });
  });
});
