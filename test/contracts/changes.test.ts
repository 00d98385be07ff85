import { expect } from "chai";
import {
  alice,
  bob,
  BUDGET,
  ChangeStatus,
  CONFIG_DELAY,
  DAY,
  DELAY,
  deploySystem,
  deployToken,
  ethers,
  guardian,
  HOUR,
  loadFixture,
  MINUTE,
  NATIVE,
  nextAt,
  now,
  owner,
  policy,
  resolver,
  SCHEDULE,
  sender,
  standardSystem,
  STIPEND,
  thief,
  THRESHOLD,
  time,
  ZERO,
} from "./setup.ts";

describe("Zerem: changes", () => {
  const GRACE = 14n * DAY;
  let zerem, token, protocol, lock, change;
  beforeEach(async () => {
    ({ zerem, token, protocol, lock, change } = await loadFixture(standardSystem));
    zerem = zerem.connect(owner);
  });

  const expectStatus = (sending, id, status) =>
    expect(sending).to.be.revertedWithCustomError(zerem, "ZeremWrongChangeStatus").withArgs(id, status);

  describe("the queue", () => {
    it("makes a change public, and applies it once, from configDelaySec on", async () => {
      const queueing = await zerem.queueGasStipend(50_000);
      const [readyAt, data] = [(await now()) + CONFIG_DELAY, ethers.toBeHex(50_000, 32)];
      await expect(queueing)
        .to.emit(zerem, "ChangeQueued")
        .withArgs(1, 3, data, readyAt, readyAt + GRACE);
      expect(await zerem.getChange(1)).to.deep.equal([3n, ChangeStatus.Queued, readyAt, readyAt + GRACE, data]);

      await nextAt(readyAt - 1n);
      await expect(zerem.applyChange(1))
        .to.be.revertedWithCustomError(zerem, "ZeremChangeNotReady")
        .withArgs(1, readyAt);
      expect(await zerem.gasStipend()).to.equal(STIPEND);
      await nextAt(readyAt);
      await expect(zerem.applyChange(1)).to.emit(zerem, "ChangeApplied").withArgs(1);
      expect(await zerem.gasStipend()).to.equal(50_000);
      await expectStatus(zerem.applyChange(1), 1, ChangeStatus.Applied);
    });

    it("lets a change expire, to the second", async () => {
      await zerem.queueGasStipend(50_000);
      const { expiresAt } = await zerem.getChange(1);
      await time.increaseTo(expiresAt - 1n);
      expect((await zerem.getChange(1)).status).to.equal(ChangeStatus.Queued);
      await nextAt(expiresAt);
      await expectStatus(zerem.applyChange(1), 1, ChangeStatus.Expired);
    });

    it("lets the resolver cancel one", async () => {
      await zerem.queueSender(thief, true);
      await expect(zerem.connect(resolver).cancelChange(1)).to.emit(zerem, "ChangeCancelled").withArgs(1, resolver);
      await time.increase(CONFIG_DELAY);
      await expectStatus(zerem.applyChange(1), 1, ChangeStatus.Cancelled);
    });

    it("voids changes when the owner changes, but not when the resolver does", async () => {
      await zerem.queueSender(thief, true);
      await zerem.connect(resolver).transferResolver(alice);
      await zerem.connect(alice).acceptResolver();
      expect((await zerem.getChange(1)).status).to.equal(ChangeStatus.Queued);

      await zerem.transferOwnership(bob);
      await zerem.connect(bob).acceptOwnership();
      await time.increase(CONFIG_DELAY);
      await expectStatus(zerem.connect(bob).applyChange(1), 1, ChangeStatus.Void);
    });

    it("knows no change 0, and none past the last", async () => {
      for (const id of [0, 1]) {
        for (const method of ["applyChange", "cancelChange", "getChange"]) {
          await expect(zerem[method](id)).to.be.revertedWithCustomError(zerem, "ZeremUnknownChange").withArgs(id);
        }
      }
    });

    it("checks a change when it is queued, as the constructor would", async () => {
      const outOfRange = (sending, ...args) =>
        expect(sending)
          .to.be.revertedWithCustomError(zerem, "ZeremOutOfRange")
          .withArgs(...args);
      await outOfRange(
        zerem.queuePolicy(policy(token, { budgetWindowSec: 59n })),
        "budgetWindowSec",
        59,
        60,
        90n * DAY,
      );
      await outOfRange(zerem.queueDefaultSchedule({ ...SCHEDULE, unlockExponent: 9n }), "unlockExponent", 9, 0, 8);
      await outOfRange(zerem.queueGasStipend(9_999), "gasStipend", 9_999, 10_000, 2_000_000);
      await expect(zerem.queuePolicy(policy(alice)))
        .to.be.revertedWithCustomError(zerem, "ZeremInvalidAddress")
        .withArgs("token", alice);
      await expect(zerem.queueSender(ZERO, true))
        .to.be.revertedWithCustomError(zerem, "ZeremInvalidAddress")
        .withArgs("sender", ZERO);
    });
  });

  it("adds and removes senders, the first one included", async () => {
    await expect(change("queueSender", bob, true))
      .to.emit(zerem, "SenderSet")
      .withArgs(bob, true);
    await expect(change("queueSender", protocol, false))
      .to.emit(zerem, "SenderSet")
      .withArgs(protocol, false);

    await expect(protocol.send(token, alice, 1))
      .to.be.revertedWithCustomError(zerem, "ZeremNotSender")
      .withArgs(protocol);
    for (const each of [sender, bob])
      await expect(zerem.connect(each).route(token, alice, 1)).to.emit(zerem, "TransferFulfilled");
  });

  it("gives a new token a policy with a full budget, and keeps its halt", async () => {
    const other = await deployToken();
    await zerem.connect(guardian).halt(other);
    await change("queuePolicy", policy(other));
    await change("queuePolicy", policy(other));
    expect(await zerem.tokens()).to.deep.equal([token.target, NATIVE, other.target]);
    expect(await zerem.isHalted(other)).to.equal(true);
    await zerem.connect(resolver).resume(other);
    expect(await zerem.instantAvailable(other)).to.equal(BUDGET);
  });

  it("leaves open locks as they were when a schedule changes", async () => {
    const other = await deployToken();
    const faster = { unlockDelaySec: MINUTE, unlockPeriodSec: 5n, unlockExponent: 3n };
    const openBoth = async () => {
      for (const asset of [token, other]) await zerem.connect(sender).route(asset, alice, THRESHOLD);
    };
    const read = (...ids) => Promise.all(ids.map(async (id) => (await zerem.getLock(id)).toObject()));
    await openBoth();
    const before = await read(1, 2);

    await change("queuePolicy", policy(token, {}, faster));
    await change("queueDefaultSchedule", faster);
    await openBoth();
    expect(await read(1, 2)).to.deep.equal(before);
    for (const { unlockStart, unlockEnd, unlockExponent } of await read(3, 4)) {
      expect([unlockEnd - unlockStart, unlockExponent]).to.deep.equal([5n, 3n]);
    }
  });

  it("tells schedules apart that differ only in period, or only in exponent", async () => {
    for (const schedule of [{ unlockPeriodSec: 7n }, { unlockExponent: 4n }]) {
      await change("queuePolicy", policy(token, {}, schedule));
      const { unlockStart, unlockEnd, unlockExponent } = await lock();
      expect({ unlockDelaySec: DELAY, unlockPeriodSec: unlockEnd - unlockStart, unlockExponent }).to.deep.equal({
        ...SCHEDULE,
        ...schedule,
      });
    }
  });

  describe("the budget in use", () => {
    /** Drains a budget of 100 a day, and applies new limits `elapsed` later. */
    async function drainThenChange(limits, elapsed) {
      const system = await deploySystem({ limits: { instantBudget: 100n } });
      await system.zerem.connect(owner).queuePolicy(policy(system.token, limits));
      await time.increase(CONFIG_DELAY);
      await system.protocol.send(system.token, alice, 100);
      await nextAt((await now()) + elapsed);
      await system.zerem.connect(owner).applyChange(1);
      return system;
    }

    it("is still 50 after 12 hours and a raise to 1,000 a day, whose rate counts only from then", async () => {
      const system = await drainThenChange({ instantBudget: 1_000n }, 12n * HOUR);
      expect(await system.zerem.instantAvailable(system.token)).to.equal(950);
      await time.increase(DAY / 100n);
      expect(await system.zerem.instantAvailable(system.token)).to.equal(960);
    });

    it("carries over to another window, rounded against the spender", async () => {
      const system = await drainThenChange({ instantBudget: 100n, budgetWindowSec: MINUTE }, 1n);
      expect((await system.zerem.getUsage(system.token)).usedScaled).to.equal(100n * MINUTE);
      expect(await system.zerem.instantAvailable(system.token)).to.equal(0);
    });

    it("is owed in full after a cut to less than it", async () => {
      const system = await drainThenChange({ instantBudget: 10n }, 12n * HOUR);
      await time.increase(4n * DAY);
      expect(await system.zerem.instantAvailable(system.token)).to.equal(0);
      await time.increase(DAY / 2n);
      expect(await system.zerem.instantAvailable(system.token)).to.equal(5);
    });
  });

  describe("tighten", () => {
    it("lowers both limits at once, and refills nothing", async () => {
      await protocol.send(token, alice, 900);
      await expect(zerem.connect(guardian).tighten(token, 50, 1_000))
        .to.emit(zerem, "Tightened")
        .withArgs(token, guardian, 50, 1_000);
      expect((await zerem.getPolicy(token)).toObject(true)).to.deep.equal(
        policy(token, { lockThreshold: 50n, instantBudget: 1_000n }),
      );
      expect(await zerem.instantAvailable(token)).to.equal(100);
      await expect(protocol.send(token, alice, 50)).to.emit(zerem, "TransferLocked");
    });

    it("raises neither, and needs a policy", async () => {
      await expect(zerem.tighten(token, THRESHOLD + 1n, 0))
        .to.be.revertedWithCustomError(zerem, "ZeremOutOfRange")
        .withArgs("lockThreshold", THRESHOLD + 1n, 0, THRESHOLD);
      await expect(zerem.tighten(token, 0, BUDGET + 1n))
        .to.be.revertedWithCustomError(zerem, "ZeremOutOfRange")
        .withArgs("instantBudget", BUDGET + 1n, 0, BUDGET);
      await expect(zerem.tighten(bob, 0, 0))
        .to.be.revertedWithCustomError(zerem, "ZeremNoPolicy")
        .withArgs(bob);
    });

    for (const limits of [
      [THRESHOLD - 1n, BUDGET],
      [THRESHOLD, BUDGET - 1n],
      [THRESHOLD, BUDGET],
    ]) {
      it(`to ${limits} voids the policies queued before it for that token, and nothing else`, async () => {
        await zerem.queueGasStipend(50_000);
        await zerem.queuePolicy(policy(NATIVE));
        await zerem.queuePolicy(policy(token));
        await zerem.connect(guardian).tighten(token, ...limits);
        await zerem.queuePolicy(policy(token));
        await time.increase(CONFIG_DELAY);

        await expectStatus(zerem.applyChange(3), 3, ChangeStatus.Void);
        for (const id of [1, 2, 4]) await expect(zerem.applyChange(id)).to.emit(zerem, "ChangeApplied");
      });
    }
  });
});
