import { rmSync } from "node:fs";
import { expect } from "chai";
import { toQuantity } from "ethers";
import { range } from "../support/chain.ts";
import { startScript, until } from "../support/cli.ts";
import { lockedIds, ofType, useWatching } from "../support/watching.ts";

describe("zerem watch: a faulty node", () => {
  const rig = useWatching();
  const { system } = rig;
  const mine = (blocks) => system.chain.provider.send("anvil_mine", [blocks]);
  const lock = (count = 1, to = system.alice) =>
    system.protocol.spray(system.token, to, 1_000, count, { gasLimit: 16_000_000 });
  const refusal = (message) => ({ error: { code: -32005, message } });

  async function history() {
    for (const count of [1, 8, 3]) {
      await lock(count);
      await mine(12);
    }
  }

  /** No request fails over three times, or chance would now and then have all the tries of one come third. */
  function everyThird(answer) {
    const failures = {};
    return ({ method, params }) => {
      if (rig.proxy.requests.length % 3 !== 0) return undefined;
      const request = JSON.stringify([method, params]);
      failures[request] = (failures[request] ?? 0) + 1;
      return failures[request] <= 3 ? answer : undefined;
    };
  }

  for (const [name, fault] of Object.entries({
    "answers 429": everyThird({ status: 429, headers: { "retry-after": "0" } }),
    "answers 503": everyThird({ status: 503 }),
    "limits the rate in JSON-RPC": everyThird(refusal("rate limit exceeded")),
    "drops connections": everyThird("drop"),
    "limits log ranges to 5 blocks": ({ method, params: [filter] }) =>
      method === "eth_getLogs" && filter.toBlock - filter.fromBlock >= 5
        ? { status: 400, body: JSON.stringify(refusal("range")) }
        : undefined,
    "limits logs to 6 results, fewer than one block has": async (call, forward) =>
      call.method === "eth_getLogs" && (await forward(call)).result.length > 6 ? { status: 413 } : undefined,
  })) {
    it(`misses nothing if it ${name}`, async () => {
      await history();
      const expected = (await rig.once()).lines();
      rmSync(rig.file("state.json"));
      rig.proxy.fault = fault;
      expect((await rig.once()).lines())
        .to.deep.equal(expected)
        .and.have.length(12);
    });
  }

  it("goes on after requests that time out", async () => {
    await lock();
    let hangs = 2;
    rig.proxy.fault = ({ method }) => (method === "eth_getLogs" && hangs-- > 0 ? "hang" : undefined);
    const run = await rig.once("--rpc-timeout 1");
    expect([lockedIds(run), run.err.includes("the node did not answer within 1 s")]).to.deep.equal([[1], true]);
  });

  it("outlasts an outage, from its start or in the middle", async () => {
    await rig.proxy.close();
    const watcher = rig.start();
    await until(() => watcher.err.includes("cannot reach the node"));
    await rig.proxy.reopen();
    await rig.rounds();

    await rig.proxy.close();
    await lock(2);
    await until(() => watcher.err.split("cannot reach").length > 2);
    await rig.proxy.reopen();
    await until(() => lockedIds(watcher).length === 2);
  });

  it("says when it has been failing for long, and a single run gives up", async () => {
    const watcher = rig.start("--webhook", rig.webhook.url);
    await rig.rounds();
    rig.proxy.fault = ({ method }) => (method === "eth_getBlockByNumber" ? refusal("out of credits") : undefined);
    await until(() => rig.webhook.accepted.length === 1);
    expect([
      ofType(await watcher.stop(), "stalled").length,
      rig.webhook.accepted[0].text.includes("may be blind"),
    ]).to.deep.equal([1, true]);

    const { code, err } = await rig.start("--once").done;
    expect([code, err.split("\n").at(-2)]).to.deep.equal([1, "zerem: out of credits"]);
  });

  it("says when it cannot even start, and when the node shows no new block", async () => {
    rig.proxy.fault = ({ method }) => (method === "eth_getCode" ? refusal("out of credits") : undefined);
    const watcher = rig.start("--stall-after 1s --webhook", rig.webhook.url);
    await until(() => rig.webhook.accepted.length === 1);
    rig.proxy.fault = undefined;
    await until(() => watcher.out.includes("no new block"));
    await rig.rounds();
    // On a busy machine a duty may truly be late too.
    const stalls = ofType(watcher, "stalled").filter(({ message }) => !message.includes(" is late at "));
    expect(stalls.map(({ message }) => /cannot start|no new block for 1s/.exec(message)?.[0] ?? message)).to.deep.equal(
      ["cannot start", "no new block for 1s"],
    );
  });

  it("neither repeats nor retracts when the head falls back", async () => {
    await history();
    const watcher = rig.start();
    await until(() => lockedIds(watcher).length === 12);
    const old = toQuantity((await system.chain.provider.getBlockNumber()) - 20);
    rig.proxy.fault = (call, forward) =>
      call.params[0] === "latest" ? forward({ ...call, params: [old, false] }) : undefined;
    await lock();
    await rig.rounds();
    expect(watcher.lines()).to.have.length(12);

    rig.proxy.fault = undefined;
    await until(() => watcher.lines().length > 12);
    expect(lockedIds(await watcher.stop())).to.deep.equal(range(1, 13));
  });

  it("takes old events for old when the node is hundreds of blocks behind", async () => {
    await lock();
    const old = toQuantity(await system.chain.provider.getBlockNumber());
    await mine(300);
    await lock();
    await rig.once();
    rig.proxy.fault = (call, forward) =>
      call.params[0] === "latest" ? forward({ ...call, params: [old, false] }) : undefined;
    expect((await rig.once()).out).to.equal("");
  });

  it("is not fooled by logs that lag behind the head", async () => {
    const watcher = rig.start();
    await rig.rounds();
    const known = await system.chain.provider.getBlockNumber();
    rig.proxy.fault = async (call, forward) =>
      call.method === "eth_getLogs"
        ? { result: (await forward(call)).result.filter(({ blockNumber }) => blockNumber <= known) }
        : undefined;

    // The halt is found by reading recent blocks again, and the lock, however late, by its count.
    await system.zerem.connect(system.guardian).haltAll();
    await rig.rounds();
    await lock();
    await until(() => lockedIds(watcher).length === 1);
    rig.proxy.fault = undefined;
    await mine(1);
    await until(() => ofType(watcher, "halted").length === 1);
    expect(lockedIds(watcher)).to.deep.equal([1]);
  });

  it("does not step over a lock that is missing from the logs, nor repeat it when they have it", async () => {
    await history();
    rig.proxy.fault = async (call, forward) =>
      call.method === "eth_getLogs"
        ? { result: (await forward(call)).result.filter(({ topics }) => ![5n, 12n].includes(BigInt(topics[1] ?? 0))) }
        : undefined;
    expect(lockedIds(await rig.once())).to.deep.equal(range(1, 12));
    rig.proxy.fault = undefined;
    expect(lockedIds(await rig.once())).to.deep.equal([]);
  });

  describe("a reorg", () => {
    for (const [shape, before, after] of [
      ["the same length", 0, 0],
      ["greater length", 3, 30],
      ["lesser length", 5, 0],
    ]) {
      it(`onto a chain of ${shape} retracts a lock, and announces the one that takes its id`, async () => {
        await lock();
        await rig.once();
        const fork = await system.chain.snapshot();
        await mine(before);
        await lock(2, system.alice);
        const [removed] = (await rig.once()).lines();

        await fork.restore();
        await lock(1, system.thief);
        await mine(after);
        const [reorg, added, ...rest] = (await rig.once()).lines();
        expect(reorg).to.deep.include({ type: "reorg", lockIds: ["2", "3"] });
        expect(added)
          .to.include({ type: "locked", lockId: "2", to: system.thief.address })
          .and.not.include({ id: removed.id });
        expect(rest).to.deep.equal([]);
        await mine(10);
        expect([(await rig.once()).out, Object.keys(rig.state().openLocks)]).to.deep.equal(["", ["1", "2"]]);
      });
    }

    it("of empty blocks still brings out the events of the new ones", async () => {
      const fork = await system.chain.snapshot();
      await mine(40);
      await rig.once();
      await fork.restore();
      await system.zerem.connect(system.guardian).haltAll();
      await mine(40);
      expect((await rig.once()).lines().map(({ type }) => type)).to.deep.equal(["halted"]);
    });

    it("deeper than is followed makes it read everything again", async () => {
      const fork = await system.chain.snapshot();
      await lock(2);
      for (let hour = 0; hour < 3; hour++) {
        await system.chain.advanceTime("1h");
        await rig.once();
        rig.clock.skip(3_600_000);
      }
      await fork.restore();
      await lock(1, system.thief);
      await mine(5);
      const run = await rig.once();
      expect([lockedIds(run), run.err.includes("reads everything again")]).to.deep.equal([[1], true]);
    });
  });

  it("loses no alert when it is killed in the middle of a backlog, and repeats any with the same id", async () => {
    for (let batch = 0; batch < 6; batch++) await lock(40);
    const slow = ({ method, params: [filter] }) =>
      method === "eth_getLogs" && filter.toBlock - filter.fromBlock >= 1 ? refusal("range") : undefined;
    const alerts = [];
    for (const killAfter of [1, 41]) {
      rig.proxy.fault = (call) => (lockedIds(child).length >= killAfter ? "hang" : slow(call));
      const child = startScript("lib/cli/main.ts", rig.command());
      await until(() => lockedIds(child).length >= killAfter);
      alerts.push(...(await child.stop("SIGKILL")).lines());
    }
    expect(alerts.length).to.be.below(240);

    rig.proxy.fault = undefined;
    alerts.push(...(await rig.once()).lines());
    const byId = new Map(alerts.map(({ id, lockId }) => [id, Number(lockId)]));
    expect([...byId.values()]).to.deep.equal(range(1, 240));
  });
});
