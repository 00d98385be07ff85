import { expect } from "chai";
import { buildSync } from "esbuild";
import { connectZerem, lockState, NATIVE, payoutsInLogs, ZeremInputError } from "../../lib/index.ts";
import { startAnvil } from "../support/anvil.ts";
import { describeVersions, idsOf, intercepted, useSystem } from "../support/chain.ts";
import { ROOT } from "../support/cli.ts";
import { BrowserProvider } from "ethers";
import { createPublicClient, custom } from "viem";
import { deploymentOf } from "../../lib/client/client.ts";
import { sourceOf } from "../../lib/client/reading/source.ts";
import { zeremAbi } from "../../lib/pure/index.ts";
import { searchLogs, searchState } from "../../lib/pure/reading/lock-ids.ts";

it("zerem/pure imports no package", () => {
  const { metafile } = buildSync({
    absWorkingDir: ROOT,
    entryPoints: { esm: "dist/pure.js", cjs: "dist/pure.cjs" },
    bundle: true,
    write: false,
    outdir: "none",
    metafile: true,
  });
  expect(Object.keys(metafile.inputs).filter((path) => !path.startsWith("dist/"))).to.deep.equal([]);
});

describeVersions("the pure helpers, on what viem reads", (deploySystem) => {
  const system = useSystem(deploySystem);
  const viem = () =>
    createPublicClient({ transport: custom(intercepted(system.chain.provider, () => undefined)), cacheTime: 0 });

  it("follow a lock through its life, and its next step is true to the second", async () => {
    const { chain, zerem, token, protocol, alice, guardian, resolver } = system;
    const read = async () => {
      const lock = await viem().readContract({
        address: zerem.address,
        abi: zeremAbi,
        functionName: "getLock",
        args: [1n],
      });
      const state = lockState(lock, await token.balanceOf(lock.escrow), (await viem().getBlock()).timestamp);
      expect(state.due).to.equal(await zerem.contract.getWithdrawableAmount(1));
      return { ...state, lock };
    };
    const at = async (time) => (await chain.provider.send("evm_mine", [Number(time)]), read());
    await protocol.send(token, alice, 1_000);

    const { status, next, lock } = await read();
    expect([status, next]).to.deep.equal(["waiting", { action: "wait", until: lock.unlockStart + 10n }]);
    expect(await at(next.until - 1n)).to.deep.include({ status: "unlocking", next });
    expect((await at(next.until)).next).to.deep.equal({ action: "claim" });
    await zerem.connect(guardian).freeze([1]);
    expect(await read()).to.deep.include({ status: "frozen", next: { action: "wait", until: lock.holdDeadline } });
    await zerem.connect(resolver).unfreeze([1]);
    expect((await at(lock.unlockEnd)).status).to.equal("unlocked");
    await zerem.unlock(1);
    expect(await read()).to.deep.include({ status: "paid", next: { action: "none" } });

    expect(lockState({ ...lock, status: 3 }, 5n, 0n)).to.deep.include({
      status: "liquidated",
      next: { action: "none" },
    });
    expect(() => lockState({}, 5n, 0n)).to.throw(ZeremInputError, "what getLock returns");
  });

  it("read the payouts of a raw receipt as the contract's own ABI does, and of no other contract", async () => {
    const { chain, zerem, token, protocol, alice } = system;
    const refuser = token; // It takes no native currency.
    for (const [asset, to, amount, name] of [
      [token, alice, 5, "TransferFulfilled"],
      [NATIVE, alice, 5_000, "TransferLocked"],
      [NATIVE, refuser, 5, "TransferLocked"],
    ]) {
      const { hash } = await protocol.send(asset, to, amount, { gasLimit: 600_000 });
      const { logs } = await chain.provider.send("eth_getTransactionReceipt", [hash]);
      const { args } = logs.map((log) => zerem.contract.interface.parseLog(log)).find((event) => event?.name === name);
      const lower = Object.entries(args.toObject()).map(([key, value]) => [
        key,
        typeof value === "string" && value !== NATIVE ? value.toLowerCase() : value,
      ]);
      const kind = name === "TransferLocked" ? { instant: false, refused: to === refuser } : { instant: true };
      expect(payoutsInLogs(logs, zerem.address)).to.deep.equal([{ ...Object.fromEntries(lower), ...kind }]);
      expect(payoutsInLogs(logs, alice.address)).to.deep.equal([]);
      expect(() =>
        payoutsInLogs(
          logs.map((log) => ({ ...log, data: "0x00" })),
          zerem.address,
        ),
      ).to.throw(ZeremInputError, "malformed");
    }
    expect(() => payoutsInLogs(undefined, zerem.address)).to.throw(ZeremInputError, "a receipt's logs");
    expect(() => payoutsInLogs([])).to.throw(ZeremInputError, "the address of a Zerem");
  });
});

describeVersions("one beneficiary's locks among many", (deploySystem) => {
  const system = useSystem(async (chain) => {
    const deployed = await deploySystem(chain);
    const { protocol, token, alice, thief } = deployed;
    for (let batch = 0; batch < 6; batch++) {
      await protocol.spray(token, thief, 1_000, 100, { gasLimit: 16_000_000 });
      if (batch % 3 === 0) await protocol.send(token, alice, 1_000);
    }
    return deployed;
  }, startAnvil);

  const sourceThrough = async (intercept) => {
    const provider = new BrowserProvider(intercepted(system.chain.provider, intercept));
    const client = await connectZerem(provider, system.zerem.address);
    return { ...sourceOf(deploymentOf(client)), blockTag: await provider.getBlockNumber() };
  };
  const byLogs = async (onLogs) => {
    const reading = await sourceThrough((method, [request]) =>
      method === "eth_getLogs" ? onLogs(request) : undefined,
    );
    return searchLogs(reading, system.alice.address, 602n);
  };

  it("are found by the state, also where a node's gas ends the search early", async () => {
    const { chain, zerem, alice } = system;
    expect(idsOf(await zerem.listLocks({ beneficiary: alice, fromLockId: 102 }))).to.deep.equal([402]);

    let calls = 0;
    const reading = await sourceThrough((method, [call, block]) => {
      if (method !== "eth_call" || call.to) return undefined;
      calls++;
      return intercepted(chain.provider, () => undefined).request({
        method,
        params: [{ ...call, gas: "0x100000" }, block],
      });
    });
    expect(await searchState(reading, alice.address, 1n, 602n)).to.deep.equal([101n, 402n]);
    expect(calls).to.be.above(2);
  });

  it("are found by their logs", async () => {
    expect(await byLogs(() => undefined)).to.deep.equal([101n, 402n]);
  });

  it("are not taken from logs if the node refuses them, gives few at once, has pruned them or lags", async () => {
    const logsOf = (request, keep) =>
      system.chain.provider
        .send("eth_getLogs", [request])
        .then((logs) => logs.filter(({ topics }) => keep(Number(topics[1]))));
    for (const onLogs of [
      () => Promise.reject({ code: -32601, message: "no such method" }),
      ({ fromBlock, toBlock }) => (toBlock - fromBlock > 1 ? Promise.reject({ code: -32005, message: "" }) : undefined),
      (request) => logsOf(request, (id) => id > 200),
      (request) => logsOf(request, (id) => id < 200),
    ]) {
      expect(await byLogs(onLogs)).to.equal(undefined);
    }
  });
});
