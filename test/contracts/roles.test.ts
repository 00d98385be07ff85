import { expect } from "chai";
import { alice, bob, ethers, guardian, loadFixture, owner, resolver, standardSystem, ZERO } from "./setup.ts";

describe("Zerem: roles", () => {
  let zerem;
  beforeEach(async () => {
    ({ zerem } = await loadFixture(standardSystem));
  });

  const roles = {
    owner: {
      holder: owner,
      other: resolver,
      offer: "transferOwnership",
      accept: "acceptOwnership",
      pending: "pendingOwner",
      events: ["OwnershipTransferStarted", "OwnershipTransferred"],
    },
    liquidationResolver: {
      holder: resolver,
      other: owner,
      offer: "transferResolver",
      accept: "acceptResolver",
      pending: "pendingResolver",
      events: ["ResolverTransferStarted", "ResolverTransferred"],
    },
  };

  for (const [role, { holder, other, offer, accept, pending, events }] of Object.entries(roles)) {
    it(`hands on ${role} in two steps`, async () => {
      await expect(zerem.connect(holder)[offer](bob)).to.emit(zerem, events[0]).withArgs(holder, bob);
      expect([await zerem[role](), await zerem[pending]()]).to.deep.equal([holder.address, bob.address]);
      await expect(zerem.connect(bob)[accept]()).to.emit(zerem, events[1]).withArgs(holder, bob);
      expect([await zerem[role](), await zerem[pending]()]).to.deep.equal([bob.address, ZERO]);
      await expect(zerem.connect(holder)[offer](alice)).to.revert(ethers);
    });

    it(`withdraws an offer of ${role} with zero`, async () => {
      await zerem.connect(holder)[offer](bob);
      await zerem.connect(holder)[offer](ZERO);
      await expect(zerem.connect(bob)[accept]()).to.revert(ethers);
    });

    it(`does not offer ${role} to the holder of the other key`, async () => {
      await expect(zerem.connect(holder)[offer](other))
        .to.be.revertedWithCustomError(zerem, "ZeremOwnerIsResolver")
        .withArgs(other);
    });

    it(`does not let an account that was offered both roles take ${role} second`, async () => {
      for (const each of Object.values(roles)) await zerem.connect(each.holder)[each.offer](bob);
      await zerem.connect(bob)[Object.values(roles).find((each) => each.holder === other).accept]();
      await expect(zerem.connect(bob)[accept]())
        .to.be.revertedWithCustomError(zerem, "ZeremOwnerIsResolver")
        .withArgs(bob);
    });
  }

  it("lets the resolver appoint and remove guardians at once", async () => {
    const asResolver = zerem.connect(resolver);
    await expect(asResolver.setGuardian(bob, true)).to.emit(zerem, "GuardianSet").withArgs(bob, true);
    await expect(asResolver.setGuardian(guardian, false)).to.emit(zerem, "GuardianSet").withArgs(guardian, false);
    await expect(asResolver.setGuardian(ZERO, true))
      .to.be.revertedWithCustomError(zerem, "ZeremInvalidAddress")
      .withArgs("guardian", ZERO);

    expect(await zerem.guardians()).to.deep.equal([bob.address]);
    await expect(zerem.connect(guardian).haltAll()).to.be.revertedWithCustomError(zerem, "ZeremNotGuardian");
    await expect(zerem.connect(bob).haltAll()).to.emit(zerem, "HaltedAll");
  });
});
