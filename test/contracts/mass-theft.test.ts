import { expect } from "chai";
import {
  alice,
  DELAY,
  GAS_CAP,
  gasUsed,
  guardian,
  loadFixture,
  NOTICE,
  Outcome,
  PERIOD,
  range,
  recovery,
  resolver,
  standardSystem,
  thief,
  THRESHOLD,
  time,
} from "./setup.ts";

describe("Zerem: a thief who opens 2,000 locks", () => {
  it("is stopped by one transaction and liquidated in batches, while honest locks among them are paid", async () => {
    const { zerem, token, protocol, lock, freeze, confirmed } = await loadFixture(standardSystem);
    const haltGas = () => zerem.connect(guardian).halt.estimateGas(token);
    const gasWithNoLocks = await haltGas();

    const [batches, honest] = [[], []];
    for (let round = 0; round < 16; round++) {
      batches.push(range((await zerem.lockCount()) + 1n, 125));
      await protocol.spray(token, thief, THRESHOLD, 125, { gasLimit: GAS_CAP });
      honest.push((await lock(5_000n, alice)).id);
    }

    expect(await haltGas()).to.equal(gasWithNoLocks);
    await zerem.connect(guardian).halt(token);
    await time.increase(DELAY + PERIOD);
    for (const id of [1, 1_000, 2_015])
      await expect(zerem.unlockFor(id)).to.be.revertedWithCustomError(zerem, "ZeremLockHeld");

    const stolen = batches.flat();
    for (const half of [stolen.slice(0, 1_000), stolen.slice(1_000)])
      expect(await gasUsed(freeze(half))).to.be.below(GAS_CAP);
    await zerem.connect(resolver).resume(token);
    await zerem.unlockMany(honest);
    expect(await token.balanceOf(alice)).to.equal(16n * 5_000n);

    for (const batch of batches) await confirmed(Outcome.Liquidate, batch);
    await time.increase(NOTICE);
    for (const [index, batch] of batches.entries()) await zerem.liquidateFunds(index + 1, batch, { gasLimit: GAS_CAP });
    expect([await token.balanceOf(recovery), await token.balanceOf(thief)]).to.deep.equal([2_000n * THRESHOLD, 0n]);
  });
});
