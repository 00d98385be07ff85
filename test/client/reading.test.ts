import { expect } from "chai";
import { BrowserProvider } from "ethers";
import { connectZerem, NATIVE, ZeremError, ZeremInputError, ZeremRevertError } from "../../lib/index.ts";
import { LockReader } from "../../lib/generated/readers.ts";
import {
  artifact,
  collect,
  describeVersions,
  idsOf,
  intercepted,
  range,
  rejection,
  useSystem,
} from "../support/chain.ts";

describeVersions("client: locks and events", (deploySystem) => {
  const system = useSystem(deploySystem);
  const through = (intercept) =>
    connectZerem(
      new BrowserProvider(intercepted(system.chain.provider, intercept), undefined, { cacheTimeout: -1 }),
      system.zerem,
    );

  it("gives each lock its status, and what is due as the contract has it", async () => {
    const { chain, zerem, token, protocol, alice, bob, resolver } = system;
    const asResolver = zerem.connect(resolver);
    await protocol.spray(token, alice, 10_000, 4);
    await protocol.send(NATIVE, bob, 10_000);
    await asResolver.freeze([3, 4]);
    await asResolver.proposeRuling("liquidate", [4]);
    await zerem.confirmRuling(1);
    await chain.advanceTime("2d");
    await zerem.executeRuling(1);
    await zerem.unlock(1);
    await asResolver.halt(NATIVE);
    await protocol.send(token, bob, 10_000);
    await chain.advanceTime("2h");
    await protocol.spray(token, bob, 10_000, 2);
    await asResolver.proposeRuling("release", [8]);
    await zerem.confirmRuling(2);
    await zerem.executeRuling(2);

    const locks = await zerem.listLocks();
    expect(locks.map(({ status }) => status).join(" ")).to.equal(
      "paid unlocked frozen liquidated halted unlocking waiting unlocked",
    );
    expect(idsOf(locks.filter(({ released }) => released))).to.deep.equal([8]);
    for (const { lockId, due, balance, token: asset, escrow } of locks) {
      expect([due, balance]).to.deep.equal([
        await zerem.contract.getWithdrawableAmount(lockId),
        await chain.balanceOf(asset, escrow),
      ]);
    }

    for (const [filter, ids] of [
      [{ beneficiary: bob.address.toLowerCase() }, [5, 6, 7, 8]],
      [{ token: "native" }, [5]],
      [{ status: "unlocked" }, [2, 8]],
      [{ beneficiary: alice, token, status: ["frozen", "halted", "paid"] }, [1, 3]],
      [{ fromLockId: 7 }, [7, 8]],
    ]) {
      expect(idsOf(await zerem.listLocks(filter))).to.deep.equal(ids);
    }
    await rejection(zerem.listLocks({ status: "open" }), ZeremInputError, "status must be one of");
    await rejection(zerem.getLock(9), ZeremRevertError, "there is no lock 9");
  });

  it("reads 250 locks a request and no logs, and fewer if the node refuses so many", async () => {
    const { token, protocol, alice } = system;
    for (let batch = 0; batch < 3; batch++) await protocol.spray(token, alice, 1_000, 170, { gasLimit: 16_000_000 });

    for (const [mostLocks, expectedReads] of [
      [Infinity, 3],
      [150, 7],
    ]) {
      let reads = 0;
      const zerem = await through((method, [call]) => {
        expect(method).not.to.equal("eth_getLogs");
        if (method !== "eth_call" || call.to) return;
        reads++;
        if (call.data.length > LockReader.code.length + 64 * (3 + mostLocks))
          throw { code: -32000, message: "out of gas" };
      });
      expect(idsOf(await collect(zerem.iterateLocks()))).to.deep.equal(range(1, 510));
      expect(reads).to.equal(expectedReads);
    }
  });

  it("is not stopped by many locks of a token that burns all its gas", async () => {
    const { chain, zerem, token, protocol, sender, alice } = system;
    const hostile = await chain.deploy(artifact("HostileToken"));
    for (let count = 0; count < 60; count++)
      await zerem.contract.connect(sender).route(hostile, alice, 1, { gasLimit: 200_000 });
    await protocol.send(token, alice, 5_000);
    expect((await zerem.listLocks()).map(({ balance }) => balance)).to.deep.equal([
      ...Array(60).fill(undefined),
      5_000n,
    ]);
  });

  it("says so if the node drops revert data", async () => {
    await system.protocol.send(system.token, system.alice, 5_000);
    const zerem = await through((method, [call]) => (method === "eth_call" && !call.to ? "0x" : undefined));
    await rejection(zerem.getLock(1), ZeremError, "did not return the revert data");
  });

  describe("events", () => {
    async function history() {
      const { chain, token, protocol, alice } = system;
      for (const count of [1, 6, 2]) {
        await protocol.spray(token, alice, 1_000, count);
        await chain.provider.send("hardhat_mine", ["0x30"]);
      }
      return collect(system.zerem.iterateEvents());
    }

    it("begin at deployment, as plain typed objects", async () => {
      const events = await history();
      expect(events[0].name).to.equal("Deployed");
      expect(events.find(({ name }) => name === "PolicySet").args.limits).to.deep.equal({
        lockThreshold: 1_000n,
        instantBudget: 2_400n,
        budgetWindowSec: 86_400n,
        inflowCreditSec: 0n,
      });
      const locked = await collect(
        system.zerem.iterateEvents({
          names: ["TransferLocked"],
          fromBlock: events.at(-3).blockNumber,
          toBlock: 10 ** 9,
        }),
      );
      expect(idsOf(locked.map(({ args }) => args))).to.deep.equal(range(2, 8));
      await rejection(collect(system.zerem.iterateEvents({ names: ["Locked"] })), ZeremError, "no event named Locked");
    });

    for (const [limit, refuses] of [
      ["10 blocks", ({ fromBlock, toBlock }) => toBlock - fromBlock >= 10],
      [
        "4 results, fewer than one block has",
        async (filter) => (await system.chain.provider.send("eth_getLogs", [filter])).length > 4,
      ],
    ]) {
      it(`are all found through a node that allows ${limit}`, async () => {
        const events = await history();
        const zerem = await through(async (method, [filter]) => {
          if (method === "eth_getLogs" && (await refuses(filter)))
            throw { code: -32005, message: "query exceeds a limit" };
        });
        expect(await collect(zerem.iterateEvents())).to.deep.equal(events);
        expect(await collect(zerem.iterateEvents({ names: ["TransferLocked"] }))).to.deep.equal(events.slice(-9));
      });
    }
  });
});
