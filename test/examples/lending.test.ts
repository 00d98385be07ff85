import { expect } from "chai";
import { Pool } from "../../examples/generated/contracts.ts";
import { useSystem } from "../support/chain.ts";

describe("the lending example", () => {
  const system = useSystem(async (chain) => {
    const { owner, alice, bob, thief } = chain.accounts;
    const [asset, collateral] = [await chain.tokens.standard(), await chain.tokens.standard()];
    const policies = [asset, collateral].map((token) => ({ token, lockThreshold: 1_000n, instantBudget: 2_000n }));
    const zerem = await chain.deployZerem({ policies });
    const pool = await chain.deploy(Pool, zerem.address, asset, collateral, owner);
    await zerem.initSenders([pool]);
    for (const token of [asset, collateral]) {
      for (const user of [alice, bob, thief]) {
        await token.mint(user, 100_000n);
        await token.connect(user).approve(pool, 100_000n);
      }
    }
    await pool.connect(alice).supply(100_000n);
    await pool.connect(bob).pledge(50_000n);
    return { zerem, pool, asset, collateral };
  });
  const locks = async () => (await system.zerem.listLocks()).map(({ beneficiary, balance }) => [beneficiary, balance]);
  const errorOf = (sending) =>
    sending.then(
      () => "none",
      ({ data }) => system.pool.interface.parseError(data).name,
    );

  it("locks what a false price lets a thief borrow, for the thief and not for a router", async () => {
    const { pool, owner, thief, carol } = system;
    await pool.connect(thief).pledge(1n);
    expect(await errorOf(pool.connect(thief).borrow(carol, 90_000n))).to.equal("PoolUnhealthy");
    await pool.connect(owner).setPrice(10n ** 30n);
    await pool.connect(thief).borrow(carol, 90_000n);
    expect(await locks()).to.deep.equal([[thief.address, 90_000n]]);
  });

  it("locks the collateral that a false price lets a thief seize", async () => {
    const { pool, owner, thief, bob } = system;
    await pool.connect(bob).borrow(bob, 500n);
    expect(await errorOf(pool.connect(bob).unpledge(bob, 49_376n))).to.equal("PoolUnhealthy");
    expect(await errorOf(pool.connect(thief).liquidate(bob))).to.equal("PoolHealthy");
    await pool.connect(owner).setPrice(1n);
    await pool.connect(thief).liquidate(bob);
    expect([await locks(), await pool.owed(bob)]).to.deep.equal([[[thief.address, 50_000n]], 0n]);
  });
});
