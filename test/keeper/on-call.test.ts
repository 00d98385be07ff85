import { readFileSync } from "node:fs";
import { expect } from "chai";
import { artifact, POLICY } from "../support/chain.ts";
import { until, zerem as run } from "../support/cli.ts";
import { always, refusal } from "../support/faults.ts";
import { startWebhook } from "../support/http.ts";
import { ofType, useWatching } from "../support/watching.ts";

describe("being on call", () => {
  const rig = useWatching();
  const { system } = rig;
  const steal = () => system.protocol.send(system.token, system.thief, 5_000);
  const [BOT, ROUTING_KEY] = ["bot123456:AAHsecretOfTheBot", "R0UT1NGKEY0FTHESERV1CE"];

  let pager, chat;
  beforeEach(async () => ([pager, chat] = [await startWebhook(), await startWebhook()]));
  afterEach(() => Promise.all([pager.close(), chat.close()]));
  const pagerDuty = (severity = "") => [
    "--channel",
    `pagerduty${severity}=${new URL("/v2/enqueue", pager.url)}?routing_key=${ROUTING_KEY}`,
  ];
  const telegram = (severity = "") => [
    "--channel",
    `telegram${severity}=${new URL(`/${BOT}/sendMessage`, chat.url)}?chat_id=-100123`,
  ];

  describe("channels", () => {
    it("each get what is severe enough, in their service's form", async () => {
      await steal();
      await system.zerem.queueGasStipend(20_000);
      await system.zerem.shareBudget();
      await rig.once(pagerDuty(), telegram(":warning"), "--webhook", rig.webhook.url);

      const [{ payload, ...event }] = pager.accepted;
      expect(event).to.include({ routing_key: ROUTING_KEY, event_action: "trigger" }).and.have.property("dedup_key");
      expect(payload).to.include({ severity: "critical", source: `Zerem ${system.zerem.address} on chain 31337` });
      expect(chat.accepted[0]).to.deep.include({ chat_id: "-100123", link_preview_options: { is_disabled: true } });
      expect([pager.requests[0].url, chat.requests[0].url]).to.deep.equal(["/v2/enqueue", `/${BOT}/sendMessage`]);

      const topics = (text) => ["Lock 1", "was queued", "is shared"].map((words) => text.includes(words));
      expect([payload.summary, chat.accepted[0].text, rig.webhook.accepted[0].text].map(topics)).to.deep.equal([
        [true, false, false],
        [true, true, false],
        [true, true, true],
      ]);
    });

    it("do not wait for one another, keep what one refused, and show or store no secret", async () => {
      await steal();
      Object.assign(pager, { status: 400, body: `{"errors":["Invalid routing key ${ROUTING_KEY}"]}` });
      const failed = await rig.start("--once", pagerDuty(), telegram()).done;
      expect([failed.code, chat.accepted.some(({ text }) => text.includes("Lock 1"))]).to.deep.equal([1, true]);
      expect(failed.err).to.contain("channel pagerduty 1 rejects alerts (HTTP 400");
      expect(failed.out + failed.err + readFileSync(rig.file("state.json"), "utf8")).not.to.match(/R0UT1NG|secretOf/);

      pager.status = 202;
      await rig.once(pagerDuty(), telegram());
      expect(pager.accepted[0]).to.deep.equal(pager.offered[0]);
      expect(chat.accepted.filter(({ text }) => text.includes("Lock 1"))).to.have.length(1);
    });

    it("wait as long as Telegram asks in its body", async () => {
      await steal();
      Object.assign(chat, { status: 429, body: '{"ok":false,"error_code":429,"parameters":{"retry_after":1}}' });
      const watcher = rig.start(telegram());
      await until(() => chat.offered.length > 0);
      chat.status = 200;
      await until(() => chat.accepted.length > 0);
      await watcher.stop();
      expect(chat.requests[1].at - chat.requests[0].at).to.be.at.least(1_000);
    });

    it("can be tested with one command, which fails if any does", async () => {
      const good = await run(["test-alert", pagerDuty(), telegram()]);
      expect([good.code, pager.accepted[0].payload.severity, chat.accepted.length]).to.deep.equal([0, "critical", 1]);

      chat.status = 401;
      const bad = await run("test-alert", { ZEREM_CHANNELS: `${pagerDuty(":info")[1]}\n${telegram()[1]}` });
      expect([bad.code, bad.out]).to.deep.equal([1, "channel pagerduty 1: accepted\nchannel telegram 1: HTTP 401\n"]);
    });

    it("are refused, with the cause, if they are written wrongly", async () => {
      for (const [channel, cause] of [
        [[], "there is no channel"],
        [["--channel", chat.url], "KIND=URL"],
        [["--channel", `fax=${chat.url}`], "kind must be"],
        [["--channel", `slack:loud=${chat.url}`], "severity must be"],
        [["--channel", `telegram=${chat.url}`], "?chat_id="],
        [["--channel", "slack=nowhere"], "must begin with http"],
      ]) {
        const { code, err } = await run(["test-alert", channel]);
        expect([code, err.includes(cause)], err).to.deep.equal([1, true]);
      }
    });
  });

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
