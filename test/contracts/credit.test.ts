import { expect } from "chai";
import {
  alice,
  bob,
  BUDGET,
  DAY,
  deploySystem,
  deployVersion1,
  guardian,
  HOUR,
  loadFixture,
  MAX,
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
    await zerem.recordInflow(token, 2_000);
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
    expect(await credit()).to.deep.equal([0n, BUDGET]);
  });

  it("pays even while more than a lowered budget is in use", async () => {
    await zerem.route(token, alice, 900);
    await zerem.connect(guardian).tighten(token, THRESHOLD, 100);
    await zerem.recordInflow(token, 50);
    expect(await zerem.instantAvailable(token)).to.equal(50);
    await expect(zerem.route(token, alice, 51)).to.emit(zerem, "TransferLocked");
    await expect(zerem.route(token, alice, 50)).to.emit(zerem, "TransferFulfilled");
  });

  it("outlives its transaction only up to the budget, however much is recorded", async () => {
    await zerem.recordInflow(token, 2_000);
    await time.increaseTo(epoch + HOUR);
    await expect(zerem.recordInflow(token, MAX)).to.emit(zerem, "InflowRecorded").withArgs(token, MAX);
    await protocol.recordTwice(token, MAX, MAX);
    expect([await credit(), await zerem.instantAvailable(token)]).to.deep.equal([[2_000n, 400n], 2n * BUDGET]);
  });

  it("is cut to a lowered budget at once, older first, and does not return with the budget", async () => {
    await change("queuePolicy", policy(token, { inflowCreditSec: 90n * DAY }));
    await time.increaseTo(((await now()) / (90n * DAY) + 1n) * 90n * DAY);
    await zerem.recordInflow(token, 1_000);
    await time.increase(90n * DAY);
    await zerem.recordInflow(token, 1_000);

    await zerem.connect(guardian).tighten(token, THRESHOLD, 1_500);
    expect(await credit()).to.deep.equal([500n, 1_000n]);
    await zerem.connect(guardian).tighten(token, THRESHOLD, 300);
    expect(await credit()).to.deep.equal([0n, 300n]);
    await change("queuePolicy", policy(token, { inflowCreditSec: 90n * DAY }));
    expect(await zerem.instantAvailable(token)).to.equal(BUDGET + 300n);
  });

  for (const order of ["deposit, withdraw", "withdraw, deposit"]) {
    it(`cannot be hoarded by a day of "${order}" loops, as it could on version 1`, async () => {
      const policies = [policy(token, { inflowCreditSec: HOUR })];
      const old = await deployVersion1({ senders: [sender], policies });
      const payouts = [];
      for (const contract of [old.connect(sender), zerem]) {
        const steps = {
          deposit: () => contract.recordInflow(token, 900),
          withdraw: () => contract.route(token, bob, 900),
        };
        for (let hour = 0; hour < 24; hour++) {
          await time.increaseTo(((await now()) / HOUR + 1n) * HOUR);
          for (const step of Array(5).fill(order.split(", ")).flat()) await steps[step]();
          await contract.recordInflow(token, 150); // Someone else's.
        }
        expect(await contract.lockCount()).to.equal(0);
        let stolen = 0n;
        while ((await contract.route.staticCall(token, thief, 300)) === thief.address) {
          await contract.route(token, thief, 300);
          stolen += 300n;
        }
        payouts.push(stolen);
      }
      expect(payouts[0]).to.be.above(2n * BUDGET);
      expect(payouts[1]).to.be.within(BUDGET, 2n * BUDGET);
    });
  }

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
    await change("queuePolicy", policy(token, { inflowCreditSec: 30n * DAY, instantBudget: 600n }));
    expect(await zerem.instantAvailable(token)).to.equal(1_100);
    await change("queuePolicy", policy(token, { inflowCreditSec: 60n * DAY, instantBudget: 600n }));
    expect(await zerem.instantAvailable(token)).to.equal(600);
  });

  it("does not come back when it is turned off and on again", async () => {
    await change("queuePolicy", policy(token, { inflowCreditSec: 90n * DAY }));
    await zerem.recordInflow(token, 500);
    await change("queuePolicy", policy(token));
    await change("queuePolicy", policy(token, { inflowCreditSec: 90n * DAY }));
    expect(await zerem.instantAvailable(token)).to.equal(BUDGET);
  });

  it("keeps a tally for one transaction only", async () => {
    expect(await protocol.recordTwice.staticCall(token, 5, 7)).to.equal(12);
    await zerem.recordInflow(token, 5);
    expect(await zerem.inflowTally(token)).to.equal(0);
  });
});
