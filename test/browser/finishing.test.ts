import { expect } from "chai";
import { Contract, toBeHex } from "ethers";
import { deployReleaser, parcelAbi, releaserAbi } from "../../lib/index.ts";
import { deployTeller } from "../support/parcels.ts";
import { callSelf, handToSafes, vouch } from "../support/releaser.ts";
import { useStage, useTab } from "./browser.ts";
import { injectWallet } from "./wallet.ts";

describe("the claim page, on parcels and early releases", () => {
  const system = useStage(deployTeller);
  const tab = useTab(system);
  const { card, sees, press } = tab;
  const badgesOf = async ({ address }) => (await tab.open(`?address=${address}`), tab.badges());

  it("shows an emptied escrow as undelivered, and delivers it", async () => {
    const { chain, zerem, token, teller, open, told, alice, guardian } = system;
    await injectWallet(tab.page, chain, alice);
    for (const message of ["a", "b"]) await open(message);
    await chain.advanceTime("1d");
    await zerem.contract.unlockMany([1, 2]);
    await zerem.connect(guardian).freeze([2]);
    await open("c");
    await chain.advanceTime("2h");
    expect(await badgesOf(alice)).to.deep.equal(["Waiting", "Frozen", "Ready to deliver"]);
    await press("Connect Test Wallet");
    await sees("Connected as");
    expect(await tab.page.locator("article button").allTextContents()).to.deep.equal(["Deliver 5 USDC"]);

    await teller.setFailing(true);
    await press("Deliver 5 USDC");
    await sees("refuses this delivery");
    await teller.setFailing(false);
    await press("Deliver 5 USDC");
    await sees("It has been delivered", card(1));
    expect([await token.balanceOf(alice), await told("a")]).to.deep.equal([5_000_000n, 5_000_000n]);
  });

  it("lets the owner take funds back, from the second at which it may", async () => {
    const { chain, token, open, bob } = system;
    await injectWallet(tab.page, chain, bob);
    const { parcel } = await open("a");
    const second = await open("b");
    await chain.setTime(parcel.ownerReclaimsAt - 1n);
    await badgesOf(bob);
    await press("Connect Test Wallet");
    await sees("Deliver 5 USDC");
    expect(await tab.page.getByText("Take the funds back").count()).to.equal(0);

    // Reclaiming another token closes a parcel, and leaves the lock's funds in it.
    await chain.setTime(second.parcel.ownerReclaimsAt);
    await new Contract(second.beneficiary, parcelAbi, bob).reclaim(await chain.tokens.standard(), bob);
    expect(await badgesOf(bob)).to.deep.equal(["Not delivered", "Ready to deliver"]);
    await press("Connect Test Wallet");
    for (const id of [1, 2]) {
      await card(id).getByText("Take the funds back").click();
      await press("Send there", card(id));
      await sees("It was taken back", card(id));
      await sees(`Withdrawal ${id} was taken back`);
    }
    expect(await token.balanceOf(bob)).to.equal(10_000_000n);
  });

  for (const logs of ["any range", "single blocks"]) {
    it(`shows no stranger's parcel, and delivers a removed sender's, if its node serves logs of ${logs}`, async () => {
      const { chain, zerem, teller, open, forge, told, alice } = system;
      const real = await open("a");
      for (const maker of [undefined, teller]) await forge(real, maker);
      // These two use up all the gas of whoever asks them anything.
      for (let count = 0; count < 2; count++) {
        await chain.provider.send("anvil_setCode", [(await forge(real)).beneficiary, "0xfe"]);
      }
      await open("b");
      await zerem.queueSender(teller, false);
      await chain.advanceTime("2d");
      await zerem.applyChange(1);
      await injectWallet(tab.page, chain, alice);
      tab.node = (method, params) => {
        const isRefused = logs !== "any range" && method === "eth_getLogs" && params[0].fromBlock !== params[0].toBlock;
        return isRefused ? { error: { code: -32602, message: "range too wide" } } : undefined;
      };

      expect(await badgesOf(alice)).to.deep.equal(["Ready to deliver", "Ready to deliver"]);
      await press("Connect Test Wallet");
      await press("Deliver 5 USDC", card(6));
      await sees("Withdrawal 6 was delivered");
      expect(await told("b")).to.equal(5_000_000n);
    });
  }

  it("says when a lock will be released, and only if it will", async () => {
    const { chain, zerem, token, open, alice, bob, carol, guardian } = system;
    const safes = await handToSafes(system);
    const config = { verifiers: [bob, carol], quorum: 2, wait: "10m", window: "1h", budgets: [{ token, amount: 10 }] };
    const { address, enableCalls } = await deployReleaser(zerem, config, { onWarning: () => {} });
    await safes.owner.execute(enableCalls[0]);
    await safes.resolver.execute(enableCalls[1]);
    const releaser = new Contract(address, releaserAbi, bob);
    for (const amount of [8n, 7n, 11n, 1n]) await open("a", { amount: amount * 10n ** 6n });
    await vouch(releaser, [bob, carol], await zerem.listLocks());
    await zerem.connect(guardian).freeze([4]);
    const promised = async () => (await badgesOf(alice), tab.page.getByText("Early release", { exact: true }).count());
    expect(await promised()).to.equal(2);
    await sees(/from .*\(in 10 minutes\)/, card(1));

    await chain.advanceTime("10m");
    await releaser.release([1]);
    expect(await promised()).to.equal(1);
    await sees("Ready to deliver", card(1));
    await sees("waits for the budget", card(2));
    await sees("(in 30 minutes)", card(2));
    await callSelf(safes.resolver, "disableModule", toBeHex(1, 20), address);
    expect(await promised()).to.equal(0);
  });
});
