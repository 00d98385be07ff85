import { expect } from "chai";
import {
  alice,
  bob,
  DAY,
  deployer,
  deployToken,
  deployVersion1,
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
    return { token, first, next, protocol, vacant: await deployProtocol(first, ZERO) };
  }
  const deployProtocol = (zerem, account) => ethers.deployContract("Movable", [zerem, account, WAIT]);
  const refuses = (sending, protocol, name, ...args) =>
    expect(sending)
      .to.be.revertedWithCustomError(protocol, name)
      .withArgs(...args);

  /** Each of Zerem's two keys, the other one, and the two steps of its handover. */
  const KEYS = [
    { role: "owner", key: owner, other: resolver, offer: "transferOwnership", accept: "acceptOwnership" },
    { role: "resolver", key: resolver, other: owner, offer: "transferResolver", accept: "acceptResolver" },
  ];
  async function handOver(zerem, { offer, accept }, from, to) {
    await zerem.connect(from)[offer](to);
    await zerem.connect(to)[accept]();
  }
  /** Makes one call as the owner and then as the resolver, and returns the second. */
  async function together(protocol, name, ...args) {
    await protocol.connect(owner)[name](...args);
    return protocol.connect(resolver)[name](...args);
  }
  /** Zerem with the usual keys, and a protocol that was deployed just before it. */
  async function deployAhead(account) {
    const nonce = (await deployer.getNonce()) + 1;
    const protocol = await deployProtocol(ethers.getCreateAddress({ from: deployer.address, nonce }), account);
    return { protocol: protocol.connect(account), first: await deployZerem() };
  }
  async function move(protocol) {
    const next = await deployZerem({ owner: alice.address, liquidationResolver: bob.address, senders: [protocol] });
    await protocol.proposeZerem(next);
    await time.increase(WAIT);
    await protocol.replaceZerem();
    expect(await protocol.zerem()).to.equal(next);
  }
  const stateOf = async (protocol) => [
    await protocol.zeremReplacer(),
    await protocol.pendingZeremReplacer(),
    (await protocol.proposedZerem()).next,
  ];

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

  for (const seat of KEYS) {
    const { role, key, other, offer } = seat;

    describe(`against the ${role} alone`, () => {
      it("has no replacer if it starts as one, even once it has given its role away", async () => {
        const { first, next } = await loadFixture(system);
        const deployed = await deployProtocol(first, key);
        const protocol = deployed.connect(key);
        await refuses(protocol.transferZeremReplacer(thief), protocol, "ZeremReplacerHasRole", key);
        await handOver(first, seat, key, thief);
        await refuses(protocol.transferZeremReplacer(thief), protocol, "ZeremReplacerHasRole", key);
        await refuses(protocol.proposeZerem(next), protocol, "ZeremReplacerHasRole", key);
        expect(await protocol.zeremReplacer()).to.equal(ZERO);
        await expect(deployed.deploymentTransaction()).to.emit(protocol, "ZeremReplacerBarred").withArgs(key);

        await refuses(protocol.connect(other).nameZeremReplacer(key), protocol, "ZeremReplacerHasRole", key);
        for (const voter of [thief, other]) await protocol.connect(voter).nameZeremReplacer(replacer);
        await move(protocol.connect(replacer));
      });

      it("takes no replacer, at the start or by vote, to whom the role is on offer", async () => {
        const { first, vacant } = await loadFixture(system);
        await vacant.connect(other).nameZeremReplacer(alice);
        await first.connect(key)[offer](alice);
        expect(await (await deployProtocol(first, alice)).zeremReplacer()).to.equal(ZERO);
        await refuses(vacant.connect(key).nameZeremReplacer(alice), vacant, "ZeremReplacerHasRole", alice);
      });

      it("keeps a sound replacer to whom it offers its role", async () => {
        const { first, protocol } = await loadFixture(system);
        await first.connect(key)[offer](replacer);
        await protocol.connect(key).objectToZeremReplacement(true);
        await refuses(protocol.disqualifyZeremReplacer(), protocol, "ZeremReplacerIsSound", replacer);
        await refuses(protocol.connect(key).nameZeremReplacer(thief), protocol, "ZeremReplacerIsSound", replacer);
        await move(protocol);
      });

      it("stops a replacer that takes the role later, with its proposal and its offer", async () => {
        const { first, next, protocol } = await loadFixture(system);
        await protocol.proposeZerem(next);
        await protocol.transferZeremReplacer(thief);
        await time.increase(WAIT);
        await handOver(first, seat, key, replacer);
        for (const attempt of [
          () => protocol.replaceZerem(),
          () => protocol.transferZeremReplacer(alice),
          () => protocol.connect(thief).acceptZeremReplacer(),
        ]) {
          await refuses(attempt(), protocol, "ZeremReplacerHasRole", replacer);
        }
      });

      for (const [name, caller, ...args] of [
        ["disqualifyZeremReplacer", bob],
        ["objectToZeremReplacement", other, true],
        ["nameZeremReplacer", other, alice],
        ["removeZeremReplacer", other],
      ]) {
        it(`ends for good the term of a replacer that ${name} finds in the role`, async () => {
          const { first, next, protocol } = await loadFixture(system);
          await protocol.proposeZerem(next);
          await protocol.transferZeremReplacer(thief);
          await handOver(first, seat, key, replacer);
          await protocol.connect(caller)[name](...args);
          await handOver(first, seat, replacer, thief);
          expect(await stateOf(protocol)).to.deep.equal([ZERO, ZERO, ZERO]);
          await refuses(protocol.proposeZerem(next), protocol, "ZeremReplacerHasRole", replacer);
        });
      }

      it("does not let it accept the replacer's role by giving its own away first", async () => {
        const { first, protocol } = await loadFixture(system);
        await protocol.transferZeremReplacer(key);
        await handOver(first, seat, key, thief);
        await refuses(protocol.connect(key).acceptZeremReplacer(), protocol, "ZeremReplacerHasRole", key);

        await protocol.transferZeremReplacer(alice);
        await handOver(first, seat, thief, alice);
        await refuses(protocol.connect(alice).acceptZeremReplacer(), protocol, "ZeremReplacerHasRole", alice);
      });

      it("does not count its votes from two addresses as two, or a vote of its past", async () => {
        const { first, protocol, vacant } = await loadFixture(system);
        const vote = async (voter) => {
          await vacant.connect(voter).nameZeremReplacer(bob);
          await protocol.connect(voter).removeZeremReplacer();
        };
        await vote(key);
        await vote(key);
        await handOver(first, seat, key, thief);
        await vote(thief);
        await handOver(first, seat, thief, alice);
        await vote(other);
        expect([await vacant.zeremReplacer(), await protocol.zeremReplacer()]).to.deep.equal([ZERO, replacer.address]);
        await refuses(protocol.connect(key).removeZeremReplacer(), protocol, "ZeremNotVoter", key);

        await vote(alice);
        expect([await vacant.zeremReplacer(), await protocol.zeremReplacer()]).to.deep.equal([bob.address, ZERO]);
      });

      it("keeps the two keys' block through its handover, until a present holder lifts it", async () => {
        const { first, next, protocol } = await loadFixture(system);
        await together(protocol, "objectToZeremReplacement", true);
        await handOver(first, seat, key, alice);
        await refuses(protocol.proposeZerem(next), protocol, "ZeremReplacementBlocked");
        await protocol.connect(key).objectToZeremReplacement(false);
        await protocol.connect(other).objectToZeremReplacement(true);
        expect(await protocol.isZeremReplacementBlocked()).to.equal(true);

        await protocol.connect(alice).objectToZeremReplacement(false);
        await move(protocol);
      });

      it("makes no block of a former holder's objection, and one of a successor's early objection", async () => {
        const { first, next, protocol } = await loadFixture(system);
        for (const early of [key, bob]) await protocol.connect(early).objectToZeremReplacement(true);
        await handOver(first, seat, key, alice);
        await protocol.connect(other).objectToZeremReplacement(true);
        await protocol.proposeZerem(next);
        await time.increase(WAIT);
        await handOver(first, seat, alice, bob);
        await refuses(protocol.replaceZerem(), protocol, "ZeremReplacementBlocked");
      });

      it("lets the other key stop it, if it became the replacer before Zerem was deployed", async () => {
        const { next } = await loadFixture(system);
        const { first, protocol } = await deployAhead(key);
        await handOver(first, seat, key, thief);
        await protocol.proposeZerem(await deployZerem({ owner: alice.address, liquidationResolver: bob.address }));
        await protocol.connect(other).objectToZeremReplacement(true);
        await protocol.connect(thief).objectToZeremReplacement(false);
        await time.increase(WAIT);
        await refuses(protocol.replaceZerem(), protocol, "ZeremReplacementNotReady", 0);
        await refuses(protocol.proposeZerem(next), protocol, "ZeremReplacementBlocked");
      });
    });
  }

  describe("with a Zerem that is deployed after it", () => {
    it("lets a replacer of its own move, and has then no more doubt of it", async () => {
      const { protocol } = await deployAhead(replacer);
      expect(await protocol.zeremReplacerUnconfirmed()).to.equal(true);
      await move(protocol);
      expect(await protocol.zeremReplacerUnconfirmed()).to.equal(false);
    });

    it("needs both objections once the two keys have confirmed the replacer", async () => {
      const { protocol } = await deployAhead(replacer);
      await together(protocol, "nameZeremReplacer", replacer);
      await protocol.connect(owner).objectToZeremReplacement(true);
      await move(protocol);
    });

    it("can offer the role meanwhile", async () => {
      const protocol = await deployProtocol(bob, replacer);
      await protocol.connect(replacer).transferZeremReplacer(alice);
      expect(await protocol.pendingZeremReplacer()).to.equal(alice);
    });
  });

  describe("naming", () => {
    it("takes both keys and one name, and works once", async () => {
      const { next, vacant } = await loadFixture(system);
      await refuses(vacant.proposeZerem(next), vacant, "ZeremNotReplacer", deployer);
      await refuses(vacant.nameZeremReplacer(deployer), vacant, "ZeremNotVoter", deployer);
      await vacant.connect(owner).nameZeremReplacer(thief);
      const voting = await vacant.connect(resolver).nameZeremReplacer(replacer);
      await expect(voting)
        .to.emit(vacant, "ZeremReplacerVoted")
        .withArgs(resolver, replacer, (await now()) + 14n * DAY);
      expect(await vacant.zeremReplacer()).to.equal(ZERO);

      await expect(vacant.connect(owner).nameZeremReplacer(replacer))
        .to.emit(vacant, "ZeremReplacerSet")
        .withArgs(replacer);
      await refuses(vacant.connect(owner).nameZeremReplacer(thief), vacant, "ZeremReplacerNamingClosed");
      await move(vacant.connect(replacer));
    });

    it("is not opened again by a named replacer's disqualification", async () => {
      const { first, vacant } = await loadFixture(system);
      await together(vacant, "nameZeremReplacer", replacer);
      await handOver(first, KEYS[0], owner, replacer);
      await vacant.disqualifyZeremReplacer();
      await refuses(vacant.connect(resolver).nameZeremReplacer(alice), vacant, "ZeremReplacerNamingClosed");
    });

    it("refuses zero and either key", async () => {
      const { vacant } = await loadFixture(system);
      const asOwner = vacant.connect(owner);
      await refuses(asOwner.nameZeremReplacer(ZERO), vacant, "ZeremNotReplacer", ZERO);
      for (const { key } of KEYS) await refuses(asOwner.nameZeremReplacer(key), vacant, "ZeremReplacerHasRole", key);
    });

    it("works with a Zerem of version 1", async () => {
      const first = await deployVersion1();
      const protocol = await deployProtocol(first, owner);
      await together(protocol, "nameZeremReplacer", replacer);
      await move(protocol.connect(replacer));
    });
  });

  describe("removal", () => {
    it("is for good, and ends the proposal and the offer of whoever holds the role by then", async () => {
      const { next, protocol } = await loadFixture(system);
      await protocol.connect(owner).removeZeremReplacer();
      await protocol.transferZeremReplacer(thief);
      await protocol.connect(thief).acceptZeremReplacer();
      await protocol.connect(thief).proposeZerem(next);
      await protocol.connect(thief).transferZeremReplacer(bob);
      await expect(protocol.connect(resolver).removeZeremReplacer())
        .to.emit(protocol, "ZeremReplacerSet")
        .withArgs(ZERO);

      expect(await stateOf(protocol)).to.deep.equal([ZERO, ZERO, ZERO]);
      await refuses(protocol.connect(owner).nameZeremReplacer(alice), protocol, "ZeremReplacerNamingClosed");
    });

    it("counts no vote that is 14 days old, or withdrawn", async () => {
      const { protocol } = await loadFixture(system);
      await protocol.connect(owner).removeZeremReplacer();
      await nextAt((await now()) + 14n * DAY);
      await protocol.connect(resolver).removeZeremReplacer();
      await expect(protocol.connect(resolver).withdrawZeremReplacerVote())
        .to.emit(protocol, "ZeremReplacerVoteWithdrawn")
        .withArgs(resolver);
      await protocol.connect(owner).removeZeremReplacer();
      expect(await protocol.zeremReplacer()).to.equal(replacer);

      await nextAt((await now()) + 14n * DAY - 1n);
      await protocol.connect(resolver).removeZeremReplacer();
      expect(await protocol.zeremReplacer()).to.equal(ZERO);
    });

    it("passes to the keys of the new Zerem after a move, as the block does", async () => {
      const { protocol } = await loadFixture(system);
      await protocol.connect(owner).removeZeremReplacer();
      await move(protocol);
      await together(protocol, "objectToZeremReplacement", true);
      expect(await protocol.isZeremReplacementBlocked()).to.equal(false);
      await refuses(protocol.connect(resolver).removeZeremReplacer(), protocol, "ZeremNotVoter", resolver);

      await protocol.connect(bob).removeZeremReplacer();
      expect(await protocol.zeremReplacer()).to.equal(replacer);
      await protocol.connect(alice).removeZeremReplacer();
      expect(await protocol.zeremReplacer()).to.equal(ZERO);
    });
  });
});
