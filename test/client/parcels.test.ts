import { expect } from "chai";
import { BrowserProvider, Contract, toQuantity } from "ethers";
import { connectZerem, parcelAbi, ZeremError, ZeremRevertError } from "../../lib/index.ts";
import { deploymentOf } from "../../lib/client/client.ts";
import { sourceOf } from "../../lib/client/reading/source.ts";
import { searchLogs, searchState } from "../../lib/pure/reading/lock-ids.ts";
import { readHead } from "../../lib/rpc/chain.ts";
import { idsOf, intercepted, rejection, useSystem } from "../support/chain.ts";
import { deployTeller } from "../support/parcels.ts";

describe("the client, on parcels", () => {
  const system = useSystem(deployTeller);
  const stateOf = async (lockId) => {
    const { status, parcel } = await system.zerem.getLock(lockId);
    return `${status} ${parcel.status}`;
  };
  const through = (intercept) =>
    connectZerem(
      new BrowserProvider(intercepted(system.chain.provider, intercept), undefined, { cacheTimeout: -1 }),
      system.zerem,
    );

  it("follows one to its delivery, and does not call an emptied escrow paid", async () => {
    const { chain, zerem, token, teller, open, told, alice, bob, guardian, resolver } = system;
    const lock = await open("a");
    const ownerReclaimsAt = await new Contract(lock.beneficiary, parcelAbi, chain.provider).ownerReclaimsAt();
    expect(lock.parcel).to.include({
      protocol: teller.address,
      to: alice.address,
      owner: bob.address,
      ownerReclaimsAt,
    });
    expect(await stateOf(1)).to.equal("waiting waiting");
    await chain.advanceTime("2h");
    await rejection(zerem.unlock(1), ZeremRevertError, "not fully unlocked");
    expect((await zerem.unlockAll()).receipts).to.deep.equal([]);

    await chain.advanceTime("1d");
    await zerem.contract.unlockFor(1);
    expect((await zerem.getLock(1)).parcel.balance).to.equal(5_000_000n);
    expect(await stateOf(1)).to.equal("unlocked ready");
    await zerem.connect(guardian).freeze([1]);
    expect(await stateOf(1)).to.equal("frozen waiting");
    await zerem.connect(resolver).unfreeze([1]);

    expect(await zerem.unlockAll()).to.deep.include({ paidLockIds: [1n], deliveredLockIds: [1n] });
    expect([await token.balanceOf(alice), await told("a")]).to.deep.equal([5_000_000n, 5_000_000n]);
    await token.mint(lock.escrow, 1n);
    expect(await stateOf(1)).to.equal("paid delivered");
  });

  it("skips one that fails, moves none of its funds, and lets its owner reclaim it", async () => {
    const { chain, zerem, token, teller, open, told, bob, carol } = system;
    const lock = await open("a");
    await system.forge(lock);
    await teller.setFailing(true);
    await chain.advanceTime("1d");
    expect(await zerem.unlockMany([1, 2, 9])).to.deep.include({ paidLockIds: [2n], skippedLockIds: [9n, 1n] });
    expect((await zerem.getLock(1)).balance).to.equal(5_000_000n);

    await rejection(zerem.connect(bob).unlockTo(1, carol), ZeremRevertError, "may not reclaim");
    await chain.setTime(lock.parcel.ownerReclaimsAt);
    await zerem.connect(bob).unlockTo(1, carol);
    expect([await stateOf(1), await token.balanceOf(carol), await told("a")]).to.eql([
      "paid reclaimed",
      5_000_000n,
      0n,
    ]);
  });

  it("lets recovery take what a liquidated one holds", async () => {
    const { chain, zerem, token, open, guardian, resolver, recovery } = system;
    await open("a");
    await chain.advanceTime("2h");
    await zerem.contract.unlockFor(1);
    await zerem.connect(guardian).freeze([1]);
    await zerem.connect(resolver).proposeRuling("liquidate", [1]);
    await zerem.confirmRuling(1);
    await chain.advanceTime("2d");
    await zerem.executeRuling(1);
    expect(await stateOf(1)).to.equal("liquidated liquidated");
    await zerem.connect(recovery).unlockTo(1, recovery);
    expect(await token.balanceOf(recovery)).to.equal(5_000_000n);
  });

  it("takes no stranger's copy for one, nor a real one that is named by another lock", async () => {
    const { zerem, token, teller, open, forge, sender, alice } = system;
    const real = await open("a");
    await forge(real);
    await forge(real, teller);
    await zerem.contract.connect(sender).route(token, real.beneficiary, 5_000n);
    expect((await zerem.listLocks()).map(({ parcel }) => parcel !== undefined)).to.eql([true, false, false, false]);
    expect(idsOf(await zerem.listLocks({ beneficiary: alice }))).to.deep.equal([1]);
  });

  it("finds one by the logs, as by the state", async () => {
    const { chain, zerem, open, alice, bob } = system;
    await open("a");
    await open("b", { to: bob, owner: bob });

    const reading = { ...sourceOf(deploymentOf(zerem)), blockTag: (await readHead(chain.provider)).blockTag };
    for (const [{ address }, lockIds] of [
      [alice, [1n]],
      [bob, [1n, 2n]],
    ]) {
      expect(await searchLogs(reading, address, 2n)).to.deep.equal(lockIds);
      expect(await searchState(reading, address, 1n, 2n)).to.deep.equal(lockIds);
    }
  });

  it("still knows one after its sender is removed", async () => {
    const { chain, zerem, teller, open } = system;
    await open("a");
    await zerem.queueSender(teller, false);
    await chain.advanceTime("2d");
    await zerem.applyChange(1);
    expect((await zerem.unlock(1)).deliveredLockIds).to.deep.equal([1n]);
  });

  it("finds the message away from the labelled block, and says if the node has lost it", async () => {
    const { chain, open } = system;
    const { parcel } = await open("a");
    await chain.advanceTime("1d");
    const labelled = toQuantity(parcel.blockNumber);
    const arbitrum = await through((method, [filter]) =>
      method === "eth_getLogs" && filter.fromBlock === labelled ? [] : undefined,
    );
    expect((await arbitrum.calldata.unlock(1))[0].delivers).to.equal(1n);
    const pruned = await through((method) => (method === "eth_getLogs" ? [] : undefined));
    await rejection(pruned.calldata.unlock(1), ZeremError, "does not have the ParcelOpened log");
  });
});
