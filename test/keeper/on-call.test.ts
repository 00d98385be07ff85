import { expect } from "chai";
import { artifact, POLICY } from "../support/chain.ts";
import { until } from "../support/cli.ts";
import { always, refusal } from "../support/faults.ts";
import { startWebhook } from "../support/http.ts";
import { ofType, useWatching } from "../support/watching.ts";

describe("being on call", () => {
  const rig = useWatching();
  const { system } = rig;
  const steal = () => system.protocol.send(system.token, system.thief, 5_000);

  let chat;
  beforeEach(async () => (chat = await startWebhook()));
  afterEach(() => chat.close());

  describe("health", () => {
    it("shows on loopback and in the heartbeat, and both stop when the node does", async () => {
      await steal();
      const watcher = rig.start("--metrics 0 --heartbeat", chat.url);
      await until(() => chat.requests.length > 1 && ofType(watcher, "locked").length > 0);
      const [, address] = /metrics on (127\.0\.0\.1:\d+)/.exec(watcher.err);
      const get = (path) => fetch(`http://${address}${path}`);
      await until(async () => (await (await get("/metrics")).text()).includes("zerem_open_locks 1"));
      expect(await (await get("/metrics")).text())
        .to.contain('zerem_alerts_total{type="locked"} 1')
        .and.contain("zerem_healthy 1");
      expect([(await get("/healthz")).status, (await get("/other")).status]).to.deep.equal([200, 404]);

      rig.proxy.fault = always(() => true, refusal(-32000, "no"));
      await until(async () => (await get("/healthz")).status === 503);
      const [beats, requests] = [chat.requests.length, rig.proxy.requests.length];
      await until(() => rig.proxy.requests.length > requests + 6);
      expect(chat.requests.length).to.equal(beats);

      rig.proxy.fault = undefined;
      await until(async () => (await get("/healthz")).status === 200 && chat.requests.length > beats);
      expect((await rig.start("--metrics", address).done).err).to.contain("--metrics cannot listen");
      expect((await rig.start("--metrics 70000").done).err).to.contain("PORT or HOST:PORT");
    });

    it("is one heartbeat for a single run, and none if its alerts reached nobody", async () => {
      await rig.once("--heartbeat", chat.url);
      await steal();
      rig.webhook.status = 404;
      await rig.start("--once --heartbeat", chat.url, "--webhook", rig.webhook.url).done;
      expect(chat.requests).to.have.length(1);
    });
  });

  describe("alerts that no event announces", () => {
    const found = async (type, ...options) => ofType(await rig.once(...options), type);

    it("a guardian that is low on gas, once until it has been funded", async () => {
      const { chain, guardian } = system;
      const fund = (wei) => chain.provider.send("anvil_setBalance", [guardian.address, `0x${wei.toString(16)}`]);
      const counts = [];
      for (const wei of [10n ** 18n, 5n, 4n, 10n ** 18n, 3n]) {
        await fund(wei);
        counts.push((await found("gasLow")).length);
      }
      expect(counts).to.deep.equal([0, 1, 0, 0, 1]);
      await fund(10n ** 18n);
      await rig.once();
      expect(await found("gasLow", "--min-guardian-balance 2")).to.have.length(1);
    });

    it("a budget that has come to be too large a share of the holdings", async () => {
      const { token, protocol, alice } = system;
      expect(await found("budgetHigh", "--max-budget-share 10%")).to.deep.equal([]);
      await protocol.send(token, alice, 10n ** 24n - 12_000n);
      const [alert, ...more] = await found("budgetHigh", "--max-budget-share 10%");
      expect([alert.token, alert.amount, alert.message.includes("is 20% of"), more]).to.deep.equal([
        token.address,
        "12000",
        true,
        [],
      ]);
      expect(await found("budgetHigh", "--max-budget-share 10%")).to.deep.equal([]);
    });

    it("a sender that proposes another Zerem, each time, and that then moves", async () => {
      const { chain, zerem, token, bob } = system;
      const protocol = (await chain.deploy(artifact("Movable"), zerem.address, bob, 3_600)).connect(bob);
      await zerem.queueSender(protocol, true);
      await chain.advanceTime("2d");
      await zerem.applyChange(1);
      const next = await chain.deployZerem({ senders: [protocol], policies: [{ token, ...POLICY }] });

      const watcher = rig.start();
      await rig.rounds();
      for (const count of [1, 2]) {
        await protocol.proposeZerem(next.address);
        await chain.advanceTime("5m");
        await until(() => ofType(watcher, "replacementProposed").length === count);
      }
      expect(ofType(watcher, "replacementProposed")[0]).to.include({ sender: protocol.address, to: next.address });
      await watcher.stop();

      await chain.advanceTime("1h");
      await protocol.replaceZerem();
      expect((await rig.once()).lines().map(({ type }) => type)).to.deep.equal(["replaced"]);
    });
  });
});
