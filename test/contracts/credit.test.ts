import { expect } from "chai";
import {
  alice,
  BUDGET,
  DAY,
  deploySystem,
  guardian,
  HOUR,
  loadFixture,
  MAX,
  MAX_LIMIT,
  nextAt,
  now,
  policy,
  range,
  sender,
  thief,
  THRESHOLD,
  time,
} from "./setup.ts";

describe("Zerem: inflow credit", () => {
  async function creditSystem() {
    const system = await deploySystem({ limits: { inflowCreditSec: HOUR } });
    const epoch = ((await now()) / HOUR + 1n) * HOUR;
    await time.increaseTo(epoch);
    return { ...system, epoch };
  }

  let zerem, token, protocol, change, epoch;
  beforeEach(async () => {
    ({ zerem, token, protocol, change, epoch } = await loadFixture(creditSystem));
    zerem = zerem.connect(sender);
  });

  const credit = async () => (await zerem.getUsage(token)).toArray().slice(1, 3);

  async function flashLoan(system) {
    await system.token.mint(thief, 10n * BUDGET);
    await system.token.connect(thief).approve(system.protocol, MAX);
    await system.protocol.connect(thief).depositAndWithdraw(system.token, 800, 30);
  }

  it("leaves the budget as it was after a flash-loaned loop of ten times its size", async () => {
    await flashLoan({ token, protocol });
    expect(await token.balanceOf(thief)).to.equal(10n * BUDGET);
    expect(await zerem.getUsage(token)).to.deep.equal([0n, 0n, 0n, false]);
    expect(await zerem.instantAvailable(token)).to.equal(BUDGET);
  });

  it("is what saves it: with credit off, the same loop empties the budget", async () => {
    const system = await deploySystem();
    await flashLoan(system);
    expect(await system.zerem.instantAvailable(system.token)).to.equal(0);
  });

  it("lasts for the epoch of the inflow and the next, to the second", async () => {
    await expect(zerem.recordInflow(token, 500)).to.emit(zerem, "InflowRecorded").withArgs(token, 500);
    for (const [offset, expected] of [
      [HOUR - 1n, [0n, 500n]],
      [HOUR, [500n, 0n]],
      [2n * HOUR - 1n, [500n, 0n]],
      [2n * HOUR, [0n, 0n]],
    ]) {
      await time.increaseTo(epoch + offset);
      expect(await credit()).to.deep.equal(expected);
      expect(await zerem.instantAvailable(token)).to.equal(BUDGET + expected[0] + expected[1]);
    }
  });

  it("is not kept alive by dust deposits", async () => {
    await zerem.recordInflow(token, 1_000_000);
    for (const half of range(1, 4)) {
      await nextAt(epoch + (half * HOUR) / 2n);
      await zerem.recordInflow(token, 1);
    }
    expect(await credit()).to.deep.equal([2n, 1n]);
  });

  it("is spent older first, then newer, then the budget", async () => {
    await zerem.recordInflow(token, 100);
    await time.increaseTo(epoch + HOUR);
    await zerem.recordInflow(token, 200);

    await expect(zerem.route(token, alice, 60))
      .to.emit(zerem, "CreditSpent")
      .withArgs(token, 60);
    expect(await credit()).to.deep.equal([40n, 200n]);
    await zerem.route(token, alice, 90);
    expect(await credit()).to.deep.equal([0n, 150n]);
    await expect(zerem.route(token, alice, 400))
      .to.emit(zerem, "CreditSpent")
      .withArgs(token, 150);
    expect(await zerem.getUsage(token)).to.deep.equal([250n * DAY, 0n, 0n, false]);
    await expect(zerem.route(token, alice, 1)).not.to.emit(zerem, "CreditSpent");
  });

  it("is untouched by a payout that is locked, and does not lift the threshold", async () => {
    await protocol.spray(token, alice, 800, 3);
    await zerem.recordInflow(token, 500);
    await expect(zerem.route(token, alice, 600)).to.emit(zerem, "TransferLocked");
    await zerem.recordInflow(token, 5_000);
    await expect(zerem.route(token, alice, THRESHOLD)).to.emit(zerem, "TransferLocked");
    expect(await credit()).to.deep.equal([0n, 5_500n]);
  });

  it("pays even while more than a lowered budget is in use", async () => {
    await zerem.route(token, alice, 900);
    await zerem.connect(guardian).tighten(token, THRESHOLD, 100);
    await zerem.recordInflow(token, 50);
    expect(await zerem.instantAvailable(token)).to.equal(50);
    await expect(zerem.route(token, alice, 51)).to.emit(zerem, "TransferLocked");
    await expect(zerem.route(token, alice, 50)).to.emit(zerem, "TransferFulfilled");
  });

  it("saturates instead of reverting", async () => {
    await protocol.recordTwice(token, MAX, MAX);
    await time.increaseTo(epoch + HOUR);
    await zerem.recordInflow(token, MAX_LIMIT + 1n);
    expect(await zerem.instantAvailable(token)).to.equal(BUDGET + 2n * MAX_LIMIT);
  });

  it("records nothing for zero, with credit off or with no policy", async () => {
    const off = await deploySystem();
    for (const [contract, asset, amount, available] of [
      [zerem, token, 0, BUDGET],
      [off.zerem, off.token, 5, BUDGET],
      [zerem, off.token, 5, 0n],
    ]) {
      expect((await (await contract.connect(sender).recordInflow(asset, amount)).wait()).logs).to.deep.equal([]);
      expect(await contract.instantAvailable(asset)).to.equal(available);
    }
  });

  it("is dropped by a change of its epoch, and kept by any other", async () => {
    await change("queuePolicy", policy(token, { inflowCreditSec: 30n * DAY }));
    await zerem.recordInflow(token, 500);
    await change("queuePolicy", policy(token, { inflowCreditSec: 30n * DAY, instantBudget: 1n }));
    expect(await zerem.instantAvailable(token)).to.equal(501);
    await change("queuePolicy", policy(token, { inflowCreditSec: 60n * DAY, instantBudget: 1n }));
    expect(await zerem.instantAvailable(token)).to.equal(1);
  });

  it("keeps a tally for one transaction only", async () => {
    expect(await protocol.recordTwice.staticCall(token, 5, 7)).to.equal(12);
    await zerem.recordInflow(token, 5);
    expect(await zerem.inflowTally(token)).to.equal(0);
  });
});
