import { expect } from "chai";
import { MaxUint256 } from "ethers";
import { artifact, POLICY, useSystem } from "../support/chain.ts";
import { liquidateThief, refusalsOf } from "./support.ts";

const LeakyVault = artifact("LeakyVault");
const refusal = refusalsOf(LeakyVault);

async function deployVault(chain, token) {
  const { alice, bob, thief, recovery } = chain.accounts;
  const zerem = await chain.deployZerem({ policies: [{ token, ...POLICY }] });
  const vault = await chain.deploy(LeakyVault, zerem.address, token);
  await zerem.initSenders([vault]);
  for (const holder of [alice, bob, thief]) await token.mint(holder, 2_000_000);
  for (const holder of [alice, bob, thief, recovery]) await token.connect(holder).approve(vault, MaxUint256);
  return { zerem, token, vault };
}

describe("the example vault", () => {
  const system = useSystem(async (chain) => {
    const deployed = await deployVault(chain, await chain.tokens.standard());
    await deployed.vault.connect(chain.accounts.alice).deposit(750_000, chain.accounts.alice);
    await deployed.vault.connect(chain.accounts.bob).deposit(250_000, chain.accounts.bob);
    return deployed;
  });
  const worthOf = async (holder) => system.vault.previewRedeem(await system.vault.balanceOf(holder));

  it("lets nobody in or out between a theft and its restitution, and makes holders whole but for the budget", async () => {
    const { vault, token, alice, bob, thief, recovery } = system;
    for (const amount of [800, 989_200]) await vault.connect(thief).steal(amount);

    const tryEveryDoor = async () => {
      expect(await refusal(vault.connect(thief).deposit(90_000, thief))).to.contain("ERC4626ExceededMaxDeposit");
      expect(await refusal(vault.connect(thief).mint(1, thief))).to.contain("ERC4626ExceededMaxMint");
      expect(await refusal(vault.connect(bob).withdraw(1, bob, bob))).to.contain("ERC4626ExceededMaxWithdraw");
      expect(await refusal(vault.connect(bob).redeem(1, bob, bob))).to.contain("ERC4626ExceededMaxRedeem");
      expect(await refusal(vault.connect(bob).redeemOrLock(250_000, bob))).to.equal("VaultClosed");
      // A call for nothing passes the standard's limits, and must not move the mark.
      expect(await refusal(vault.connect(thief).deposit(0, thief))).to.equal("VaultClosed");
      expect(await refusal(vault.connect(thief).restore(0))).to.equal(`VaultNotRecovery ${thief.address}`);
    };
    await tryEveryDoor();
    await liquidateThief(system);
    await tryEveryDoor();

    await vault.connect(recovery).restore(await token.balanceOf(recovery));
    expect(await Promise.all([alice, bob, thief].map(worthOf))).to.deep.equal([749_400n, 249_800n, 0n]);
    await vault.connect(bob).withdraw(500, bob, bob);
  });

  it("closes within the theft's own transaction, whichever way the price was crashed", async () => {
    const { chain, vault, thief } = system;
    const robber = vault.connect(thief);
    expect(await refusal(robber.stealAndDeposit(990_000, 90_000))).to.contain("ERC4626ExceededMaxDeposit");

    const before = await chain.snapshot();
    for (const rob of [() => robber.stealWhileOpen(990_000), () => robber.forge(10n ** 12n), () => robber.steal(11)]) {
      await rob();
      expect([await vault.isOpen(), await vault.maxDeposit(thief)]).to.deep.equal([false, 0n]);
      await before.restore();
    }
  });

  it("takes no restitution while it is open, since a newcomer would share it", async () => {
    const { vault, token, thief, recovery } = system;
    await vault.connect(thief).steal(990_000);
    await token.connect(thief).transfer(vault, 990_000);
    await vault.connect(thief).deposit(1_000_000, thief);
    await liquidateThief(system);
    expect(await refusal(vault.connect(recovery).restore(990_000))).to.equal("VaultOpen");
  });

  it("reopens without recovery 90 days after a loss is reported, and no sooner for an earlier one", async () => {
    const { chain, vault, bob, thief } = system;
    expect(await refusal(vault.reportLoss())).to.equal("VaultOpen");
    await vault.connect(thief).steal(500);
    await vault.reportLoss();
    await chain.advanceTime("89d");
    await vault.reportLoss();
    expect(await refusal(vault.connect(bob).restore(0))).to.contain("VaultNotRecovery");
    await chain.advanceTime("1d");
    await vault.connect(bob).restore(0);
    expect(await vault.isOpen()).to.equal(true);

    await vault.connect(thief).steal(500);
    expect(await refusal(vault.connect(thief).restore(0))).to.contain("VaultNotRecovery");
  });

  for (const [story, meanwhile, days, rob] of [
    ["was made good", 500, 90, (robber) => robber.steal(990_000)],
    ["was never made good", 0, 90, (robber) => robber.steal(990_000)],
    ["was of assets, and not of forged shares", 0, 90, (robber) => robber.forge(10n ** 12n)],
    ["was as large, and long ago", 500, 120, (robber) => robber.steal(500)],
  ]) {
    it(`gives a new theft its own 90 days, if the reported loss ${story}`, async () => {
      const { chain, vault, token, thief } = system;
      const robber = vault.connect(thief);
      await robber.steal(500);
      await robber.reportLoss();
      await token.connect(thief).transfer(vault, meanwhile);
      await chain.advanceTime(`${days}d`);
      await rob(robber);
      expect(await refusal(robber.restore(0))).to.contain("VaultNotRecovery");

      await robber.reportLoss();
      await chain.advanceTime("89d");
      expect(await refusal(robber.restore(0))).to.contain("VaultNotRecovery");
      await chain.advanceTime("1d");
      await robber.restore(0);
    });
  }

  it("lets no donation restart the 90 days", async () => {
    const { chain, vault, token, bob, thief } = system;
    await vault.connect(thief).steal(500);
    await vault.reportLoss();
    await chain.advanceTime("90d");
    await token.connect(thief).transfer(vault, 100);
    await vault.reportLoss();
    await vault.connect(bob).restore(0);
    expect(await vault.isOpen()).to.equal(true);
  });

  it("stays open to a token that rounds each transfer, and refuses one with a fee", async () => {
    const { chain, alice } = system;
    const rounding = await deployVault(chain, await chain.tokens.shares());
    const vault = rounding.vault.connect(alice);
    for (let amount = 1_000; amount < 1_030; amount++) {
      await vault.deposit(amount, alice);
      await vault.withdraw(amount - 970, alice, alice);
    }
    expect(await vault.isOpen()).to.equal(true);

    const withFee = await deployVault(chain, await chain.tokens.fee());
    expect(await refusal(withFee.vault.connect(alice).deposit(10_000, alice))).to.equal("VaultShortDeposit 9900 10000");
  });
});
