import { fileURLToPath } from "node:url";
import { expect } from "chai";
import { MaxUint256, parseEther } from "ethers";
import { FlashBorrower, Pool } from "../../examples/generated/contracts.ts";
import { loadCheck } from "../../lib/verify/index.ts";
import { useSystem } from "../support/chain.ts";
import { verdictsOf } from "./support.ts";

describe("the lending example", () => {
  const system = useSystem(async (chain) => {
    const { owner, alice, bob, thief } = chain.accounts;
    const [asset, collateral] = [await chain.tokens.standard(), await chain.tokens.standard()];
    const policies = [asset, collateral].map((token) => ({ token, lockThreshold: 1_000n, instantBudget: 2_000n }));
    const zerem = await chain.deployZerem({ policies });
    const pool = await chain.deploy(Pool, zerem.address, asset, collateral, owner);
    await zerem.initSenders([pool, chain.accounts.sender]);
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

  describe("verify.js, for a true price from 0.5 to 2", () => {
    let check;
    before(async () => {
      const settings = { POOL_ADDRESS: system.pool.address, LOWEST_PRICE: "0.5", HIGHEST_PRICE: "2" };
      Object.assign(process.env, settings);
      check = await loadCheck(fileURLToPath(new URL("../../examples/lending/verify.js", import.meta.url)), {});
      for (const name of Object.keys(settings)) Reflect.deleteProperty(process.env, name);
    });
    const setPrice = (price) => system.pool.connect(system.owner).setPrice(parseEther(price));

    it("judges a loan, or collateral that leaves, by the position after it", async () => {
      const { zerem, pool, alice, bob } = system;
      await setPrice("1000");
      // 50,000 of collateral carry 20,000 at the lowest price, and 80,000 at the highest.
      const sent = [await pool.connect(alice).withdraw(alice, 5_000n), await pool.connect(bob).unpledge(bob, 500n)];
      await pool.connect(bob).pledge(500n);
      for (const amount of [20_000n, 1n, 59_999n]) sent.push(await pool.connect(bob).borrow(bob, amount));
      sent.push(await pool.connect(bob).unpledge(bob, 2n), await pool.connect(bob).borrow(bob, 10_000n));
      expect(await verdictsOf(zerem, check, sent)).to.deep.equal([
        "genuine",
        "genuine",
        "genuine",
        "unverified",
        "unverified",
        "forged",
        "forged",
      ]);
    });

    it("calls a liquidation forged if the borrower was healthy at every price", async () => {
      const { zerem, pool, alice, bob } = system;
      const sent = [];
      for (const debt of [400n, 401n, 1_601n]) {
        await setPrice("1000");
        await pool.connect(alice).pledge(1_000n);
        await pool.connect(alice).borrow(alice, debt);
        await setPrice("0");
        sent.push(await pool.connect(bob).liquidate(alice));
      }
      expect(await verdictsOf(zerem, check, sent)).to.deep.equal(["forged", "unverified", "genuine"]);
    });

    it("does not judge another sender's payout, or a look-alike pool's", async () => {
      const { chain, zerem, asset, collateral, owner, sender, thief } = system;
      const copy = await chain.deploy(Pool, zerem.address, asset, collateral, owner);
      await zerem.queueSender(copy, true);
      await chain.advanceTime((await zerem.getSettings()).configDelaySec);
      await zerem.applyChange(1);
      await asset.connect(thief).approve(copy, 100n);
      await copy.connect(thief).supply(100n);
      const sent = [
        await copy.connect(thief).withdraw(thief, 100n),
        await zerem.contract.connect(sender).route(asset, thief, 100n),
      ];
      expect(await verdictsOf(zerem, check, sent)).to.deep.equal(["unverified", "unverified"]);
    });
  });

  /** A pool of this asset, in which bob has pledged 50,000. */
  async function poolOf(asset) {
    const { chain, collateral, owner, alice, bob } = system;
    const policies = [asset, collateral].map((token) => ({
      token,
      lockThreshold: 10n ** 6n,
      instantBudget: 10n ** 6n,
    }));
    const zerem = await chain.deployZerem({ policies });
    const pool = await chain.deploy(Pool, zerem.address, asset, collateral, owner);
    await zerem.initSenders([pool]);
    for (const user of [alice, bob]) {
      await asset.mint(user, 200_000n);
      await asset.connect(user).approve(pool, MaxUint256);
    }
    await collateral.connect(bob).approve(pool, MaxUint256);
    await pool.connect(alice).supply(100_000n);
    await pool.connect(bob).pledge(50_000n);
    await pool.connect(bob).borrow(bob, 10_007n);
    return pool;
  }

  it("takes a liquidation, a full repayment and a flash loan in a token that rounds, at any rate", async () => {
    const { chain, owner, alice, bob } = system;
    const asset = await chain.tokens.shares();
    const [pool, borrower] = [await poolOf(asset), await chain.deploy(FlashBorrower)];
    await pool.connect(owner).setPrice(1n);
    const start = await chain.snapshot();
    for (const rate of [1_000, 1_013, 1_150, 1_187, 1_999, 7_300]) {
      for (const settle of [() => pool.connect(alice).liquidate(bob), () => pool.connect(bob).repay(10_007n)]) {
        await asset.setRate(rate, 1_000);
        await settle();
        expect(await pool.owed(bob), `at ${rate}`).to.equal(0n);
        await start.restore();
      }
    }
    await asset.mint(borrower, 10n);
    await borrower.run(pool, 10_007n);
  });

  it("forgives no token's fee, and no part of a debt that was not offered", async () => {
    const { chain, owner, alice, bob } = system;
    const pool = await poolOf(await chain.tokens.fee());
    await pool.connect(owner).setPrice(1n);
    expect(await errorOf(pool.connect(alice).liquidate(bob))).to.equal("PoolShortPayment");
    await pool.connect(bob).repay(10_007n);
    expect(await pool.owed(bob)).to.equal(100n);
    await pool.connect(bob).repay(95n);
    expect(await pool.owed(bob)).to.equal(5n);
  });
});
