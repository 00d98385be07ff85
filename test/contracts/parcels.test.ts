import { expect } from "chai";
import {
  addressOf,
  alice,
  balanceOf,
  bob,
  DAY,
  deploySystem,
  deployToken,
  deployVersion1,
  ethers,
  eventsOf,
  guardian,
  loadFixture,
  NATIVE,
  nextAt,
  PERIOD,
  recovery,
  resolver,
  setBalance,
  stranger,
  thief,
  time,
  ZERO,
} from "./setup.ts";

const MESSAGE = "0xc0ffee";
const ParcelStatus = { Waiting: 0n, Delivered: 1n, Reclaimed: 2n };

/** A courier that pays Bob on behalf of Alice. */
async function deployCourier(kind = "StandardToken") {
  const system = await deploySystem({ token: await deployToken(kind) });
  const { zerem, token } = system;
  const courier = await ethers.deployContract("Courier", [zerem]);
  await system.change("queueSender", courier, true);
  await token.mint(courier, 10n ** 9n);
  await setBalance(courier.target, 10n ** 9n);

  /** Sends a payout that is locked. Returns its parcel and its lock. */
  async function open({ asset = token, to = bob, owner = alice, amount = 10_000n, unfunded = false } = {}) {
    const sending = courier[unfunded ? "route" : "send"](asset, to, owner, amount, MESSAGE);
    const [[address, , , id]] = await eventsOf(courier, sending, "ParcelOpened");
    const parcel = (await ethers.getContractAt("ZeremParcel", address)).connect(stranger);
    return { parcel, sending, id, ...(await zerem.getLock(id)).toObject() };
  }

  /** As `open`, and waits until all is due. */
  async function due(options) {
    const opened = await open(options);
    await time.increaseTo(opened.unlockEnd);
    return opened;
  }

  const told = async (sending) => (await eventsOf(courier, sending, "Told")).map(([, , arrived]) => arrived);
  return { ...system, courier, open, due, told };
}
const standardCourier = () => deployCourier();

