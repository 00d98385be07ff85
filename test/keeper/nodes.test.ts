import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { id, parseUnits, toQuantity } from "ethers";
import { RESUME_PATIENCE_MS } from "../../lib/keeper/actions/resumes.ts";
import { deploySystem } from "../support/chain.ts";
import { testClock } from "../support/clock.ts";
import { until } from "../support/cli.ts";
import { always, firstOf, logRange, rateLimit, refusal, times, transactionOf } from "../support/faults.ts";
import { startHardhatNode } from "../support/hardhat-node.ts";
import { lockedIds, ofType, useWatching } from "../support/watching.ts";

describe("zerem watch: what real nodes answer", () => {
  const rig = useWatching(deploySystem, startHardhatNode);
  const { system } = rig;
  const HALT = "--halt-above 0.005";
  const mine = (blocks) => system.chain.provider.send("hardhat_mine", [toQuantity(blocks), "0x0"]);
  const lock = (amount = 1_000, to = system.alice) => system.protocol.send(system.token, to, amount);
  const steal = () => lock(9_000, system.thief);
  const isHalted = () => system.zerem.contract.isHalted(system.token);
  const resume = () => system.zerem.connect(system.resolver).resume(system.token);
  const count = (method) => rig.proxy.requests.filter((request) => request.method === method).length;
  const isDecimals = ({ params: [call] }) => call?.data === id("decimals()").slice(0, 10);

  describe("logs that are missing", () => {
    it("once, far behind the head, are read again with all their events", async () => {
      const { hash } = await lock();
      await system.zerem.connect(system.guardian).freeze([1]);
      await mine(2_600);
      rig.proxy.fault = times(1, "eth_getLogs", { result: [] });
      const alerts = (await rig.once(HALT)).lines();
      expect([alerts.map(({ type }) => type), alerts[0].transactionHash]).to.deep.equal([["locked", "frozen"], hash]);

      await steal();
      await rig.once(HALT);
      expect(await isHalted()).to.equal(true);
    });

    it("from a state file that went blind are made up for from the contract", async () => {
      await rig.once();
      await lock();
      await mine(600);
      const state = rig.state();
      // As the first release left it: the cursor past a lock that it never saw.
      Object.assign(state.scan, { cursor: (await system.chain.provider.getBlockNumber()) - 256, marks: [] });
      rig.file("state.json", JSON.stringify(state));

      await steal();
      const run = await rig.once(HALT);
      expect([lockedIds(run), await isHalted()]).to.deep.equal([[1, 2], true]);
      expect(run.lines()[run.lines().findIndex(({ lockId }) => lockId === "1")]).to.include({
        to: system.alice.address,
        amount: "1000",
      });
      expect(lockedIds(await rig.once(HALT))).to.deep.equal([]);
    });

    it("for every block get one warning and few requests, and locks, halts and resumes still work", async () => {
      rig.proxy.fault = always("eth_getLogs", refusal(-32005, "limit exceeded"));
      const watcher = rig.start(HALT);
      await until(() => watcher.out.includes("The node gives no logs (limit exceeded)"));
      await steal();
      await until(isHalted);
      await rig.rounds();
      await resume();
      await lock();
      await until(() => lockedIds(watcher).length === 2);
      await rig.rounds();
      expect([await isHalted(), ofType(watcher, "stalled").length, count("eth_getLogs") < 30]).to.deep.equal([
        false,
        1,
        true,
      ]);

      rig.proxy.fault = undefined;
      await until(async () => (await mine(1), ofType(watcher, "resumed").length === 1));
      expect([lockedIds(watcher), await isHalted()]).to.deep.equal([[1, 2], false]);
    });

    it("and were read from the contract are retracted by a reorg like any other", async () => {
      rig.proxy.fault = always("eth_getLogs", { result: [] });
      const fork = await system.chain.snapshot();
      await lock();
      await rig.once();
      await fork.restore();
      await steal();
      const [reorg, added] = (await rig.once()).lines();
      expect([reorg.lockIds, added.lockId, added.to]).to.deep.equal([["1"], "1", system.thief.address]);
    });
  });

  describe("old blocks that are pruned", () => {
    const pruned = (below, methods, answer) =>
      always(
        ({ method, params: [first] }) => methods.includes(method) && Number(first.fromBlock ?? first) < below,
        answer,
      );

    for (const flags of ["", "--from-block 1", "--from-block 320"]) {
      it(`do not keep it from starting ${flags}`.trim(), async () => {
        await lock();
        await mine(400);
        await lock();
        rig.proxy.fault = pruned(
          300,
          ["eth_getLogs", "eth_getBlockByNumber"],
          refusal(4444, "pruned history unavailable"),
        );
        expect(lockedIds(await rig.once(flags || []))).to.deep.equal(flags.endsWith("320") ? [2] : [1, 2]);
      });
    }

    it("are passed over with a warning if only their logs are gone, in any words", async () => {
      await lock();
      await mine(400);
      await system.zerem.connect(system.guardian).haltAll();
      rig.proxy.fault = pruned(300, ["eth_getLogs"], refusal(-32000, "upgrade your plan"));
      const run = await rig.once();
      expect(run.lines().map(({ type }) => type)).to.have.members(["stalled", "halted", "locked"]);
      expect(run.err).to.match(/no logs for blocks \d+ to 299 \(upgrade your plan\)/);
    });
  });

  describe("decimals", () => {
    it("are asked for again after a fault, in whatever words", async () => {
      await steal();
      rig.proxy.fault = times(7, isDecimals, refusal(-32009, "evm timeout"));
      await rig.once(HALT);
      expect([rig.proxy.fault.hits, await isHalted()]).to.deep.equal([7, true]);
    });

    it("are not guessed for a token that has none: it says so, and takes units", async () => {
      await steal();
      rig.proxy.fault = always(isDecimals, refusal(3, "execution reverted"));
      expect(ofType(await rig.once(HALT), "stalled")[0].message).to.contain(
        "does not tell its decimals, so it will not be halted",
      );
      await steal();
      await rig.once("--halt-above", `${system.token.address}=5000units`);
      expect(await isHalted()).to.equal(true);
    });
  });

  describe("while it catches up ten blocks at a time", () => {
    const slow = () => firstOf(() => sleep(20), logRange(10));
    const isBehind = async () => rig.state().scan.cursor < (await system.chain.provider.getBlockNumber()) - 1_000;

    it("halts, posts, shows progress and stops for a theft in the oldest blocks", async () => {
      await steal();
      await system.chain.advanceTime("2h");
      await mine(3_000);
      rig.proxy.fault = slow();
      const watcher = rig.start(HALT, "--webhook", rig.webhook.url);
      await until(
        async () => (await isHalted()) && rig.webhook.accepted.length > 0 && watcher.err.includes("catching up"),
      );
      expect([(await watcher.stop()).code, await isBehind()]).to.deep.equal([0, true]);
    });

    it("halts for a theft in the newest block, once, and not again after a resume", async () => {
      await mine(3_000);
      rig.proxy.fault = slow();
      const watcher = rig.start(HALT);
      await until(() => count("eth_getLogs") > 10);
      await steal();
      await until(isHalted);
      expect(await isBehind()).to.equal(true);

      await resume();
      await until(() => rig.state().halts[system.token.address]?.cleared);
      rig.proxy.fault = undefined;
      await until(() => ofType(watcher, "resumed").length === 1);
      await rig.rounds();
      expect([lockedIds(watcher), await isHalted(), await system.guardian.getNonce()]).to.deep.equal([[1], false, 1]);
    });

    it("does not halt for a recent lock that a person has resumed after", async () => {
      await mine(1_000);
      await steal();
      await system.chain.advanceTime("1m");
      await resume();
      rig.proxy.fault = firstOf(() => sleep(5), logRange(10));
      // The search for the resume outlasts a slow machine.
      const { pause } = rig.clock;
      rig.clock.pause = (ms, signal) => pause(ms === RESUME_PATIENCE_MS ? 1_000 * ms : ms, signal);
      await rig.once(HALT);
      expect(await system.guardian.getNonce()).to.equal(0);
    });
  });

  it("halts while a request for logs hangs, and stops all the same", async () => {
    const watcher = rig.start(HALT, "--rpc-timeout 3600");
    await rig.rounds();
    rig.proxy.fault = always("eth_getLogs", "hang");
    await steal();
    await until(isHalted);
    expect((await watcher.stop()).code).to.equal(0);
  });

  it("bids up to --max-halt-gas-price, and calls for help past it", async () => {
    await steal();
    rig.proxy.fault = always(
      "eth_sendRawTransaction",
      refusal(-32000, "INTERNAL_ERROR: could not replace existing tx"),
    );
    const watcher = rig.start(HALT, "--max-halt-gas-price 70");
    await until(() => watcher.out.includes("could not be sent"));
    const bids = rig.proxy.requests.map((request) => Number(transactionOf(request)?.maxPriorityFeePerGas ?? 0));
    expect(Math.max(...bids)).to.equal(Number(parseUnits("70", "gwei")));
  });

  it("makes one request a round when idle, and three for an empty block", async () => {
    // Time goes by the polls, so that a slow machine does not reach the checks that are due every half minute.
    const startedAt = rig.clock.now();
    rig.clock.now = () => startedAt + 200 * rig.proxy.requests.filter(({ params }) => params[0] === "latest").length;
    await steal();
    rig.start(HALT, "--unlock");
    await until(isHalted);
    await rig.rounds();
    await resume();
    await rig.rounds();

    const start = rig.proxy.requests.length;
    await rig.rounds();
    // A scan that is late has its block counted from state too. The wait for this one outlasts a slow machine.
    const [{ pause }, scans] = [rig.clock, count("eth_getLogs")];
    rig.clock.pause = (ms, signal) => pause(ms > 200 ? 1_000 * ms : ms, signal);
    await mine(1);
    await until(() => count("eth_getLogs") > scans);
    rig.clock.pause = pause;
    await rig.rounds();
    const others = rig.proxy.requests.slice(start).filter(({ params }) => params[0] !== "latest");
    expect(others.map(({ method }) => method)).to.deep.equal(["eth_getLogs", "eth_call"]);
  });

  it("halts at 6 requests a second", async () => {
    await steal();
    rig.clock = testClock(4);
    rig.proxy.fault = rateLimit(6, rig.clock);
    await rig.once(HALT);
    expect(await isHalted()).to.equal(true);
  });
});
