import { expect } from "chai";
import {
  alice,
  bob,
  BUDGET,
  DAY,
  deploySystem,
  HOUR,
  loadFixture,
  MAX_LIMIT,
  nextAt,
  now,
  range,
  sender,
  standardSystem,
  thief,
  time,
} from "./setup.ts";

// Round limits are read from one slot and others from two. Both ways must give the same answers.
for (const [kind, unit] of [
  ["round limits", 10n ** 18n],
  ["limits with no short form", 10n ** 18n + 1n],
]) {
  describe(`Zerem: budget, with ${kind}`, () => {
    const [threshold, budget] = [1_000n * unit, 2_400n * unit];
    const system = () => deploySystem({ limits: { lockThreshold: threshold, instantBudget: budget } });
    let zerem, token, protocol;
    beforeEach(async () => {
      ({ zerem, token, protocol } = await loadFixture(system));
    });

    async function drain() {
      await protocol.spray(token, thief, budget / 3n, 3);
      return now();
    }

    it("pays threshold - 1 and locks the threshold", async () => {
      await expect(protocol.send(token, alice, threshold)).to.emit(zerem, "TransferLocked");
      await expect(protocol.send(token, alice, threshold - 1n)).to.emit(zerem, "TransferFulfilled");
    });

    for (const [extra, event] of [
      [0n, "TransferFulfilled"],
      [1n, "TransferLocked"],
    ]) {
      it(`answers the last unit of budget plus ${extra} with ${event}`, async () => {
        await nextAt((await drain()) + HOUR);
        await expect(protocol.send(token, alice, budget / 24n + extra)).to.emit(zerem, event);
        expect(await zerem.instantAvailable(token)).to.equal(extra * (budget / 24n));
      });
    }

    it("gives many payouts just under the threshold no more than the budget", async () => {
      await protocol.spray(token, thief, threshold - 1n, 50);
      expect(await token.balanceOf(thief)).to.equal(2n * (threshold - 1n));
      expect(await zerem.lockCount()).to.equal(48);
    });

    it("is shared by all senders and recipients", async () => {
      await drain();
      await expect(zerem.connect(sender).route(token, bob, unit)).to.emit(zerem, "TransferLocked");
    });

    it("refills steadily, up to its size and no further", async () => {
      const drainedAt = await drain();
      for (const elapsed of [1n, 7n, HOUR, DAY - 1n, DAY, 400n * DAY]) {
        await time.increaseTo(drainedAt + elapsed);
        expect(await zerem.instantAvailable(token)).to.equal(elapsed < DAY ? (budget * elapsed) / DAY : budget);
      }
      await protocol.spray(token, thief, budget / 3n, 4);
      expect(await zerem.lockCount()).to.equal(1);
    });
  });
}

describe("Zerem: budget arithmetic", () => {
  it("loses no refill to a stream of dust, and leaks none", async () => {
    // One unit refills every 36 seconds, so rounding at each payout would lose or gain a unit each time.
    const { zerem, token, protocol } = await loadFixture(standardSystem);
    await protocol.spray(token, thief, 500, 4);
    const start = await now();
    for (const step of range(1, 20)) {
      await nextAt(start + 35n * step);
      await protocol.send(token, thief, 1);
    }
    expect((await zerem.getUsage(token)).usedScaled).to.equal(2_020n * DAY - 700n * BUDGET);
    expect(await zerem.instantAvailable(token)).to.equal(400n - 20n + 700n / 36n);
  });

  it("does not overflow at the largest limits and the longest window", async () => {
    const limits = { lockThreshold: MAX_LIMIT, instantBudget: MAX_LIMIT, budgetWindowSec: 90n * DAY };
    const { zerem, token } = await deploySystem({ limits });
    await expect(zerem.connect(sender).route(token, alice, MAX_LIMIT - 1n)).to.emit(zerem, "TransferFulfilled");
    expect(await zerem.instantAvailable(token)).to.equal(1);
    await expect(zerem.connect(sender).route(token, alice, MAX_LIMIT - 1n)).to.emit(zerem, "TransferLocked");
  });

  for (const limits of [
    { lockThreshold: 1_000_001n, instantBudget: 5_000_000n },
    { lockThreshold: 1_000_000n, instantBudget: 5_000_001n },
  ]) {
    it(`applies both limits when only one is round (${Object.values(limits)})`, async () => {
      const { token, protocol } = await deploySystem({ limits });
      await protocol.spray(token, alice, 999_999, 6);
      expect(await token.balanceOf(alice)).to.equal(5n * 999_999n);
    });
  }
});
