import { expect } from "chai";
import { getCreate2Address, keccak256, toBeHex } from "ethers";
import {
  alice,
  balanceOf,
  bob,
  BUDGET,
  DAY,
  deployVersion1,
  ethers,
  guardian,
  loadFixture,
  NATIVE,
  sender,
  standardSystem,
  stranger,
  THRESHOLD,
  time,
  ZERO,
} from "./setup.ts";

describe("Zerem: payouts to routers", () => {
  const router = bob;
  let zerem, token, protocol;
  beforeEach(async () => {
    ({ zerem, token, protocol } = await loadFixture(standardSystem));
    zerem = zerem.connect(sender);
  });

  it("routeFor answers the router if the payout is instant or zero", async () => {
    for (const amount of [0, 5])
      expect(await zerem.routeFor.staticCall(token, router, alice, amount)).to.equal(router.address);
    expect((await (await zerem.routeFor(token, router, alice, 0)).wait()).logs).to.deep.equal([]);
    await expect(zerem.routeFor(token, router, alice, 5))
      .to.emit(zerem, "TransferFulfilled")
      .withArgs(token, router, 5);
    expect(await zerem.instantAvailable(token)).to.equal(BUDGET - 5n);
  });

  it("routeFor opens a lock for the claimant, also for a small payout during a halt", async () => {
    await zerem.connect(guardian).haltAll();
    const answer = await zerem.routeFor.staticCall(token, router, alice, 5);
    const sending = await zerem.routeFor(token, router, alice, 5);
    const { beneficiary, escrow, unlockStart, unlockEnd } = await zerem.getLock(1);
    expect([beneficiary, escrow]).to.deep.equal([alice.address, answer]);
    await expect(sending).to.emit(zerem, "TransferLocked").withArgs(1, token, alice, 5, escrow, unlockStart, unlockEnd);
  });

  it("routeFor refuses zero, Zerem and the lock's own escrow, as either party", async () => {
    const clone = `0x3d602d80600a3d3981f3363d3d373d3d3d363d73${(await zerem.escrowImplementation()).slice(2)}5af43d82803e903d91602b57fd5bf3`;
    const escrow = getCreate2Address(zerem.target, toBeHex(1, 32), keccak256(clone));
    for (const [to, claimant, amount, field, value] of [
      [ZERO, alice, 0, "to", ZERO],
      [zerem, alice, THRESHOLD, "to", zerem],
      [escrow, alice, THRESHOLD, "to", escrow],
      [router, ZERO, 0, "claimant", ZERO],
      [router, zerem, 5, "claimant", zerem],
      [router, escrow, THRESHOLD, "to", escrow],
    ]) {
      await expect(zerem.routeFor(token, to, claimant, amount))
        .to.be.revertedWithCustomError(zerem, "ZeremInvalidAddress")
        .withArgs(field, value);
    }
  });

  for (const kind of ["an ERC-20", "the native currency"]) {
    it(`sendFor pays the router ${kind} at once, and leaves it nothing of a lock for a stranger to sweep`, async () => {
      const asset = kind === "an ERC-20" ? token : NATIVE;
      const before = [await balanceOf(asset, router), await balanceOf(asset, alice)];
      for (const [amount, instant] of [
        [0, true],
        [5, true],
        [THRESHOLD, false],
      ]) {
        expect(await protocol.sendFor.staticCall(asset, router, alice, amount)).to.equal(instant);
        await protocol.sendFor(asset, router, alice, amount);
      }
      await time.increase(DAY);
      await zerem.connect(stranger).unlockFor(1);
      expect([await balanceOf(asset, router), await balanceOf(asset, alice)]).to.deep.equal([
        before[0] + 5n,
        before[1] + THRESHOLD,
      ]);
    });
  }

  it("sendFor reverts if the router refuses the native currency", async () => {
    const refusing = await ethers.deployContract("RevertingReceiver");
    await expect(protocol.sendFor(NATIVE, refusing, alice, 5))
      .to.be.revertedWithCustomError(zerem, "ZeremTransferFailed")
      .withArgs(NATIVE, refusing, 5);
  });

  it("sendFor says that version 1 is too old", async () => {
    const old = await deployVersion1();
    const user = await ethers.deployContract("Protocol", [old]);
    await expect(user.sendFor(token, router, alice, 5))
      .to.be.revertedWithCustomError(user, "ZeremVersionTooOld")
      .withArgs(1, 2);
  });
});
