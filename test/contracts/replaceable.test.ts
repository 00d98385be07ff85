import { expect } from "chai";
import {
  alice,
  bob,
  DAY,
  deployToken,
  deployZerem,
  ethers,
  HOUR,
  loadFixture,
  nextAt,
  now,
  owner,
  policy,
  resolver,
  stranger as replacer,
  thief,
  time,
  ZERO,
} from "./setup.ts";

describe("ZeremReplaceable", () => {
  const WAIT = 7n * DAY;

  async function system() {
    const token = await deployToken();
    const first = await deployZerem({ policies: [policy(token)] });
    const protocol = (await ethers.deployContract("Movable", [first, replacer, WAIT])).connect(replacer);
    await first.connect(owner).initSenders([protocol]);
    await token.mint(protocol, 100_000);
    const next = await deployZerem({ policies: [policy(token)], senders: [bob, protocol] });
    return { token, first, next, protocol };
  }
  const refuses = (sending, protocol, name, ...args) =>
    expect(sending)
      .to.be.revertedWithCustomError(protocol, name)
      .withArgs(...args);

  it("frees a protocol whose sender a stolen owner has removed, and leaves its open locks payable", async () => {
    const { token, first, next, protocol } = await loadFixture(system);
    await protocol.pay(token, bob, 5_000);
    await first.connect(owner).queueSender(protocol, false);
    await time.increase(2n * DAY);
    await first.connect(owner).applyChange(1);
    await protocol.connect(owner).objectToZeremReplacement(true);
    await expect(protocol.pay(token, alice, 5)).to.be.revertedWithCustomError(first, "ZeremNotSender");

    const readyAt = (await now()) + 1n + WAIT;
    await nextAt(readyAt - WAIT);
    await expect(protocol.proposeZerem(next)).to.emit(protocol, "ZeremReplacementProposed").withArgs(next, readyAt);
    await nextAt(readyAt - 1n);
    await refuses(protocol.replaceZerem({ gasLimit: 500_000 }), protocol, "ZeremReplacementNotReady", readyAt);
    await nextAt(readyAt);
    await expect(protocol.replaceZerem()).to.emit(protocol, "ZeremReplaced").withArgs(first, next);

    await protocol.pay(token, alice, 5);
    await first.unlockFor(1);
    expect([await token.balanceOf(alice), await token.balanceOf(bob)]).to.deep.equal([5n, 5_000n]);
    await refuses(protocol.replaceZerem(), protocol, "ZeremReplacementNotReady", 0);
  });

  it("announces each holder of the role, each offer of it and each objection", async () => {
    const { first, protocol } = await loadFixture(system);
    const fresh = await ethers.deployContract("Movable", [first, replacer, WAIT]);
    await expect(fresh.deploymentTransaction()).to.emit(fresh, "ZeremReplacerSet").withArgs(replacer);
    await expect(protocol.transferZeremReplacer(alice)).to.emit(protocol, "ZeremReplacerOffered").withArgs(alice);
    await expect(protocol.connect(alice).acceptZeremReplacer()).to.emit(protocol, "ZeremReplacerSet").withArgs(alice);
    await expect(protocol.connect(owner).objectToZeremReplacement(true))
      .to.emit(protocol, "ZeremReplacementObjection")
      .withArgs(owner, true);
  });

  it("is for the replacer alone", async () => {
    const { next, protocol } = await loadFixture(system);
    const calls = [
      ["proposeZerem", next],
      ["cancelZeremReplacement"],
      ["replaceZerem"],
      ["transferZeremReplacer", bob],
    ];
    for (const caller of [owner, resolver, thief]) {
      for (const [name, ...args] of [...calls, ["acceptZeremReplacer"]]) {
        await refuses(protocol.connect(caller)[name](...args), protocol, "ZeremNotReplacer", caller);
      }
    }
  });

  it("refuses a replacer that is the owner or the resolver, of the old Zerem or the new", async () => {
    const { first, next, protocol } = await loadFixture(system);
    const withFreshKeys = await deployZerem({ owner: alice.address, liquidationResolver: bob.address });
    for (const holder of [owner, resolver]) {
      const twoHats = await ethers.deployContract("Movable", [first, holder, WAIT]);
      await refuses(twoHats.connect(holder).proposeZerem(withFreshKeys), protocol, "ZeremReplacerHasRole", holder);
      await protocol.transferZeremReplacer(holder);
      await refuses(protocol.connect(holder).acceptZeremReplacer(), protocol, "ZeremReplacerHasRole", holder);
    }

    await protocol.proposeZerem(next);
    await time.increase(WAIT);
    await next.connect(owner).transferOwnership(replacer);
    await next.connect(replacer).acceptOwnership();
    await refuses(protocol.replaceZerem(), protocol, "ZeremReplacerHasRole", replacer);
  });

  it("lets the owner and the resolver together stop a stolen replacer, whose wait then starts again", async () => {
    const { next, protocol } = await loadFixture(system);
    await protocol.proposeZerem(next);
    await protocol.connect(thief).objectToZeremReplacement(true);
    await expect(protocol.connect(resolver).objectToZeremReplacement(true)).not.to.emit(
      protocol,
      "ZeremReplacementCancelled",
    );
    await expect(protocol.connect(owner).objectToZeremReplacement(true)).to.emit(protocol, "ZeremReplacementCancelled");
    await refuses(protocol.proposeZerem(next), protocol, "ZeremReplacementBlocked");

    await time.increase(WAIT);
    await protocol.connect(owner).objectToZeremReplacement(false);
    await refuses(protocol.replaceZerem(), protocol, "ZeremReplacementNotReady", 0);
    await expect(protocol.proposeZerem(next)).to.emit(protocol, "ZeremReplacementProposed");
  });

  it("drops a proposal that is withdrawn, that expires, or whose author hands on the role", async () => {
    const { next, protocol } = await loadFixture(system);
    await protocol.proposeZerem(next);
    await expect(protocol.cancelZeremReplacement()).to.emit(protocol, "ZeremReplacementCancelled").withArgs(next);
    await expect(protocol.cancelZeremReplacement()).not.to.emit(protocol, "ZeremReplacementCancelled");

    await protocol.proposeZerem(next);
    const readyAt = (await now()) + WAIT;
    await nextAt(readyAt + 14n * DAY);
    await refuses(protocol.replaceZerem({ gasLimit: 500_000 }), protocol, "ZeremReplacementNotReady", readyAt);

    await protocol.transferZeremReplacer(alice);
    await protocol.connect(alice).acceptZeremReplacer();
    expect([await protocol.zeremReplacer(), await protocol.pendingZeremReplacer()]).to.deep.equal([
      alice.address,
      ZERO,
    ]);
    expect((await protocol.proposedZerem()).toArray()).to.deep.equal([ZERO, 0n]);
  });

  it("refuses a move that would make every payout revert, and a bad set-up", async () => {
    const { first, protocol } = await loadFixture(system);
    for (const bad of [alice, first])
      await refuses(protocol.proposeZerem(bad), protocol, "ZeremInvalidReplacement", bad);
    const foreign = await deployZerem({ senders: [bob] });
    await protocol.proposeZerem(foreign);
    await time.increase(WAIT);
    await refuses(protocol.replaceZerem(), protocol, "ZeremNotSenderOfReplacement", foreign);

    await refuses(ethers.deployContract("Movable", [first, ZERO, WAIT]), protocol, "ZeremNotReplacer", ZERO);
    for (const delay of [HOUR - 1n, 90n * DAY + 1n]) {
      await refuses(
        ethers.deployContract("Movable", [first, bob, delay]),
        protocol,
        "ZeremInvalidReplacementDelay",
        delay,
      );
    }
    for (const delay of [HOUR, 90n * DAY]) {
      expect(await (await ethers.deployContract("Movable", [first, bob, delay])).zeremReplacementDelaySec()).to.equal(
        delay,
      );
    }
  });
});
