import { expect } from "chai";
import {
  alice,
  balanceOf,
  bob,
  DAY,
  deployer,
  deploySystem,
  deployToken,
  ethers,
  eventsOf,
  HOUR,
  loadFixture,
  MAX,
  NATIVE,
  nextAt,
  owner,
  PERIOD,
  recovery,
  sender,
  setBalance,
  standardSystem,
  stranger,
  thief,
  time,
  ZERO,
} from "./setup.ts";

describe("Zerem: unlocking", () => {
  let zerem, token, protocol, lock, freeze;
  beforeEach(async () => {
    ({ zerem, token, protocol, lock, freeze } = await loadFixture(standardSystem));
  });

  describe("the curve", () => {
    it("is exact one second either side of unlockStart and unlockEnd", async () => {
      const { id, unlockStart, unlockEnd } = await lock(50_000n);
      for (const [moment, due] of [
        [unlockStart - 1n, 0n],
        [unlockStart, 0n],
        [unlockStart + 1n, 5n],
        [unlockEnd - 1n, 49_995n],
        [unlockEnd, 50_000n],
        [unlockEnd + 1n, 50_000n],
      ]) {
        await time.increaseTo(moment);
        expect(await zerem.getWithdrawableAmount(id)).to.equal(due);
      }
    });

    for (const schedule of [{ unlockExponent: 0n }, { unlockPeriodSec: 0n }]) {
      it(`releases everything at unlockStart when ${Object.keys(schedule)} is 0`, async () => {
        const system = await deploySystem({ schedule });
        const [[id, , , , , unlockStart, unlockEnd]] = await eventsOf(
          system.zerem,
          system.protocol.send(system.token, alice, 10_000),
          "TransferLocked",
        );
        expect([unlockEnd, (await system.zerem.getLock(id)).unlockEnd]).to.deep.equal([unlockStart, unlockStart]);

        await nextAt(unlockStart - 1n);
        await expect(system.zerem.unlockFor(id)).to.be.revertedWithCustomError(zerem, "ZeremNothingDue").withArgs(id);
        await nextAt(unlockStart);
        await system.zerem.unlockFor(id);
        expect(await system.token.balanceOf(alice)).to.equal(10_000);
      });
    }

    it("releases a millionth after 0.1% of the period with exponent 2, not everything", async () => {
      const system = await deploySystem({ schedule: { unlockExponent: 2n } });
      const { id, unlockStart } = await system.lock(10n ** 18n);
      await time.increaseTo(unlockStart + PERIOD / 1_000n);
      expect(await system.zerem.getWithdrawableAmount(id)).to.equal(10n ** 12n);
    });

    for (const exponent of [1n, 2n, 3n, 8n]) {
      it(`is never ahead of (e/p)^${exponent} over many payouts, and ends on the whole amount`, async () => {
        const system = await deploySystem({ schedule: { unlockExponent: exponent } });
        const amount = 10n ** 20n + 7n;
        const { id, unlockStart } = await system.lock(amount);
        for (const [index, elapsed] of [999n, 1_000n, 3_333n, 7_001n, 9_999n, PERIOD].entries()) {
          await nextAt(unlockStart + elapsed);
          await system.zerem.unlockFor(id);
          const ideal = (amount * elapsed ** exponent) / PERIOD ** exponent;
          expect(await system.token.balanceOf(alice)).to.be.within(ideal - BigInt(index), ideal);
        }
        expect(await system.token.balanceOf(alice)).to.equal(amount);
      });
    }

    it("does not overflow with the largest balance, period and exponent", async () => {
      const system = await deploySystem({ schedule: { unlockPeriodSec: 90n * DAY, unlockExponent: 8n } });
      const { id, escrow, unlockStart } = await system.lock();
      await system.token.mint(escrow, MAX - (await system.token.totalSupply()));
      await time.increaseTo(unlockStart + 45n * DAY);
      expect(await system.zerem.getWithdrawableAmount(id)).to.equal((await system.token.balanceOf(escrow)) / 256n);
    });
  });

  describe("unlockFor", () => {
    it("lets anyone pay the beneficiary, and deploys the escrow only then", async () => {
      const { id, escrow, unlockStart } = await lock();
      await nextAt(unlockStart + 2_500n);
      await expect(zerem.connect(stranger).unlockFor(id))
        .to.emit(zerem, "FundsUnlocked")
        .withArgs(id, token, alice, 2_500);

      expect([await token.balanceOf(alice), await token.balanceOf(escrow)]).to.deep.equal([2_500n, 7_500n]);
      expect((await zerem.getLock(id)).paidThroughSec).to.equal(2_500);
      expect(await zerem.getWithdrawableAmount(id)).to.equal(0);
      expect(await ethers.provider.getCode(escrow)).to.contain(
        (await zerem.escrowImplementation()).slice(2).toLowerCase(),
      );
    });

    it("reverts before the start and once paid", async () => {
      const { id, unlockEnd } = await lock();
      await expect(zerem.unlockFor(id)).to.be.revertedWithCustomError(zerem, "ZeremNothingDue").withArgs(id);
      await time.increaseTo(unlockEnd);
      await zerem.unlockFor(id);
      await expect(zerem.unlockFor(id)).to.be.revertedWithCustomError(zerem, "ZeremNothingDue").withArgs(id);
      expect((await zerem.getLock(id)).paidThroughSec).to.equal(0);
    });

    it("pays whatever the escrow holds, also what arrives after it has paid", async () => {
      const { id, escrow, unlockEnd } = await lock(10_000n, alice, NATIVE);
      await bob.sendTransaction({ to: escrow, value: 5 });
      await time.increaseTo(unlockEnd);
      await expect(zerem.unlockFor(id)).to.changeEtherBalance(ethers, alice, 10_005);
      await bob.sendTransaction({ to: escrow, value: 7 });
      await expect(zerem.unlockFor(id)).to.changeEtherBalance(ethers, alice, 7);
    });

    it("does not take a token that returns false for paid, and loses nothing", async () => {
      const system = await deploySystem({ token: await deployToken("FalseReturningToken") });
      const { id, unlockStart } = await system.lock();
      await system.token.setFailing(true);
      await nextAt(unlockStart + 4_000n);
      await expect(system.zerem.unlockFor(id))
        .to.be.revertedWithCustomError(zerem, "ZeremTransferFailed")
        .withArgs(system.token, alice, 4_000);

      await system.token.setFailing(false);
      await nextAt(unlockStart + 5_000n);
      await system.zerem.unlockFor(id);
      expect(await system.token.balanceOf(alice)).to.equal(5_000);
    });

    it("pays no more to a beneficiary who re-enters", async () => {
      const receiver = await ethers.deployContract("ReentrantReceiver");
      const { id, unlockStart } = await lock(10_000n, receiver, NATIVE);
      await receiver.arm(zerem, zerem.interface.encodeFunctionData("unlockFor", [id]));
      await nextAt(unlockStart + 5_000n);
      await expect(zerem.unlockFor(id))
        .to.emit(receiver, "Reentered")
        .withArgs(false, zerem.interface.encodeErrorResult("ZeremNothingDue", [id]));
      expect(await balanceOf(NATIVE, receiver)).to.equal(5_000);
    });
  });

  describe("unlockTo", () => {
    it("lets a beneficiary whom the token has blocked name another address", async () => {
      const system = await deploySystem({ token: await deployToken("BlocklistToken") });
      const { id, unlockStart } = await system.lock();
      await system.token.setBlocked(alice, true);
      await nextAt(unlockStart + 1_000n);
      await expect(system.zerem.connect(alice).unlockTo(id, bob))
        .to.emit(system.zerem, "FundsUnlocked")
        .withArgs(id, system.token, bob, 1_000);
      expect(await system.token.balanceOf(bob)).to.equal(1_000);
    });

    it("refuses zero and Zerem as receivers", async () => {
      const { id, unlockEnd } = await lock();
      await time.increaseTo(unlockEnd);
      for (const to of [ZERO, zerem.target]) {
        await expect(zerem.connect(alice).unlockTo(id, to))
          .to.be.revertedWithCustomError(zerem, "ZeremInvalidAddress")
          .withArgs("receiver", to);
      }
    });
  });

  describe("unlockAmount", () => {
    it("pays from 1 unit to the balance, and only once all is unlocked", async () => {
      const { id, unlockEnd } = await lock();
      const mine = zerem.connect(alice);
      await nextAt(unlockEnd - 1n);
      await expect(mine.unlockAmount(id, 1))
        .to.be.revertedWithCustomError(zerem, "ZeremStillUnlocking")
        .withArgs(id, unlockEnd);
      await nextAt(unlockEnd);
      await expect(mine.unlockAmount(id, 1)).to.emit(zerem, "FundsUnlocked").withArgs(id, token, alice, 1);
      for (const amount of [0, 10_000]) {
        await expect(mine.unlockAmount(id, amount))
          .to.be.revertedWithCustomError(zerem, "ZeremOutOfRange")
          .withArgs("amount", amount, 1, 9_999);
      }
      await mine.unlockAmount(id, 9_999);
      expect(await token.balanceOf(alice)).to.equal(10_000);
    });
  });

  describe("unlockMany", () => {
    it("pays what it can, and skips the rest with an event each", async () => {
      const burner = await ethers.deployContract("GasBurnerReceiver");
      await lock(10_000n, burner, NATIVE);
      await lock();
      await zerem.connect(sender).route(await ethers.deployContract("HostileToken"), thief, 1);
      await freeze([(await lock()).id]);
      await lock(10_000n, bob);
      await time.increase(10n * DAY);
      await lock();

      const skipped = await eventsOf(
        zerem,
        zerem.unlockMany([1, 2, 2, 3, 4, 5, 6, 99], { gasLimit: 3_000_000 }),
        "UnlockSkipped",
      );
      expect(skipped.flat()).to.deep.equal([1n, 2n, 3n, 4n, 6n, 99n]);
      expect([await token.balanceOf(alice), await token.balanceOf(bob)]).to.deep.equal([10_000n, 10_000n]);
    });

    it("bounds each lock's gas at 500,000 plus the stipend, where unlockFor does not", async () => {
      const [fits, needsMore] = await Promise.all(
        [490_000, 620_000].map((gas) => ethers.deployContract("GasHeavyReceiver", [gas])),
      );
      await lock(10_000n, fits, NATIVE);
      await time.increaseTo((await lock(10_000n, needsMore, NATIVE)).unlockEnd);

      expect(await eventsOf(zerem, zerem.unlockMany([1, 2]), "UnlockSkipped")).to.deep.equal([[2n]]);
      await expect(zerem.unlockFor(2)).to.changeEtherBalance(ethers, needsMore, 10_000);
    });

    it("reverts when short of gas, so that estimation finds a limit at which all are paid", async () => {
      const receiver = await ethers.deployContract("ProxyReceiver", [300_000]);
      await lock();
      await time.increaseTo((await lock(10_000n, receiver, NATIVE)).unlockEnd);

      await expect(zerem.unlockMany([1, 2], { gasLimit: 400_000 })).to.be.revertedWithCustomError(
        zerem,
        "ZeremInsufficientGas",
      );
      const gasLimit = await zerem.unlockMany.estimateGas([1, 2]);
      expect(await eventsOf(zerem, zerem.unlockMany([1, 2], { gasLimit }), "FundsUnlocked")).to.have.length(2);
    });
  });

  describe("sweep and rescue", () => {
    it("sweeps an airdrop, ERC-20 or native, to the beneficiary from unlockEnd on", async () => {
      const { id, escrow, unlockEnd } = await lock();
      const airdrop = await deployToken();
      await airdrop.mint(escrow, 77);
      await setBalance(escrow, 5);

      await nextAt(unlockEnd - 1n);
      await expect(zerem.sweep(id, airdrop))
        .to.be.revertedWithCustomError(zerem, "ZeremStillUnlocking")
        .withArgs(id, unlockEnd);
      await nextAt(unlockEnd);
      await expect(zerem.sweep(id, airdrop)).to.emit(zerem, "FundsSwept").withArgs(id, airdrop, alice, 77);
      await expect(zerem.sweep(id, NATIVE)).to.changeEtherBalance(ethers, alice, 5);
      expect([await airdrop.balanceOf(alice), await token.balanceOf(escrow)]).to.deep.equal([77n, 10_000n]);
    });

    it("rescues what was sent to Zerem itself, and touches no lock", async () => {
      const { escrow } = await lock();
      await token.mint(zerem, 33);
      await setBalance(zerem.target, 44);
      await expect(zerem.rescue(token)).to.emit(zerem, "FundsRescued").withArgs(token, 33);
      await expect(zerem.rescue(NATIVE)).to.changeEtherBalance(ethers, recovery, 44);
      expect([await token.balanceOf(recovery), await token.balanceOf(escrow)]).to.deep.equal([33n, 10_000n]);
    });

    it("says when there is nothing to move, no token, or a transfer that fails", async () => {
      const { id, escrow, unlockEnd } = await lock();
      const paused = await deployToken("PausableToken");
      await time.increaseTo(unlockEnd);
      for (const [move, holder, to] of [
        [(asset) => zerem.sweep(id, asset), escrow, alice],
        [zerem.rescue, zerem, recovery],
      ]) {
        await expect(move(paused)).to.be.revertedWithCustomError(zerem, "ZeremNoBalance").withArgs(paused, holder);
        await expect(move(bob)).to.be.revertedWithCustomError(zerem, "ZeremInvalidAddress").withArgs("token", bob);
        await paused.mint(holder, 9);
        await paused.setPaused(true);
        await expect(move(paused)).to.be.revertedWithCustomError(zerem, "ZeremTransferFailed").withArgs(paused, to, 9);
      }
    });

    it("refuses a plain payment to Zerem", async () => {
      await expect(alice.sendTransaction({ to: zerem, value: 1 })).to.revert(ethers);
    });
  });

  it("lets nobody but Zerem command an escrow", async () => {
    await protocol.send(token, alice, 10_000);
    await time.increase(2n * HOUR);
    await zerem.unlockFor(1);
    for (const address of [(await zerem.getLock(1)).escrow, await zerem.escrowImplementation()]) {
      for (const caller of [alice, owner, deployer]) {
        const escrow = await ethers.getContractAt("ZeremEscrow", address, caller);
        await expect(escrow.pay(token, caller, 1))
          .to.be.revertedWithCustomError(escrow, "ZeremEscrowUnauthorized")
          .withArgs(caller);
      }
    }
  });
});
