import { expect } from "chai";
import {
  balanceOf,
  ethers,
  gasUsed,
  loadFixture,
  NATIVE,
  nextAt,
  PERIOD,
  recovery,
  standardSystem,
  time,
} from "./setup.ts";

describe("Zerem with every mock receiver", () => {
  // Whether it takes an instant payout within the stipend, and whether it takes one at all.
  for (const [name, args, takesInstant, takesAny] of [
    ["GasHeavyReceiver", [50_000], true, true],
    ["GasHeavyReceiver", [1_000_000], false, true],
    ["ProxyReceiver", [6_000], true, true],
    ["ReentrantReceiver", [], true, true],
    ["ReturnBombReceiver", [150_000, false], true, true],
    ["ReturnBombReceiver", [150_000, true], false, false],
    ["GasBurnerReceiver", [], false, false],
    ["RevertingReceiver", [], false, false],
    ["NoReceiveReceiver", [], false, false],
  ]) {
    it(`${name}(${args}): instant, partial unlock, full unlock and liquidation`, async () => {
      const { zerem, protocol, lock, liquidate } = await loadFixture(standardSystem);
      const receiver = await ethers.deployContract(name, args);
      const payee = takesAny ? receiver : ethers.Wallet.createRandom();
      const claim = (id) =>
        takesAny
          ? zerem.unlockFor(id)
          : receiver.execute(zerem, zerem.interface.encodeFunctionData("unlockTo", [id, payee.address]));

      await protocol.send(NATIVE, receiver, 900);
      expect(await balanceOf(NATIVE, receiver)).to.equal(takesInstant ? 900 : 0);
      if (!takesAny)
        await expect(zerem.unlockFor(1))
          .to.be.revertedWithCustomError(zerem, "ZeremTransferFailed")
          .withArgs(NATIVE, receiver, 900);
      if (!takesInstant) await claim(1);

      const [mine, stolen] = [await lock(10_000n, receiver, NATIVE), await lock(7_000n, receiver, NATIVE)];
      for (const [moment, paid] of [
        [mine.unlockStart + PERIOD / 2n, 5_900n],
        [mine.unlockEnd, 10_900n],
      ]) {
        await nextAt(moment);
        await claim(mine.id);
        expect(await balanceOf(NATIVE, payee)).to.equal(paid);
      }
      await expect(liquidate([stolen.id])).to.changeEtherBalances(ethers, [recovery, zerem], [7_000, 0]);
    });
  }

  it("charges a relayer for a receiver's huge return data only what the receiver itself spent", async () => {
    const bytes = 150_000n;
    const memoryGas = (3n * bytes) / 32n + (bytes / 32n) ** 2n / 512n;
    const costs = async (size, reverts) => {
      const { zerem, protocol, lock } = await loadFixture(standardSystem);
      const receiver = await ethers.deployContract("ReturnBombReceiver", [size, reverts]);
      const { id, unlockEnd } = await lock(10_000n, receiver, NATIVE);
      await time.increaseTo(unlockEnd);
      return [await gasUsed(zerem.unlockMany([id])), await gasUsed(protocol.send(NATIVE, receiver, 1))];
    };

    for (const reverts of [false, true]) {
      const [quiet, loud] = [await costs(0, reverts), await costs(bytes, reverts)];
      for (const path of [0, 1]) expect(loud[path] - quiet[path]).to.be.closeTo(memoryGas, 100);
    }
  });
});
