import { expect } from "chai";
import * as fc from "fast-check";
import { ethers, loadFixture, MAX, MAX_LIMIT } from "../setup.ts";

const libraries = () => ethers.deployContract("Libraries");

describe("ShortAmount", () => {
  it("gives back exactly what it packs, for every amount of up to five significant digits", async () => {
    const short = await loadFixture(libraries);
    const round = fc.tuple(fc.bigInt(1n, 99_999n), fc.bigInt(0n, 31n)).map(([digits, power]) => digits * 10n ** power);
    await fc.assert(
      fc.asyncProperty(round, async (amount) => (await short.unpack(await short.tryPack(amount))) === amount),
      { seed: 1, numRuns: 100, examples: [[1n], [524_287n], [524_290n], [524_287n * 10n ** 31n]] },
    );
  });

  it("has no short form for anything that it would have to round", async () => {
    const short = await loadFixture(libraries);
    for (const amount of [0n, 524_288n, 10n ** 18n + 1n, 524_288n * 10n ** 6n, 524_287n * 10n ** 32n, MAX_LIMIT, MAX]) {
      expect(await short.tryPack(amount)).to.equal(0);
    }
  });
});

describe("Transfers", () => {
  it("counts a call as starved unless the 1/64 that is withheld and the call's own cost were there too", async () => {
    const transfers = await loadFixture(libraries);
    await transfers.checkNotStarved(665_000, 630_000);
    await expect(transfers.checkNotStarved(664_999, 630_000))
      .to.be.revertedWithCustomError(transfers, "ZeremInsufficientGas")
      .withArgs(664_999, 665_000);
  });
});
