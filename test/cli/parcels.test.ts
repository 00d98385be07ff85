import { expect } from "chai";
import { startAnvil } from "../support/anvil.ts";
import { idsOf, useSystem } from "../support/chain.ts";
import { useCommands } from "../support/cli.ts";
import { deployTeller } from "../support/parcels.ts";

describe("zerem, on parcels", () => {
  const system = useSystem(deployTeller, startAnvil);
  const { ok } = useCommands(system);
  const listed = async (...flags) => idsOf((await ok("nobody", "locks --json", ...flags)).json().locks);

  it("lists whom each is for, and delivers those that can be", async () => {
    const { chain, zerem, teller, open, forge, told, alice, bob } = system;
    await forge(await open("a"));
    await open("b", { owner: null });
    expect([await listed("--beneficiary", alice), await listed("--beneficiary", bob)]).to.deep.equal([[1, 3], [1]]);
    await chain.advanceTime("1d");
    await zerem.contract.unlockFor(1);
    const { out } = await ok("nobody", "locks 1");
    expect(out).to.match(new RegExp(`unlocked .* 5 USDC in its parcel +for ${alice.address}, not delivered`));

    await teller.setFailing(true);
    const failed = await ok("carol", "unlock --beneficiary", alice);
    expect([failed.out, failed.err].join()).to.match(/^Skipped locks 1, 3[^]*lock 3 cannot be delivered/);
    await teller.setFailing(false);
    expect((await ok("carol", "unlock --all --json")).json()).to.deep.include({ deliveredLockIds: ["1", "3"] });
    expect((await ok("carol", "unlock 1")).err).to.contain("Already done: lock 1 is paid out");
    expect([await told("a"), await told("b")]).to.deep.equal([5_000_000n, 5_000_000n]);
    expect((await ok("nobody", "locks 1")).out).to.match(/paid .*, delivered/);
  });

  it("freezes one by whom it pays, though its escrow is empty, and not by its owner", async () => {
    const { chain, zerem, open, alice, bob } = system;
    await open("a");
    await chain.advanceTime("1d");
    await zerem.contract.unlockFor(1);
    expect((await ok("guardian", "freeze --beneficiary", bob)).out).to.contain("Nothing to do");
    await ok("guardian", "freeze --beneficiary", alice);
    expect(await listed("--status frozen")).to.deep.equal([1]);

    await ok("resolver", "ruling propose liquidate 1");
    const { err } = await ok("owner", "ruling confirm 1");
    expect(err).to.contain(`${alice.address}, or ${bob.address} if it reclaims: 5 USDC in 1 lock`);
    await chain.advanceTime("2d");
    expect((await ok("carol", "ruling execute 1")).err).to.contain("zerem unlock 1 --to");
  });

  it("reclaims one only if it is named", async () => {
    const { chain, token, open, bob } = system;
    await open("a");
    await chain.advanceTime("4d");
    expect((await ok("bob", "unlock --all --to", bob)).out).to.contain("Nothing to do");
    expect((await ok("bob", "unlock 1 --to", bob)).err).to.contain("never paid or told");
    expect(await token.balanceOf(bob)).to.equal(5_000_000n);
  });
});
