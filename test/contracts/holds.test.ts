import { expect } from "chai";
import {
  alice,
  bob,
  BUDGET,
  deployToken,
  eventsOf,
  guardian,
  loadFixture,
  MAX_HOLD,
  NATIVE,
  nextAt,
  resolver,
  standardSystem,
  Status,
  THRESHOLD,
  time,
  ZERO,
} from "./setup.ts";

describe("Zerem: holds", () => {
  let zerem, token, protocol, lock, freeze, liquidate, release;
  beforeEach(async () => {
    ({ zerem, token, protocol, lock, freeze, liquidate, release } = await loadFixture(standardSystem));
  });

  const holds = {
    halt: [() => zerem.connect(guardian).halt(token), () => zerem.connect(resolver).resume(token)],
    haltAll: [() => zerem.connect(guardian).haltAll(), () => zerem.connect(resolver).resumeAll()],
    freeze: [() => freeze([1]), () => zerem.connect(resolver).updateFundsFreezeStatus([1], false)],
  };

  for (const [name, [hold, lift]] of Object.entries(holds)) {
    describe(name, () => {
      it("stops a lock from paying by any path", async () => {
        const { id, unlockEnd, holdDeadline } = await lock();
        await hold();
        await time.increaseTo(unlockEnd);

        const mine = zerem.connect(alice);
        for (const pay of [
          () => mine.unlockFor(id),
          () => mine.unlockTo(id, bob),
          () => mine.unlockAmount(id, 1),
          () => mine.sweep(id, token),
        ]) {
          await expect(pay()).to.be.revertedWithCustomError(zerem, "ZeremLockHeld").withArgs(id, holdDeadline);
        }
        await expect(mine.unlockMany([id])).to.emit(zerem, "UnlockSkipped");
        expect([await zerem.getWithdrawableAmount(id), await token.balanceOf(alice)]).to.deep.equal([0n, 0n]);
      });

      it("leaves the lock's clock running", async () => {
        const { id, unlockStart } = await lock();
        await hold();
        await nextAt(unlockStart + 6_000n);
        await lift();
        expect(await zerem.getWithdrawableAmount(id)).to.equal(6_000);
      });

      it("ends at unlockEnd + maxHoldSec, however often it is renewed", async () => {
        const { id, unlockEnd } = await lock();
        await hold();
        await time.increaseTo(unlockEnd + MAX_HOLD - 100n);
        await lift();
        await hold();
        await time.increaseTo(unlockEnd + MAX_HOLD - 1n);
        expect((await zerem.getLock(id)).held).to.equal(true);

        await nextAt(unlockEnd + MAX_HOLD);
        await zerem.unlockFor(id);
        expect(await token.balanceOf(alice)).to.equal(10_000);
      });
    });
  }

  for (const name of ["halt", "haltAll"]) {
    it(`${name} locks every new payout, and spends no budget`, async () => {
      const [hold, lift] = holds[name];
      await hold();
      await expect(protocol.send(token, alice, 1)).to.emit(zerem, "TransferLocked");
      expect([await zerem.isHalted(token), await zerem.instantAvailable(token)]).to.deep.equal([true, 0n]);
      await lift();
      expect([await zerem.isHalted(token), await zerem.instantAvailable(token)]).to.deep.equal([false, BUDGET]);
      await expect(protocol.send(token, alice, 1)).to.emit(zerem, "TransferFulfilled");
    });
  }

  it("halts one token and no other, with or without a policy", async () => {
    const other = await deployToken();
    await other.mint(protocol, 1);
    const [unlisted, listed] = [await lock(1n, alice, other), await lock()];
    await expect(zerem.connect(guardian).halt(other)).to.emit(zerem, "Halted").withArgs(other, guardian);
    expect([(await zerem.getLock(unlisted.id)).held, (await zerem.getLock(listed.id)).held]).to.deep.equal([
      true,
      false,
    ]);
  });

  it("keeps the two kinds of halt apart", async () => {
    const asResolver = zerem.connect(resolver);
    await asResolver.halt(token);
    await expect(asResolver.haltAll()).to.emit(zerem, "HaltedAll").withArgs(resolver);
    await expect(asResolver.resume(NATIVE)).to.emit(zerem, "Resumed").withArgs(NATIVE);
    expect([await zerem.isHaltedAll(), await zerem.isHalted(NATIVE)]).to.deep.equal([true, true]);
    await expect(asResolver.resumeAll()).to.emit(zerem, "ResumedAll");
    expect([await zerem.isHaltedAll(), await zerem.isHalted(NATIVE), await zerem.isHalted(token)]).to.deep.equal([
      false,
      false,
      true,
    ]);
  });

  it("refuses to halt or resume zero", async () => {
    for (const method of ["halt", "resume"]) {
      await expect(zerem.connect(resolver)[method](ZERO))
        .to.be.revertedWithCustomError(zerem, "ZeremInvalidAddress")
        .withArgs("token", ZERO);
    }
  });

  it("freezes and unfreezes only what it changes, and never a lock that a ruling decided", async () => {
    await protocol.spray(token, alice, THRESHOLD, 4);
    await release([1]);
    await liquidate([2]);
    await freeze([3]);

    expect(await eventsOf(zerem, freeze([1, 2, 3, 4]), "LockFrozen")).to.deep.equal([[4n, guardian.address]]);
    const unfreezing = zerem.connect(resolver).updateFundsFreezeStatus([1, 2, 3, 3], false);
    expect(await eventsOf(zerem, unfreezing, "LockUnfrozen")).to.deep.equal([[3n]]);
    const statuses = await Promise.all([1, 2, 3, 4].map(async (id) => (await zerem.getLock(id)).status));
    expect(statuses).to.deep.equal([Status.Released, Status.Liquidated, Status.Open, Status.Frozen]);
  });

  it("cannot freeze a lock that does not exist yet", async () => {
    await expect(freeze([1]))
      .to.be.revertedWithCustomError(zerem, "ZeremUnknownLock")
      .withArgs(1);
  });
});
