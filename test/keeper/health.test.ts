import { expect } from "chai";
import { id, keccak256, toQuantity, Wallet, ZeroHash } from "ethers";
import { connectZerem } from "../../lib/index.ts";
import { connectRpc, watch } from "../../lib/keeper/index.ts";
import { artifact, POLICY } from "../support/chain.ts";
import { until } from "../support/cli.ts";
import { always, behind, claiming, firstOf, refusal, times } from "../support/faults.ts";
import { startProxy, startWebhook } from "../support/http.ts";
import { lockedIds, ofType, useWatching } from "../support/watching.ts";

describe("the watcher's health", () => {
  const rig = useWatching();
  const { system } = rig;
  const HALT = "--halt-above 0.005";
  const rpc = (method, ...params) => system.chain.provider.send(method, params);
  const mine = (blocks = 1) => rpc("anvil_mine", blocks, 0);
  const head = async () => Number(await rpc("eth_blockNumber"));
  const steal = () => system.protocol.send(system.token, system.thief, 9_000);
  const isHalted = () => system.zerem.contract.isHalted(system.token);

  let pager;
  beforeEach(async () => (pager = await startWebhook()));
  afterEach(() => pager.close());
  const pagerDuty = () => ["--channel", `pagerduty:warning=${pager.url}?routing_key=KEY`];
  const paged = () => pager.accepted.map(({ payload }) => payload?.custom_details.text).join("\n");

  /** Moves the clock and the chain on together. */
  async function pass(seconds) {
    await system.chain.advanceTime(seconds);
    rig.clock.skip(1000 * seconds);
  }

  /** The watcher does its work between the steps. A step in the middle of a duty would make that duty late. */
  async function passUntilWell(watcher, stepSec) {
    await until(async () => {
      await pass(stepSec);
      await rig.rounds();
      return (await watcher.health()).startsWith("200");
    });
  }

  /** Starts a watcher, with a way to wait until /healthz says something. */
  async function start(...options) {
    const run = rig.start("--metrics 0", options);
    await until(() => run.err.includes("/metrics on"));
    const [, address] = /metrics on (\S+)/.exec(run.err);
    const health = async () => {
      const response = await fetch(`http://${address}/healthz`);
      return `${response.status} ${await response.text()}`;
    };
    return Object.assign(run, { health, says: (words) => until(async () => (await health()).includes(words)) });
  }

  /** Has the node leave out the logs of every block after the present one. */
  async function stopLogs() {
    const last = await head();
    rig.proxy.fault = always("eth_getLogs", async (call, forward) => ({
      result: (await forward(call)).result.filter(({ blockNumber }) => blockNumber <= last),
    }));
  }

  describe("behind a node that is two hours old and still advancing", () => {
    async function lag() {
      let last = await head();
      await mine(30);
      await pass(7_200);
      await steal();
      const limit = last + 30;
      rig.proxy.fault = behind(() => Math.min(last, limit));
      return () => last++;
    }

    it("is unwell at once, pages once, and recovers with the node", async () => {
      const advance = await lag();
      const watcher = await start(HALT, pagerDuty());
      await watcher.says("503 The node shows no new block for 10m or more");
      advance();
      await rig.rounds();
      expect([await watcher.health(), ofType(watcher, "stalled").length]).to.satisfy(
        ([health, count]) => health.startsWith("503") && count === 1,
      );

      rig.proxy.fault = undefined;
      await until(isHalted);
      await watcher.says("200");
      await until(() => pager.accepted.some(({ event_action }) => event_action === "resolve"));
    });

    it("sends no heartbeat from a single run", async () => {
      await lag();
      const run = await rig.once("--heartbeat", rig.webhook.url);
      expect([ofType(run, "stalled").length, rig.webhook.requests]).to.deep.equal([1, []]);
      expect(run.err).to.contain("warning: this run may have missed something");
    });

    it("halts through a second node", async () => {
      await lag();
      const sound = await startProxy(system.chain.url);
      try {
        const run = await rig.once(HALT, "--rpc", sound.url);
        expect([await isHalted(), lockedIds(run), ofType(run, "stalled")]).to.deep.equal([true, [1], []]);
      } finally {
        await sound.close();
      }
    });
  });

  it("ends a stall of an earlier run, once it has seen that all is well", async () => {
    rig.clock.skip(3_600_000);
    const [stall] = ofType(await rig.once(), "stalled");
    expect((await rig.once()).lines()).to.deep.equal([]);
    await system.chain.advanceTime("1h");
    expect((await rig.once()).lines().map(({ stalledId }) => stalledId)).to.deep.equal([stall.id]);
  });

  it("resolves the low gas of a guardian that has been removed", async () => {
    await rpc("anvil_setBalance", system.guardian.address, "0x1");
    await rig.once(pagerDuty());
    await system.zerem.connect(system.resolver).setGuardian(system.guardian, false);
    await rig.once(pagerDuty());
    const [low, ...later] = pager.accepted;
    expect(
      later.filter(({ event_action }) => event_action === "resolve").map(({ dedup_key }) => dedup_key),
    ).to.deep.equal([low.dedup_key]);
  });

  it("goes on from a state file that knows no depths in time, and repeats nothing", async () => {
    await steal();
    await system.zerem.connect(system.guardian).haltAll();
    await rig.once();
    const added = ["settled", "horizon", "pastThrough", "pastTime", "seenAt", "baseline"];
    rig.file(
      "state.json",
      JSON.stringify(rig.state(), (key, value) => (added.includes(key) ? undefined : value)),
    );
    await steal();
    expect((await rig.once()).lines().map(({ lockId, over }) => [lockId, over])).to.deep.equal([["2", undefined]]);
  });

  it("does not begin at a block that a node has made up", async () => {
    const far = toQuantity((await head()) + 1_000_000);
    const claim = claiming(() => ({ number: far }));
    rig.proxy.fault = (call, forward) =>
      claim(call, forward) ??
      forward({ ...call, params: call.params.map((value) => (value === far ? "latest" : value)) }).then((answer) =>
        call.method === "eth_getBlockByNumber" ? refusal(-32000, "pruned") : answer,
      );
    expect((await rig.start("--once").done).code).to.equal(1);
    rig.proxy.fault = undefined;
    await steal();
    expect(lockedIds(await rig.once())).to.deep.equal([1]);
  });

  it("looks at every lock again within the hour, in case it missed what freed it", async () => {
    await steal();
    await system.zerem.connect(system.guardian).freeze([1]);
    await pass(86_400);
    const watcher = await start("--unlock");
    await watcher.says("200");
    await stopLogs();
    await system.zerem.connect(system.resolver).unfreeze([1]);
    await pass(3_600);
    await until(async () => (await system.zerem.getLock(1)).status === "paid");
  });

  it("goes back to the true chain after a node has made up a later head", async () => {
    const watcher = await start(HALT);
    await watcher.says("200");
    const real = await head();
    const atReal = (call, forward) =>
      call.method === "eth_getLogs" ? { result: [] } : forward({ ...call, params: call.params.map(toReal) });
    const toReal = (value) => (/^0x[\da-f]{1,8}$/.test(value) && Number(value) > real ? toQuantity(real) : value);
    const claim = claiming(() => ({ number: toQuantity(real + 50_000), hash: id("made up") }));
    rig.proxy.fault = (call, forward) => claim(call, forward) ?? atReal(call, forward);
    await until(() => rig.state().scan.cursor > real + 40_000);

    rig.proxy.fault = undefined;
    await system.zerem.connect(system.guardian).haltAll();
    await watcher.says("503");
    await passUntilWell(watcher, 45);
    expect([ofType(watcher, "halted").length, rig.state().scan.cursor < real + 1_000]).to.deep.equal([1, true]);
  });

  describe("with logs that lag", () => {
    it("finds an event however many blocks have come since", async () => {
      const watcher = await start();
      await watcher.says("200");
      await stopLogs();
      await system.zerem.connect(system.guardian).tighten(system.token, { lockThreshold: 5n });
      await mine(40);
      await until(async () => rig.state().scan.cursor === (await head()));

      rig.proxy.fault = undefined;
      await mine();
      await until(() => ofType(watcher, "tightened").length === 1);
    });

    it("finds an event though no block comes after it", async () => {
      const watcher = await start();
      await watcher.says("200");
      await stopLogs();
      await system.zerem.connect(system.guardian).tighten(system.token, { lockThreshold: 5n });
      await until(async () => rig.state().scan.cursor === (await head()));

      rig.proxy.fault = undefined;
      rig.clock.skip(20_000);
      await until(() => ofType(watcher, "tightened").length === 1);
    });

    for (const [what, type, words, act] of [
      [
        "an offer",
        "roleChanged",
        "the owner's role is offered to 0x",
        () => system.zerem.transferOwnership(system.thief),
      ],
      ["a change", "changeQueued", "the last change queued is 1", () => system.zerem.queueGasStipend(20_000)],
      ["a lock", "locked", "the last lock is 1", steal],
    ]) {
      it(`is unwell and tells of ${what} from the state, and finds it ten minutes late`, async () => {
        const watcher = await start();
        await watcher.says("200");
        await stopLogs();
        await act();
        // The scan fails a few times for a lock that the logs lack. A leap in time meanwhile would be a second alert.
        await until(async () => rig.state().scan.cursor === (await head()));
        await pass(40);
        await watcher.says("503 The node's logs lack events");
        for (let step = 0; step < 5; step++) await pass(120).then(rig.rounds);
        expect(ofType(watcher, "stalled").map(({ message }) => message.includes(words))).to.deep.equal([true]);

        rig.proxy.fault = undefined;
        await passUntilWell(watcher, 10);
        expect(ofType(watcher, type)).to.have.length(1);
      });
    }

    it("does not take a stale answer of the past for a missing event", async () => {
      await system.zerem.queueGasStipend(20_000);
      await rig.once();
      const state = rig.state();
      state.baseline.facts.changes = "0";
      rig.file("state.json", JSON.stringify(state));
      await mine();
      await rig.once("--heartbeat", rig.webhook.url);
      expect(rig.webhook.requests).to.have.length(1);
    });

    it("does not take what a reorg undid for a missing event", async () => {
      const fork = await system.chain.snapshot();
      await system.zerem.connect(system.guardian).haltAll();
      await rig.once();
      await fork.restore();
      await mine(3);
      await rig.once("--heartbeat", rig.webhook.url);
      expect(rig.webhook.requests).to.have.length(1);
    });
  });

  it("follows a reorg of hundreds of fast blocks", async () => {
    await steal();
    await rig.once();
    const fork = await system.chain.snapshot();
    await system.zerem.connect(system.guardian).haltAll();
    await mine(280);
    await rig.once();
    await fork.restore();
    await system.zerem.transferOwnership(system.thief);
    await mine(280);
    expect((await rig.once()).lines().map(({ type }) => type)).to.deep.equal(["reorg", "roleChanged"]);
  });

  describe("its duties", () => {
    it("patrol while the node keeps an unlock to itself, and say that it is stuck", async () => {
      const { chain, zerem, token, bob } = system;
      const movable = (await chain.deploy(artifact("Movable"), zerem.address, bob, 3_600)).connect(bob);
      const next = await chain.deployZerem({ senders: [movable], policies: [{ token, ...POLICY }] });
      await zerem.queueSender(movable, true);
      await steal();
      await pass(2 * 86_400);
      await zerem.applyChange(1);

      rig.proxy.fault = always("eth_sendRawTransaction", ({ params }) => ({ result: keccak256(params[0]) }));
      const watcher = await start("--unlock");
      await until(() => rig.proxy.fault.hits > 0);
      await movable.proposeZerem(next.address);
      await pass(310);
      await until(() => ofType(watcher, "replacementProposed").length === 1);
      await pass(310);
      await watcher.says("503 An unlock is still not mined");
    });

    for (const [name, matches] of [
      ["unlocking", ({ method, params }) => method === "eth_estimateGas" && params[0].gas !== undefined],
      ["checking the guardians", "eth_getBalance"],
    ]) {
      it(`halt while ${name} hangs, which makes the watcher unwell`, async () => {
        await system.protocol.send(system.token, system.alice, 1_000);
        await pass(86_400);
        const provider = await connectRpc(rig.proxy.url, { clock: rig.clock, timeoutMs: 3_600_000 });
        const zerem = await connectZerem(new Wallet(system.chain.keyOf("guardian"), provider), system.zerem.address);
        const stop = new AbortController();
        const problems = [];
        const watching = watch({
          ...{ zerem, unlock: {}, haltAbove: "0.005", pollMs: 200, clock: rig.clock, signal: stop.signal },
          onLog: () => (rig.proxy.fault ??= always(matches, "hang")),
          onAlert: () => undefined,
          onRound: ({ problem }) => problems.push(problem),
        });
        try {
          await until(() => rig.proxy.fault?.hits > 0);
          await steal();
          await until(isHalted);
          await pass(30);
          await until(() => problems.at(-1)?.includes(`is late at ${name}`));
          expect(problems).not.to.include(undefined);
        } finally {
          stop.abort();
          provider.destroy();
          await watching;
        }
      });
    }

    it("end a single run when someone else halts first", async () => {
      await steal();
      rig.proxy.fault = times(1, "eth_getTransactionCount", async () => {
        await system.zerem.connect(system.resolver).haltAll();
      });
      await rig.once(HALT);
      expect([rig.proxy.fault.hits, await system.guardian.getNonce()]).to.deep.equal([1, 0]);
    });

    it("do not halt twice for a node whose state lags behind its receipts", async () => {
      await steal();
      const selector = system.zerem.contract.interface.getFunction("isHalted").selector;
      rig.proxy.fault = always(({ params }) => params[0]?.data?.startsWith(selector), { result: ZeroHash });
      await rig.once(HALT);
      expect([await isHalted(), await system.guardian.getNonce()]).to.deep.equal([true, 1]);
    });

    it("page after half a minute of failing, however slow each try is", async () => {
      const watcher = await start();
      await watcher.says("200");
      rig.proxy.fault = firstOf(
        times(1, () => true, refusal(-32000, "pruned")),
        always(() => true, "hang"),
      );
      await watcher.says("503 The watcher is failing");
      rig.clock.skip(30_000);
      await until(() => ofType(watcher, "stalled").length === 1);
      expect(watcher.err.match(/trying again/g)).to.have.length(1);
    });

    it("tell of a sender's new replacer", async () => {
      const { chain, zerem, alice, bob } = system;
      const movable = await chain.deploy(artifact("Movable"), zerem.address, bob, 3_600);
      await zerem.queueSender(movable, true);
      await chain.advanceTime("2d");
      await zerem.applyChange(1);
      expect(ofType(await rig.once(), "roleChanged")).to.deep.equal([]);

      await movable.connect(bob).transferZeremReplacer(alice);
      await movable.connect(alice).acceptZeremReplacer();
      const [alert, ...more] = (await rig.once()).lines();
      expect([alert.type, alert.sender, alert.message.endsWith(alice.address), more]).to.deep.equal([
        "roleChanged",
        movable.address,
        true,
        [],
      ]);
    });

    it("make it unwell when a periodic check keeps failing", async () => {
      const selector = system.zerem.contract.interface.getFunction("senders").selector;
      rig.proxy.fault = always(({ params }) => params[0]?.data === selector, refusal(-32000, "pruned"));
      const watcher = await start();
      await watcher.says("503 The watcher is failing at checking the senders");
      await until(() => ofType(watcher, "stalled").length === 1);
      expect((await rig.start("--once --state", rig.file("other.json")).done).code).to.equal(1);
    });
  });

  describe("when it could not halt", () => {
    it("because its key is no longer a guardian", async () => {
      const watcher = await start(HALT);
      await watcher.says("200");
      await system.zerem.connect(system.resolver).setGuardian(system.guardian, false);
      await pass(300);
      await watcher.says("503 The watcher cannot halt");
    });

    it("because its key can pay for gas, but not the fee of a rollup", async () => {
      const oracle = "0x420000000000000000000000000000000000000f";
      const fee = `0x${(10n ** 18n).toString(16).padStart(64, "0")}`;
      await rpc("anvil_setBalance", system.guardian.address, toQuantity(10n ** 18n / 2n));
      expect((await rig.once(HALT)).lines()).to.deep.equal([]);
      rig.proxy.fault = always(({ params }) => params[0]?.to === oracle, { result: fee });
      expect((await rig.once(HALT)).lines().map(({ type }) => type)).to.have.members(["gasLow", "stalled"]);
    });
  });

  describe("on a deployment with a past", () => {
    async function live() {
      const { chain, zerem, token, guardian, resolver, bob } = system;
      await steal();
      await zerem.connect(guardian).halt(token);
      await zerem.connect(guardian).haltAll();
      await zerem.connect(guardian).freeze([1]);
      await zerem.connect(resolver).proposeRuling("release", [1]);
      await zerem.confirmRuling(1);
      await zerem.executeRuling(1);
      await zerem.connect(resolver).resume(token);
      await zerem.connect(resolver).resumeAll();
      await zerem.connect(resolver).setGuardian(bob, true);
      await zerem.queueGasStipend(20_000);
      await system.protocol.spray(token, bob, 1_000, 6);
      await chain.advanceTime("90d");
    }

    it("tells what is over, and pages nobody for it", async () => {
      await live();
      const alerts = (await rig.once(pagerDuty(), "--webhook", rig.webhook.url)).lines();
      expect([alerts.length, alerts.every(({ over }) => over), pager.offered]).to.deep.equal([16, true, []]);
      expect(rig.webhook.accepted[0].text).to.contain("(over) Token 0x");
    });

    it("pages for what still holds, and for no more", async () => {
      const { zerem, token, guardian, thief } = system;
      await live();
      await zerem.connect(guardian).halt(token);
      await zerem.transferOwnership(thief);
      await system.chain.advanceTime("2d");
      await steal();
      const alerts = (await rig.once(pagerDuty())).lines().filter(({ over }) => !over);
      expect(alerts.map(({ type }) => type)).to.deep.equal(["halted", "roleChanged", "locked"]);
      expect(paged().match(/Lock \d+|halted|offered|more locks/g)).to.deep.equal(["halted", "offered", "Lock 8"]);
    });

    it("pages for a lock that is still held, though its schedule has ended", async () => {
      await system.protocol.spray(system.token, system.thief, 1_000, 2);
      await system.zerem.connect(system.guardian).freeze([2]);
      await system.chain.advanceTime("3d");
      await rig.once(pagerDuty());
      expect(paged().match(/Lock \d+:/g)).to.deep.equal(["Lock 2:"]);
    });

    it("pages nobody for an old lock that it reads from state", async () => {
      await live();
      rig.proxy.fault = always("eth_getLogs", { result: [] });
      expect([lockedIds(await rig.once(pagerDuty())).length, paged()]).to.deep.equal([7, ""]);
    });

    it("pages for all that it missed while it was down", async () => {
      await rig.once();
      await live();
      await rig.once(pagerDuty());
      expect(paged()).to.contain("Lock 1").and.contain("All tokens were halted");
    });
  });

  it("names its deployment when it cannot start", async () => {
    rig.proxy.fault = always("eth_getCode", refusal(-32000, "pruned"));
    rig.start(pagerDuty());
    await until(() => pager.accepted.length === 1);
    expect(paged()).to.contain(`${system.zerem.address} on chain 31337 cannot start`);
  });
});
