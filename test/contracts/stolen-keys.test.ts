import { expect } from "chai";
import {
  alice,
  bob,
  CONFIG_DELAY,
  DAY,
  deploySystem,
  eventsOf,
  guardian,
  loadFixture,
  MAX,
  MAX_LIMIT,
  MINUTE,
  nextAt,
  NOTICE,
  Outcome,
  owner,
  policy,
  recovery,
  resolver,
  sender,
  thief,
  time,
} from "./setup.ts";

describe("Zerem: the worst that one stolen key can do", () => {
  // Each test has an honest user's lock, and one that the thief would like to have early.
  async function twoLocks() {
    const system = await deploySystem({ schedule: { unlockDelaySec: 10n * DAY } });
    return { ...system, honest: await system.lock(10_000n, alice), loot: await system.lock(10_000n, thief) };
  }

  let zerem, token, protocol, change, honest, loot;
  beforeEach(async () => {
    ({ zerem, token, protocol, change, honest, loot } = await loadFixture(twoLocks));
  });

  const refused = (sending, error, by = zerem) => expect(sending).to.be.revertedWithCustomError(by, error);

  /** Whatever was done before: nothing comes early, nothing was taken, and the honest lock pays whole at `payableAt`. */
  async function expectPromiseKept(payableAt) {
    await time.increaseTo(loot.unlockStart);
    expect(await zerem.getWithdrawableAmount(loot.id)).to.equal(0);
    expect(await token.balanceOf(loot.escrow)).to.equal(10_000);

    await nextAt(payableAt);
    await zerem.connect(alice).unlockFor(honest.id);
    expect([await token.balanceOf(alice), await token.balanceOf(recovery)]).to.deep.equal([10_000n, 0n]);
  }

  it("guardian: delays everyone until the deadline, and no longer", async () => {
    const stolen = zerem.connect(guardian);
    await stolen.haltAll();
    await stolen.halt(token);
    await stolen.tighten(token, 0, 0);
    await stolen.updateFundsFreezeStatus([honest.id], true);
    await refused(stolen.proposeRuling(Outcome.Liquidate, [honest.id]), "ZeremNotResolver");
    await refused(stolen.unlockTo(honest.id, thief), "ZeremLockHeld");
    await expectPromiseKept(honest.holdDeadline);
  });

  it("guardian: is undone by the resolver in a moment", async () => {
    await zerem.connect(guardian).haltAll();
    await zerem.connect(guardian).updateFundsFreezeStatus([honest.id], true);
    await zerem.connect(resolver).setGuardian(guardian, false);
    await zerem.connect(resolver).resumeAll();
    await zerem.connect(resolver).updateFundsFreezeStatus([honest.id], false);
    await expectPromiseKept(honest.unlockEnd);
  });

  it("resolver: keeps the role and holds locks until the deadline, but no ruling of its runs", async () => {
    await zerem.connect(resolver).transferResolver(thief);
    const stolen = zerem.connect(thief);
    await stolen.acceptResolver();
    await stolen.setGuardian(guardian, false);
    await stolen.updateFundsFreezeStatus([honest.id], true);
    await stolen.proposeRuling(Outcome.Liquidate, [honest.id]);
    await stolen.proposeRuling(Outcome.Release, [loot.id]);
    await time.increase(2n * NOTICE);

    await refused(stolen.confirmRuling(1), "OwnableUnauthorizedAccount");
    await refused(stolen.liquidateFunds(1, [honest.id]), "ZeremWrongRulingStatus");
    await refused(stolen.releaseFunds(2, [loot.id]), "ZeremWrongRulingStatus");
    await refused(stolen.transferOwnership(bob), "OwnableUnauthorizedAccount");
    await expectPromiseKept(honest.holdDeadline);
  });

  it("owner: rewrites every setting after the wait, which reaches no open lock", async () => {
    const open = { lockThreshold: MAX_LIMIT, instantBudget: MAX_LIMIT };
    await change("queuePolicy", policy(token, open, { unlockDelaySec: MINUTE, unlockPeriodSec: 0n }));
    await change("queueSender", thief, true);
    await change("queueSender", protocol, false);
    await change("queueGasStipend", 10_000);
    await refused(zerem.connect(owner).updateFundsFreezeStatus([honest.id], true), "ZeremNotGuardian");
    await refused(zerem.connect(owner).unlockTo(honest.id, thief), "ZeremNotBeneficiary");
    await expectPromiseKept(honest.unlockEnd);
  });

  it("owner: can neither become the resolver nor replace it", async () => {
    const stolen = zerem.connect(owner);
    await refused(stolen.transferResolver(thief), "ZeremNotResolver");
    await refused(stolen.acceptResolver(), "ZeremNotPendingResolver");
    await refused(stolen.setGuardian(thief, true), "ZeremNotResolver");
    await refused(stolen.proposeRuling(Outcome.Release, [loot.id]), "ZeremNotResolver");

    // Nor by way of an account that the resolver has offered its role to.
    await zerem.connect(resolver).transferResolver(thief);
    await stolen.transferOwnership(thief);
    await zerem.connect(thief).acceptOwnership();
    await refused(zerem.connect(thief).acceptResolver(), "ZeremOwnerIsResolver");
    await expectPromiseKept(honest.unlockEnd);
  });

  it("owner: cannot confirm a ruling that it proposed while it was the resolver", async () => {
    await zerem.connect(resolver).proposeRuling(Outcome.Release, [loot.id]);
    await zerem.connect(resolver).transferResolver(bob);
    await zerem.connect(bob).acceptResolver();
    await zerem.connect(owner).transferOwnership(resolver);
    await zerem.connect(resolver).acceptOwnership();
    await refused(zerem.connect(resolver).confirmRuling(1), "ZeremWrongRulingStatus");
    await expectPromiseKept(honest.unlockEnd);
  });

  it("owner: leaves no change behind for its successor to trip over", async () => {
    await zerem.connect(owner).queueSender(thief, true);
    await zerem.connect(owner).transferOwnership(bob);
    await zerem.connect(bob).acceptOwnership();
    await time.increase(CONFIG_DELAY);
    await refused(zerem.connect(owner).applyChange(1), "OwnableUnauthorizedAccount");
    await refused(zerem.connect(bob).applyChange(1), "ZeremWrongChangeStatus");
  });

  it("sender: uses up the budget and opens empty locks, and is paid by none", async () => {
    const stolen = zerem.connect(sender);
    for (const amount of [900n, 900n, 600n, MAX]) await stolen.route(token, thief, amount);
    await stolen.route(token, honest.escrow, MAX);
    await stolen.recordInflow(token, MAX);
    expect(await zerem.instantAvailable(token)).to.equal(0);
    await refused(stolen.transferTo(token, thief, 1), "MockInsufficientAllowance", token);

    await expectPromiseKept(honest.unlockEnd);
    await time.increase(DAY);
    expect(await eventsOf(zerem, stolen.unlockMany([3, 4]), "UnlockSkipped")).to.have.length(2);
    expect(await token.balanceOf(thief)).to.equal(0);
  });
});
