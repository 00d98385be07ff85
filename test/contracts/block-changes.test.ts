import { expect } from "chai";
import {
  bob,
  ChangeStatus,
  CONFIG_DELAY,
  DAY,
  loadFixture,
  NATIVE,
  owner,
  policy,
  resolver,
  SCHEDULE,
  standardSystem,
  thief,
  time,
} from "./setup.ts";

describe("Zerem: blocking changes", () => {
  const CHANGES = [
    ["queuePolicy", policy(NATIVE)],
    ["queueSender", thief, true],
    ["queueDefaultSchedule", SCHEDULE],
    ["queueGasStipend", 20_000],
    ["queueSharedBudget", [], DAY],
  ];

  let zerem, asResolver;
  beforeEach(async () => {
    zerem = (await loadFixture(standardSystem)).zerem.connect(owner);
    asResolver = zerem.connect(resolver);
  });

  it("voids every queued change for good, and refuses new ones until it is lifted", async () => {
    for (const [method, ...args] of CHANGES) await zerem[method](...args);
    await expect(asResolver.blockChanges(true)).to.emit(zerem, "ChangesBlockedSet").withArgs(true);
    expect(await zerem.changesBlocked()).to.equal(true);
    for (const [method, ...args] of CHANGES) {
      await expect(zerem[method](...args)).to.be.revertedWithCustomError(zerem, "ZeremChangesBlocked");
    }

    await expect(asResolver.blockChanges(false)).to.emit(zerem, "ChangesBlockedSet").withArgs(false);
    await zerem.queueGasStipend(30_000);
    await time.increase(CONFIG_DELAY);
    for (let id = 1; id <= CHANGES.length; id++) {
      await expect(zerem.applyChange(id))
        .to.be.revertedWithCustomError(zerem, "ZeremWrongChangeStatus")
        .withArgs(id, ChangeStatus.Void);
    }
    await zerem.applyChange(CHANGES.length + 1);
    expect(await zerem.gasStipend()).to.equal(30_000);
  });

  it("voids nothing when it is lifted, and leaves what was applied as it is", async () => {
    await zerem.queueGasStipend(30_000);
    await asResolver.blockChanges(false);
    await time.increase(CONFIG_DELAY);
    await zerem.applyChange(1);
    await asResolver.blockChanges(true);
    expect((await zerem.getChange(1)).status).to.equal(ChangeStatus.Applied);
  });

  it("cannot be shaken off by handing ownership on, and does not stop tightening", async () => {
    await asResolver.blockChanges(true);
    await zerem.transferOwnership(bob);
    const next = zerem.connect(bob);
    await next.acceptOwnership();
    await expect(next.queueSender(thief, true)).to.be.revertedWithCustomError(zerem, "ZeremChangesBlocked");
    await expect(next.tighten(NATIVE, 1, 1)).to.emit(zerem, "Tightened");
    await expect(next.shareBudget([NATIVE], DAY)).to.emit(zerem, "SharedBudgetSet");
  });
});
