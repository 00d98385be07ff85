import { expect } from "chai";
import { toQuantity, ZeroHash } from "ethers";
import { packCalls } from "../../lib/client/actions/packing.ts";
import { deploymentOf } from "../../lib/client/client.ts";
import { startAnvil } from "../support/anvil.ts";
import { deploySystem, range, useSystem } from "../support/chain.ts";
import { useCommands, useFolder } from "../support/cli.ts";
import { always, logRange, refusal } from "../support/faults.ts";
import { startProxy } from "../support/http.ts";
import { deployMultisig } from "../support/safe.ts";

describe("Safe files, on a chain whose blocks hold 3,000,000 gas", () => {
  const BLOCK_GAS = 3_000_000;
  const LOCKS = 450;
  const system = useSystem(async (chain) => {
    const deployed = await deploySystem(chain);
    const { zerem, protocol, token, thief, resolver, alice } = deployed;
    const safe = await deployMultisig(alice, BLOCK_GAS);
    await zerem.connect(resolver).transferResolver(safe);
    await safe.execute((await zerem.calldata.acceptResolver())[0]);
    for (let count = 0; count < LOCKS; count += 150)
      await protocol.spray(token, thief, 1_000, 150, { gasLimit: 16_000_000 });
    await chain.provider.send("evm_setBlockGasLimit", [toQuantity(BLOCK_GAS)]);
    await chain.provider.send("evm_mine", []);
    return { ...deployed, safe };
  }, startAnvil);
  const { ok } = useCommands(system);
  const file = useFolder();

  it("are each run by a real Safe, and all but the last are over half a block", async () => {
    const { chain, zerem, token, safe, thief } = system;
    async function sign(command) {
      const name = file(`${safe.receipts.length}.json`);
      const { files } = (await ok("nobody", command, "--json --safe", name)).json();
      expect(files.length, command).to.be.above(1);
      for (const each of files) {
        await safe.run(each);
        if (each !== files.at(-1)) expect(safe.receipts.at(-1).gasUsed, command).to.be.above(BLOCK_GAS / 2);
      }
    }
    await sign("freeze --all");
    await sign("unfreeze 61-450");
    await sign("ruling propose release 61-450");
    expect((await zerem.listRulings()).flatMap(({ lockIds }) => lockIds.map(Number))).to.deep.equal(range(61, 390));

    await chain.advanceTime("1d");
    await sign("unlock 61-160");
    expect(await token.balanceOf(thief)).to.equal(100_000n);
  });

  it("stay within the size that nodes take, and give a batch that cannot be estimated a file of its own", async () => {
    const { chain, zerem, bob } = system;
    await chain.provider.send("evm_setBlockGasLimit", [toQuantity(60_000_000)]);
    await chain.provider.send("evm_mine", []);
    const sizes = async (calls) => (await packCalls(deploymentOf(zerem), calls)).map(({ length }) => length);
    const long = { to: bob.address, data: `0x${"00".repeat(40_000)}`, description: "" };
    expect(await sizes([long, long, long, long])).to.deep.equal([2, 2]);

    const [failing] = await zerem.calldata.freeze([9_999]);
    expect(await sizes([long, failing, long])).to.deep.equal([1, 1, 1]);
  });

  it("split a single list that costs more than was reckoned", async () => {
    const { zerem, safe } = system;
    const data = zerem.contract.interface.encodeFunctionData("updateFundsFreezeStatus", [range(1, LOCKS), true]);
    const packs = await packCalls(deploymentOf(zerem), [{ to: zerem.address, data, description: "", kind: "batch" }]);
    for (const [index, transactions] of packs.entries())
      await safe.run(file(`${index}.json`, JSON.stringify({ transactions })));
    expect(packs.length).to.be.above(1);
    expect(await zerem.listLocks({ status: "frozen" })).to.have.length(LOCKS);
  });
});

describe("the transaction that opened a lock", () => {
  // Two locks long ago, and 120 in the last block.
  const system = useSystem(async (chain) => {
    const deployed = await deploySystem(chain);
    const { protocol, token, alice } = deployed;
    const origins = [];
    for (const count of [1, 1, 120]) {
      const { hash, blockNumber } = await (
        await protocol.spray(token, alice, 1_000, count, { gasLimit: 16_000_000 })
      ).wait();
      origins.push(...Array(count).fill([hash, blockNumber]));
      if (count === 1) await chain.provider.send("anvil_mine", [toQuantity(400), toQuantity(12)]);
    }
    return { ...deployed, origins };
  }, startAnvil);
  const { ok } = useCommands(system);
  const NONE = [null, null];
  const changing = (change) =>
    always("eth_getLogs", async (call, forward) => ({ result: change((await forward(call)).result) }));

  async function through(fault, ...flags) {
    const proxy = Object.assign(await startProxy(system.chain.url), { fault });
    const run = await ok("nobody", "locks --json --rpc", proxy.url, flags).finally(proxy.close);
    const { locks, warnings } = run.json();
    return {
      origins: locks.map(({ transactionHash, blockNumber }) => [transactionHash, blockNumber]),
      warning: warnings.join(),
      requests: proxy.requests.filter(({ method }) => method === "eth_getLogs").length,
    };
  }

  it("is listed, from one request", async () => {
    const { origins } = system;
    expect(await through(undefined)).to.deep.equal({ origins, warning: "", requests: 1 });
    expect((await through(undefined, "2")).origins).to.deep.equal([origins[1]]);
    expect((await ok("nobody", "locks 1")).out).to.match(new RegExp(` ${origins[0][1]} +${origins[0][0]}`));
  });

  it("is found by its time, where the node gives 10 blocks at once", async () => {
    const { origins, requests } = await through(logRange(10));
    expect(origins).to.deep.equal(system.origins);
    expect(requests).to.be.below(20);
  });

  it("is left out, with a warning, where the node lacks it", async () => {
    const newer = [NONE, ...system.origins.slice(1)];
    const isOld = (block) => block <= system.origins[0][1];
    const pruned = always(
      ({ method, params }) => method === "eth_getLogs" && isOld(params[0].fromBlock),
      refusal(4444, "pruned history unavailable"),
    );
    for (const fault of [pruned, changing((logs) => logs.filter(({ blockNumber }) => !isOld(blockNumber)))]) {
      const { origins, warning } = await through(fault);
      expect(origins).to.deep.equal(newer);
      expect(warning).to.contain("no transaction or block is given for lock 1: ");
    }
    for (const answer of [refusal(-32601, "the method does not exist"), "hang"])
      expect((await through(always("eth_getLogs", answer), "1-2")).origins).to.deep.equal([NONE, NONE]);
  });

  it("is never taken from a log that a reorg has left behind", async () => {
    const other = (log) => ({ ...log, transactionHash: `0x${"11".repeat(32)}` });
    for (const change of [
      ([log]) => [{ ...other(log), topics: log.topics.with(3, ZeroHash) }],
      ([log]) => [{ ...other(log), removed: true }],
      ([log]) => [other(log), log],
    ]) {
      expect((await through(changing(change), "1")).origins).to.deep.equal([NONE]);
    }
  });
});