describe("parcels", () => {
  describe("sending", () => {
    it("tells of an instant payout at once, and opens no parcel", async () => {
      const { token, courier } = await loadFixture(standardCourier);
      await token.mint(bob, 7);
      for (const asset of [token, NATIVE]) {
        const sending = courier.send(asset, bob, alice, 500, MESSAGE);
        await expect(sending).to.emit(courier, "Told").withArgs(asset, bob, 500, MESSAGE, 0);
        await expect(sending).to.emit(courier, "Sent").withArgs(true).and.not.to.emit(courier, "ParcelOpened");
      }
      expect(await token.balanceOf(bob)).to.equal(507);
    });

    it("tells nobody of a locked payout, and gives its lock to a parcel that knows it", async () => {
      const { zerem, token, courier, open, told } = await loadFixture(standardCourier);
      const { parcel, sending, beneficiary, escrow } = await open();
      await expect(sending).to.emit(courier, "ParcelOpened").withArgs(beneficiary, bob, alice, 1, MESSAGE);
      await expect(sending).to.emit(courier, "Sent").withArgs(false);
      expect([await told(sending), await token.balanceOf(escrow)]).to.deep.equal([[], 10_000n]);
      expect(await parcel.getLabel()).to.deep.equal([
        ...[courier, zerem, 1n, bob, alice].map(addressOf),
        ethers.keccak256(MESSAGE),
        BigInt((await sending).blockNumber),
      ]);
    });

    it("opens no lock without its parcel, whatever gas it is given", async () => {
      const { token, courier } = await loadFixture(standardCourier);
      const args = [token, bob, alice, 10_000, MESSAGE];
      const needed = await courier.send.estimateGas(...args);
      await expect(courier.send.staticCall(...args, { gasLimit: needed - 60_000n })).to.be.revertedWithCustomError(
        courier,
        "ZeremParcelNotDeployed",
      );
    });

    it("says that version 1 is too old", async () => {
      const courier = await ethers.deployContract("Courier", [await deployVersion1()]);
      await expect(courier.send(NATIVE, bob, alice, 1, MESSAGE))
        .to.be.revertedWithCustomError(courier, "ZeremVersionTooOld")
        .withArgs(1, 2);
    });
  });

  describe("delivering", () => {
    it("pays and tells once, from the end of the lock on", async () => {
      const { token, courier, open } = await loadFixture(standardCourier);
      const { parcel, unlockEnd } = await open();
      await nextAt(unlockEnd - 1n);
      await expect(parcel.deliver(MESSAGE)).to.be.revertedWithCustomError(parcel, "ZeremStillUnlocking");
      await nextAt(unlockEnd);
      const sending = parcel.deliver(MESSAGE);
      await expect(sending).to.emit(courier, "Told").withArgs(token, bob, 10_000, MESSAGE, 0);
      await expect(sending).to.emit(parcel, "ParcelDelivered").withArgs(bob, 10_000);
      expect(await token.balanceOf(bob)).to.equal(10_000);

      await token.mint(parcel, 5);
      await expect(parcel.deliver(MESSAGE))
        .to.be.revertedWithCustomError(parcel, "ZeremParcelClosed")
        .withArgs(ParcelStatus.Delivered);
    });

    it("does not wait for a lock that was released", async () => {
      const { open, release, told } = await loadFixture(standardCourier);
      const { parcel, id } = await open();
      await release([id]);
      expect(await told(parcel.deliver(MESSAGE))).to.deep.equal([10_000n]);
    });

    it("takes no other message", async () => {
      const { parcel } = await (await loadFixture(standardCourier)).due();
      await expect(parcel.deliver("0xc0ffef")).to.be.revertedWithCustomError(parcel, "ZeremWrongMessage");
    });

    for (const native of [false, true]) {
      it(`gathers what a stranger had the lock pay early, of ${native ? "the native currency" : "a token"}`, async () => {
        const { zerem, token, open, told } = await loadFixture(standardCourier);
        const asset = native ? NATIVE : token;
        for (const early of [PERIOD / 4n, PERIOD]) {
          const { parcel, id, unlockStart, unlockEnd } = await open({ asset });
          await nextAt(unlockStart + early);
          await zerem.unlockFor(id);
          await time.increaseTo(unlockEnd + 1n);
          const before = await balanceOf(asset, bob);
          expect(await told(parcel.deliver(MESSAGE))).to.deep.equal([10_000n]);
          expect(await balanceOf(asset, bob)).to.equal(before + 10_000n);
        }
      });
    }

    it("keeps two payouts with the same message apart", async () => {
      const { zerem, open, due, told } = await loadFixture(standardCourier);
      const [first, second] = [await open({ amount: 3_000n }), await due({ amount: 5_000n })];
      await zerem.unlockMany([first.id, second.id]);
      expect(await told(second.parcel.deliver(MESSAGE))).to.deep.equal([5_000n]);
      expect(await told(first.parcel.deliver(MESSAGE))).to.deep.equal([3_000n]);
    });

    it("moves nothing during a halt, even funds that have left the escrow", async () => {
      const { zerem, token, due, told } = await loadFixture(standardCourier);
      const { parcel, id } = await due();
      await zerem.unlockFor(id);
      await zerem.connect(guardian).haltAll();
      await time.increase(4n * DAY);
      await expect(parcel.deliver(MESSAGE)).to.be.revertedWithCustomError(parcel, "ZeremLockHeld");
      await expect(parcel.connect(alice).reclaim(token, alice)).to.be.revertedWithCustomError(parcel, "ZeremLockHeld");
      await zerem.connect(resolver).resumeAll();
      expect(await told(parcel.deliver(MESSAGE))).to.deep.equal([10_000n]);
    });

    it("moves nothing if the call fails, and can be tried again", async () => {
      const { courier, due, told } = await loadFixture(standardCourier);
      const { parcel } = await due();
      await courier.set(true, false);
      await expect(parcel.deliver(MESSAGE)).to.be.revertedWithCustomError(courier, "CallFailed");
      await courier.set(false, false);
      expect(await told(parcel.deliver(MESSAGE))).to.deep.equal([10_000n]);
    });

    it("passes value on only to a protocol that takes it, and apart from the payout", async () => {
      const { courier, due } = await loadFixture(standardCourier);
      const { parcel } = await due({ asset: NATIVE });
      await expect(parcel.deliver(MESSAGE, { value: 9 }))
        .to.be.revertedWithCustomError(courier, "ZeremWrongValue")
        .withArgs(9, 0);
      await courier.set(false, true);
      await expect(parcel.deliver(MESSAGE, { value: 9 }))
        .to.emit(courier, "Told")
        .withArgs(NATIVE, bob, 10_000, MESSAGE, 9);
    });

    it("tells once a receiver that re-enters", async () => {
      const { due, told } = await loadFixture(standardCourier);
      const receiver = await ethers.deployContract("ReentrantReceiver");
      const { parcel } = await due({ asset: NATIVE, to: receiver });
      await receiver.arm(parcel, parcel.interface.encodeFunctionData("deliver", [MESSAGE]));
      expect(await told(parcel.deliver(MESSAGE))).to.deep.equal([10_000n]);
    });

    it("lets nobody but its own parcels make the protocol tell, not even one with the same code", async () => {
      const { token, courier, due } = await loadFixture(standardCourier);
      const { parcel } = await due();
      await expect(courier.connect(thief).tellForParcel(token, bob, 1, MESSAGE))
        .to.be.revertedWithCustomError(courier, "ZeremNotParcel")
        .withArgs(thief);

      const copy = ethers.getAddress(ethers.toBeHex(0xc0de, 20));
      await ethers.provider.send("hardhat_setCode", [copy, await ethers.provider.getCode(parcel)]);
      await parcel.deliver(MESSAGE);
      await expect(parcel.attach(copy).deliver(MESSAGE))
        .to.be.revertedWithCustomError(courier, "ZeremNotParcel")
        .withArgs(copy);
    });
  });

  describe("what the receiver is told", () => {
    it("is what a fee left, at once or later", async () => {
      const { zerem, token, courier, open, due, told } = await deployCourier("FeeToken");
      await token.setRule([1, 10, false, 0, 0, ethers.MaxUint256, false]);
      expect(await told(courier.send(token, bob, alice, 500, MESSAGE))).to.deep.equal([450n]);
      const [straight, roundabout] = [await open(), await due()];
      await zerem.unlockFor(roundabout.id);
      expect(await told(straight.parcel.deliver(MESSAGE))).to.deep.equal([8_100n]);
      expect(await told(roundabout.parcel.deliver(MESSAGE))).to.deep.equal([7_290n]);
    });

    it("follows a rebase while the lock waits", async () => {
      const { token, due, told } = await deployCourier("RebasingToken");
      const { parcel } = await due();
      await token.rebase(1, 2);
      expect(await told(parcel.deliver(MESSAGE))).to.deep.equal([5_000n]);
    });

    for (const [name, change, amount, arrived] of [
      ["leaves out what came to it from elsewhere in the meantime", "mint", 777, 10_000n],
      ["is zero if it has less than before", "burn", 10_001, 0n],
    ]) {
      it(name, async () => {
        const { token, due, told } = await deployCourier("HookToken");
        const receiver = await ethers.deployContract("ReentrantReceiver");
        await token.mint(receiver, 50);
        await token.setHooks(receiver, receiver);
        const { parcel } = await due({ to: receiver });
        await receiver.arm(token, token.interface.encodeFunctionData(change, [receiver.target, amount]));
        expect(await told(parcel.deliver(MESSAGE))).to.deep.equal([arrived]);
      });
    }

    // One unit of a share token is worth no share, so its transfer succeeds and moves nothing.
    for (const kind of ["NoReturnToken", "AlwaysFalseToken", "ShareToken"]) {
      it(`counts the dust of a ${kind} in the parcel, which does not stop the delivery`, async () => {
        const { due, told } = await loadFixture(standardCourier);
        const asset = await deployToken(kind);
        const { parcel, escrow } = await due({ asset, unfunded: true });
        await asset.mint(escrow, 10_000);
        await asset.mint(parcel, 2);
        const [arrived] = await told(parcel.deliver(MESSAGE));
        expect(arrived)
          .to.equal(await asset.balanceOf(bob))
          .and.be.above(9_990);
      });
    }
  });

  describe("reclaiming", () => {
    it("is for the owner from three days after the lock's end, and ends the parcel", async () => {
      const { zerem, token, courier, open, told } = await loadFixture(standardCourier);
      const { parcel, id, unlockStart, unlockEnd } = await open();
      await courier.set(true, false);
      await nextAt(unlockStart + PERIOD / 2n);
      await zerem.unlockFor(id);
      await nextAt(unlockEnd + 3n * DAY - 1n);
      await expect(parcel.connect(alice).reclaim(token, alice))
        .to.be.revertedWithCustomError(parcel, "ZeremCannotReclaim")
        .withArgs(alice);

      await nextAt(unlockEnd + 3n * DAY);
      const sending = parcel.connect(alice).reclaim(token, guardian);
      await expect(sending).to.emit(parcel, "ParcelReclaimed").withArgs(token, guardian, 10_000);
      expect([await told(sending), await token.balanceOf(guardian)]).to.deep.equal([[], 10_000n]);
      await expect(parcel.deliver(MESSAGE))
        .to.be.revertedWithCustomError(parcel, "ZeremParcelClosed")
        .withArgs(ParcelStatus.Reclaimed);
    });

    it("is for recovery from 90 days after the deadline, and never for the receiver or a stranger", async () => {
      const { token, due } = await loadFixture(standardCourier);
      const { parcel, holdDeadline } = await due({ owner: ZERO });
      const refused = (caller) =>
        expect(parcel.connect(caller).reclaim(token, caller)).to.be.revertedWithCustomError(
          parcel,
          "ZeremCannotReclaim",
        );
      await nextAt(holdDeadline + 90n * DAY - 1n);
      await refused(recovery);
      await nextAt(holdDeadline + 90n * DAY);
      await parcel.connect(recovery).reclaim(token, recovery);
      expect(await token.balanceOf(recovery)).to.equal(10_000);
      for (const caller of [bob, stranger]) await refused(caller);
    });

    it("is for recovery alone after a liquidation, of which nobody is told", async () => {
      const { zerem, token, open, liquidate } = await loadFixture(standardCourier);
      const { parcel, id, unlockStart, escrow } = await open();
      await nextAt(unlockStart + PERIOD / 4n);
      await zerem.unlockFor(id);
      await liquidate([id]);
      await token.mint(escrow, 1);
      await expect(parcel.deliver(MESSAGE)).to.be.revertedWithCustomError(parcel, "ZeremLockLiquidated");
      await parcel.connect(recovery).reclaim(token, recovery);
      expect(await token.balanceOf(recovery)).to.equal(10_000);

      await time.increase(200n * DAY);
      await expect(parcel.connect(alice).reclaim(token, alice)).to.be.revertedWithCustomError(
        parcel,
        "ZeremCannotReclaim",
      );
    });

    it("gets out in parts a token that takes its fee on top, and so cannot be delivered", async () => {
      const { token, due } = await deployCourier("FeeToken");
      const { parcel } = await due();
      await token.setRule([1, 100, false, 0, 0, ethers.MaxUint256, true]);
      await expect(parcel.deliver(MESSAGE)).to.be.revertedWithCustomError(parcel, "ZeremTransferFailed");
      await time.increase(3n * DAY);
      await expect(parcel.reclaimPart(stranger, 1, 1)).to.be.revertedWithCustomError(parcel, "ZeremCannotReclaim");

      await token.mint(alice, 1);
      await expect(parcel.connect(alice).reclaimPart(alice, 9_901, 9_000))
        .to.emit(parcel, "ParcelReclaimed")
        .withArgs(token, alice, 9_000);
      await parcel.connect(alice).reclaimPart(alice, 0, 803);
      expect([await token.balanceOf(alice), await parcel.status()]).to.deep.equal([9_804n, ParcelStatus.Reclaimed]);
    });

    it("gets out an airdrop, and leaves the parcel delivered", async () => {
      const { zerem, due } = await loadFixture(standardCourier);
      const [{ parcel, id, escrow }, airdrop] = [await due(), await deployToken()];
      await parcel.deliver(MESSAGE);
      await airdrop.mint(escrow, 42);
      await zerem.sweep(id, airdrop);
      await airdrop.mint(escrow, 1);
      await time.increase(3n * DAY);
      await parcel.connect(alice).reclaim(airdrop, alice);
      expect([await airdrop.balanceOf(alice), await parcel.status()]).to.deep.equal([42n, ParcelStatus.Delivered]);
    });

    it("loses nothing to a receiver that is zero or refuses, or to a token that returns false", async () => {
      const { zerem, token, open, due } = await deployCourier("FalseReturningToken");
      const [native, other] = [await open({ asset: NATIVE }), await due()];
      await zerem.unlockMany([native.id, other.id]);
      await token.setFailing(true);
      await time.increase(3n * DAY);
      for (const [{ parcel }, asset, receiver, error] of [
        [native, NATIVE, ZERO, "ZeremInvalidAddress"],
        [native, NATIVE, await ethers.deployContract("RevertingReceiver"), "ZeremTransferFailed"],
        [other, token, alice, "ZeremTransferFailed"],
      ]) {
        await expect(parcel.connect(alice).reclaim(asset, receiver)).to.be.revertedWithCustomError(parcel, error);
      }
    });
  });
});
