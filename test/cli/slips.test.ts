import { expect } from "chai";
import { NATIVE } from "../../lib/index.ts";
import { startAnvil } from "../support/anvil.ts";
import { describeVersions, useSystem } from "../support/chain.ts";
import { useCommands } from "../support/cli.ts";
import { times } from "../support/faults.ts";
import { startProxy } from "../support/http.ts";

describeVersions("slips in an incident", (deploySystem) => {
  const system = useSystem(deploySystem, startAnvil);
  const { as, ok } = useCommands(system);
  const lock = (to, token = system.token) => system.protocol.send(token, to, 5_000_000);

  it("refuses a liquidation of a lock that is not frozen, when proposed and when confirmed", async () => {
    const { zerem, thief } = system;
    for (let count = 0; count < 4; count++) await lock(thief);
    await ok("guardian", "freeze 1");
    const refused = await as("resolver", "ruling propose liquidate 1-4");
    expect([refused.code, await zerem.contract.rulingCount()]).to.deep.equal([1, 0n]);
    expect(refused.err).to.contain("not frozen: locks 2-4");

    expect((await ok("resolver", "ruling propose liquidate 1-4 --force")).err).to.contain("warning");
    expect((await as("owner", "ruling confirm 1 --calldata")).err).to.contain("not frozen: locks 2-4");
    await ok("owner", "ruling confirm 1 --force");
    await ok("resolver", "ruling propose release 2");
    await ok("owner", "ruling confirm 2");
  });

  it("refuses one whose notice would outlast the hold", async () => {
    const { chain, thief } = system;
    await lock(thief);
    await ok("guardian", "freeze 1");
    await ok("resolver", "ruling propose liquidate 1");
    await chain.advanceTime("29d");
    for (const [who, command] of [
      ["owner", "ruling confirm 1"],
      ["resolver", "ruling propose liquidate 1"],
    ]) {
      const { code, err } = await as(who, command);
      expect([code, err.includes("the notice of 2d would end past the hold deadline: lock 1")]).to.deep.equal([
        1,
        true,
      ]);
    }
  });

  it("does not call a liquidation a payment, then or later", async () => {
    const { chain, thief } = system;
    const pausable = await chain.tokens.pausable();
    await pausable.mint(system.protocol, 5_000_000);
    await lock(thief);
    await lock(thief, pausable);
    await ok("guardian", "freeze --beneficiary", thief);
    await ok("resolver", "ruling propose liquidate --status frozen");
    await ok("owner", "ruling confirm 1");
    await chain.advanceTime("2d");

    await pausable.setPaused(true);
    const { out } = await ok("bob", "ruling execute 1");
    await pausable.setPaused(false);
    const later = await ok("bob", "unlock --status liquidated");
    expect(out).to.contain("Liquidated locks 1, 2.\nRecovered the funds of lock 1.");
    expect(later.out).to.contain("Recovered the funds of lock 2.");
    expect(out + later.out).not.to.contain("Paid");
  });

  it("shows what a resume makes due, and tells a token's own halt from the halt of all", async () => {
    const { chain, token, alice, thief } = system;
    for (const to of [thief, thief, alice]) await lock(to);
    await lock(alice, NATIVE);
    await ok("guardian", "halt --all");
    await ok("guardian", "halt native");
    await ok("guardian", "freeze 1");
    expect((await ok("nobody", "resume --all --calldata")).err).to.match(
      /^warning: 0xEeee\w+ stays halted.*\nNo lock becomes due at once.\n$/,
    );

    const { out } = await ok("nobody", "status");
    expect(out).to.contain(`${token.address}, held by the halt of all`).and.contain(`${NATIVE}, HALTED`);
    await chain.advanceTime("1d");
    const { err } = await ok("resolver", "resume --all");
    expect(err).to.contain(`Due at once, unless frozen first: 10 USDC (${token.address}), of locks 2-3`);
    expect(err).to.match(/^Due once the other halt is lifted too.* native .* lock 4$/m);
  });

  it("notices a reorg that gave a frozen id to someone else", async () => {
    const { chain, alice, thief } = system;
    const proxy = await startProxy(chain.url);
    const before = await chain.snapshot();
    await lock(thief);
    proxy.fault = times(1, "eth_sendRawTransaction", async (call, forward) => {
      await before.restore();
      await lock(alice);
      await lock(thief);
      return forward(call);
    });
    const { code, err } = await as("guardian", "freeze --beneficiary", thief, "--rpc", proxy.url).finally(proxy.close);
    expect(code).to.equal(1);
    expect(err).to.contain("now someone else's: lock 1").and.contain("not frozen: lock 2");
  });

  it("says that a selection matches nothing", async () => {
    for (const command of ["freeze", "unfreeze", "unlock", "locks"]) {
      expect((await ok("resolver", command, "--beneficiary", system.thief)).err).to.contain("no lock matches");
    }
  });

  it("shows each budget as a share of the holdings, and each lock's hold deadline", async () => {
    const { zerem, token, protocol, alice } = system;
    await protocol.send(token, alice, 10n ** 24n - 19_200n);
    expect((await ok("nobody", "status")).out).to.match(/^Holdings: +0.0192 USDC; the budget is 12.5% of that$/m);
    const deadline = new Date(1000 * Number((await zerem.getLock(1)).holdDeadline)).toISOString().slice(0, 19);
    expect((await ok("nobody", "locks")).out)
      .to.contain("Hold deadline")
      .and.contain(deadline);
  });
});
