import { expect } from "chai";
import {
  alice,
  balanceOf,
  bob,
  BUDGET,
  DAY,
  DEFAULT_SCHEDULE,
  DELAY,
  deploySystem,
  deployToken,
  ethers,
  eventsOf,
  guardian,
  loadFixture,
  MAX,
  MAX_HOLD,
  NATIVE,
  networkHelpers,
  now,
  PERIOD,
  sender,
  standardSystem,
  Status,
  STIPEND,
  THRESHOLD,
  time,
  ZERO,
} from "./setup.ts";

describe("Zerem: routing", () => {
  let zerem, token, protocol, lock;
  beforeEach(async () => {
    ({ zerem, token, protocol, lock } = await loadFixture(standardSystem));
    zerem = zerem.connect(sender);
  });

  describe("route", () => {
    it("pays one under the threshold at once, again and again", async () => {
      expect(await zerem.route.staticCall(token, alice, THRESHOLD - 1n)).to.equal(alice);
      for (const times of [1n, 2n]) {
        await expect(protocol.send(token, alice, THRESHOLD - 1n))
          .to.emit(zerem, "TransferFulfilled")
          .withArgs(token, alice, THRESHOLD - 1n);
        expect(await token.balanceOf(alice)).to.equal(times * (THRESHOLD - 1n));
      }
      expect(await zerem.lockCount()).to.equal(0);
    });

    it("locks all of the threshold itself, and leaves the budget alone", async () => {
      const escrow = await zerem.route.staticCall(token, alice, THRESHOLD);
      const sending = await protocol.send(token, alice, THRESHOLD);
      const start = (await now()) + DELAY;

      await expect(sending)
        .to.emit(zerem, "TransferLocked")
        .withArgs(1, token, alice, THRESHOLD, escrow, start, start + PERIOD);
      await expect(sending).not.to.emit(zerem, "TransferFulfilled");
      expect((await zerem.getLock(1)).toObject()).to.deep.equal({
        token: token.target,
        beneficiary: alice.address,
        escrow,
        unlockStart: start,
        unlockEnd: start + PERIOD,
        unlockExponent: 1n,
        paidThroughSec: 0n,
        holdDeadline: start + PERIOD + MAX_HOLD,
        status: Status.Open,
        held: false,
      });
      expect([await token.balanceOf(escrow), await token.balanceOf(alice), await token.balanceOf(zerem)]).to.deep.equal(
        [THRESHOLD, 0n, 0n],
      );
      expect(await ethers.provider.getCode(escrow)).to.equal("0x");
      expect(await zerem.instantAvailable(token)).to.equal(BUDGET);
    });

    it("gives two locks of one user in one second their own ids and escrows", async () => {
      const opened = await eventsOf(zerem, protocol.spray(token, alice, THRESHOLD, 2), "TransferLocked");
      expect(opened.map(([id]) => id)).to.deep.equal([1n, 2n]);
      expect(opened[0][4]).not.to.equal(opened[1][4]);
    });

    it("serves many tokens from one deployment, each with its own budget", async () => {
      await protocol.spray(token, alice, 800, 3);
      expect([await zerem.instantAvailable(token), await zerem.instantAvailable(NATIVE)]).to.deep.equal([0n, BUDGET]);
      expect([(await lock(5_000n, alice, NATIVE)).token, (await lock()).token]).to.deep.equal([NATIVE, token.target]);
    });

    it("locks any amount of a token with no policy, on the default schedule", async () => {
      const other = await deployToken();
      await other.mint(protocol, 1);
      const { unlockStart, unlockEnd, unlockExponent } = await lock(1n, alice, other);

      expect([unlockStart - (await now()), unlockEnd - unlockStart, unlockExponent]).to.deep.equal(
        Object.values(DEFAULT_SCHEDULE),
      );
      expect(await zerem.instantAvailable(other)).to.equal(0);
      expect(await zerem.getPolicy(other)).to.deep.equal([
        other.target,
        [0n, 0n, 0n, 0n],
        Object.values(DEFAULT_SCHEDULE),
      ]);
    });

    for (const field of ["lockThreshold", "instantBudget"]) {
      it(`locks everything when ${field} is 0`, async () => {
        const system = await deploySystem({ limits: { [field]: 0n } });
        await expect(system.protocol.send(system.token, alice, 1)).to.emit(system.zerem, "TransferLocked");
      });
    }

    it("answers `to` for zero and changes nothing, even when halted or without a policy", async () => {
      await zerem.connect(guardian).haltAll();
      for (const asset of [token, bob]) {
        expect(await zerem.route.staticCall(asset, alice, 0)).to.equal(alice);
        expect((await (await zerem.route(asset, alice, 0)).wait()).logs).to.deep.equal([]);
      }
      expect(await zerem.lockCount()).to.equal(0);
    });

    it("accepts the largest amount, and calls nobody", async () => {
      const hostile = await ethers.deployContract("HostileToken");
      for (const asset of [token, hostile])
        await expect(zerem.route(asset, hostile, MAX)).to.emit(zerem, "TransferLocked");
      expect((await zerem.getLock(2)).token).to.equal(hostile);
    });

    it("refuses zero and Zerem as recipients, whatever the amount", async () => {
      for (const to of [ZERO, zerem.target]) {
        for (const method of ["route", "transferTo"]) {
          for (const amount of [0n, 1n, THRESHOLD]) {
            await expect(zerem[method](token, to, amount))
              .to.be.revertedWithCustomError(zerem, "ZeremInvalidAddress")
              .withArgs("to", to);
          }
        }
      }
    });

    it("refuses to lock a payout for the lock's own escrow, whose answer would pass for instant", async () => {
      const escrow = await zerem.route.staticCall(token, alice, THRESHOLD);
      await expect(protocol.sendOrRevert(token, escrow, THRESHOLD))
        .to.be.revertedWithCustomError(zerem, "ZeremInvalidAddress")
        .withArgs("to", escrow);
    });

    it("refuses zero as a token, which is not how the native currency is named", async () => {
      await expect(zerem.route(ZERO, alice, 1))
        .to.be.revertedWithCustomError(zerem, "ZeremInvalidAddress")
        .withArgs("token", ZERO);
    });

    it("knows no lock 0, and none past the last", async () => {
      await lock();
      for (const id of [0, 2]) {
        for (const method of ["getLock", "getWithdrawableAmount", "unlockFor"]) {
          await expect(zerem[method](id)).to.be.revertedWithCustomError(zerem, "ZeremUnknownLock").withArgs(id);
        }
      }
    });

    it("keeps a lock's times whole a century on, and refuses to wrap them after that", async () => {
      await time.increase(100n * 365n * DAY);
      expect((await lock()).unlockStart).to.equal((await now()) + DELAY);
      await time.increase(40n * 365n * DAY);
      await expect(protocol.send(token, alice, THRESHOLD)).to.be.revertedWithCustomError(
        zerem,
        "SafeCastOverflowedUintDowncast",
      );
    });
  });

  describe("transferTo", () => {
    it("moves an ERC-20 by allowance, to the recipient or the escrow", async () => {
      await token.mint(sender, 5_000);
      await token.connect(sender).approve(zerem, 5_000);
      await expect(zerem.transferTo(token, alice, 10))
        .to.emit(zerem, "TransferFulfilled")
        .withArgs(token, alice, 10);
      await expect(zerem.transferTo(token, alice, 4_990)).to.emit(zerem, "TransferLocked");
      expect([await token.balanceOf(alice), await token.balanceOf((await zerem.getLock(1)).escrow)]).to.deep.equal([
        10n,
        4_990n,
      ]);
    });

    it("moves the native currency, and keeps none", async () => {
      const instant = await zerem.transferTo(NATIVE, alice, 10, { value: 10 });
      await expect(instant).to.changeEtherBalance(ethers, alice, 10);
      await expect(instant).to.emit(zerem, "TransferFulfilled").withArgs(NATIVE, alice, 10);
      await zerem.transferTo(NATIVE, alice, THRESHOLD, { value: THRESHOLD });
      expect([await balanceOf(NATIVE, (await zerem.getLock(1)).escrow), await balanceOf(NATIVE, zerem)]).to.deep.equal([
        THRESHOLD,
        0n,
      ]);
    });

    it("does nothing for zero", async () => {
      for (const asset of [token, NATIVE])
        expect((await (await zerem.transferTo(asset, alice, 0)).wait()).logs).to.deep.equal([]);
    });

    it("refuses any value but the right one", async () => {
      for (const [asset, amount, value, expected] of [
        [NATIVE, 10, 9, 10],
        [NATIVE, 10, 11, 10],
        [NATIVE, 0, 1, 0],
        [token, 10, 10, 0],
      ]) {
        await expect(zerem.transferTo(asset, alice, amount, { value }))
          .to.be.revertedWithCustomError(zerem, "ZeremWrongValue")
          .withArgs(value, expected);
      }
    });

    it("does not take a token that returns false for paid", async () => {
      const zrx = await deployToken("FalseReturningToken");
      await expect(zerem.transferTo(zrx, alice, 10))
        .to.be.revertedWithCustomError(zerem, "SafeERC20FailedOperation")
        .withArgs(zrx);
      expect(await zerem.lockCount()).to.equal(0);
    });

    it("gives a receiver the stipend, no less and no more", async () => {
      const fits = await ethers.deployContract("GasHeavyReceiver", [STIPEND - 2_000n]);
      const needsMore = await ethers.deployContract("GasHeavyReceiver", [STIPEND + 3_000n]);
      await expect(protocol.send(NATIVE, fits, 10)).to.changeEtherBalance(ethers, fits, 10);
      await expect(protocol.send(NATIVE, needsMore, 10))
        .to.emit(zerem, "NativeSendFailed")
        .withArgs(1);
    });

    it("puts a refused payout in a lock that is fully unlocked, and keeps the budget spent", async () => {
      const receiver = await ethers.deployContract("RevertingReceiver");
      const sending = await protocol.send(NATIVE, receiver, 900);
      const { escrow, unlockStart, unlockEnd } = await zerem.getLock(1);

      expect([unlockStart, unlockEnd]).to.deep.equal([await now(), await now()]);
      await expect(sending)
        .to.emit(zerem, "TransferLocked")
        .withArgs(1, NATIVE, receiver, 900, escrow, unlockStart, unlockEnd);
      await expect(sending).not.to.emit(zerem, "TransferFulfilled");
      expect(await zerem.getWithdrawableAmount(1)).to.equal(900);
      expect(await zerem.instantAvailable(NATIVE)).to.equal(BUDGET - 900n);
    });

    it("lets no caller force that lock by starving the send of gas", async () => {
      const system = await deploySystem({ gasStipend: 2_000_000 });
      const receiver = await ethers.deployContract("ProxyReceiver", [1_950_000]);
      const send = (overrides) =>
        system.zerem.connect(sender).transferTo(NATIVE, receiver, 10, { value: 10, ...overrides });

      await expect(send({ gasLimit: 2_000_000 })).to.be.revertedWithCustomError(zerem, "ZeremInsufficientGas");
      const gasLimit = await system.zerem.connect(sender).transferTo.estimateGas(NATIVE, receiver, 10, { value: 10 });
      await expect(send({ gasLimit })).to.changeEtherBalance(ethers, receiver, 10);
    });

    it("counts a payout before its receiver can re-enter", async () => {
      const system = await deploySystem({ gasStipend: 500_000, limits: { instantBudget: 1_000n } });
      const receiver = await ethers.deployContract("ReentrantReceiver");
      await receiver.arm(
        system.protocol,
        protocol.interface.encodeFunctionData("send", [NATIVE, receiver.target, 900]),
      );

      await expect(system.protocol.send(NATIVE, receiver, 900)).to.emit(system.zerem, "TransferLocked");
      expect(await balanceOf(NATIVE, receiver)).to.equal(900);
    });

    it("reverts if the escrow's address cannot be paid", async () => {
      const escrow = await zerem.route.staticCall(NATIVE, alice, THRESHOLD);
      await networkHelpers.setCode(escrow, "0x60006000fd");
      await expect(zerem.transferTo(NATIVE, alice, THRESHOLD, { value: THRESHOLD }))
        .to.be.revertedWithCustomError(zerem, "ZeremTransferFailed")
        .withArgs(NATIVE, escrow, THRESHOLD);
    });
  });
});
