import { readFileSync } from "node:fs";
import { expect } from "chai";
import { describeVersions } from "../support/chain.ts";
import { until, zerem as run } from "../support/cli.ts";
import { testClock } from "../support/clock.ts";
import { startWebhook } from "../support/http.ts";
import { lockedIds, ofType, useWatching } from "../support/watching.ts";

describe("zerem watch: channels", () => {
  const rig = useWatching();
  const { system } = rig;
  const lock = () => system.protocol.send(system.token, system.alice, 1_000);
  const steal = () => system.protocol.send(system.token, system.thief, 5_000);
  const [BOT, ROUTING_KEY] = ["bot123456:AAHsecretOfTheBot", "R0UT1NGKEY0FTHESERV1CE"];

  /** From a service's first request to its second, in milliseconds of the watcher's clock. */
  const firstPauseOf = ({ requests: [first, second] }) => second.at - first.at;

  let pager, chat;
  beforeEach(async () => ([pager, chat] = [await startWebhook(rig.clock), await startWebhook(rig.clock)]));
  afterEach(() => Promise.all([pager.close(), chat.close()]));
  const pagerDuty = (severity = "") => [
    "--channel",
    `pagerduty${severity}=${new URL("/v2/enqueue", pager.url)}?routing_key=${ROUTING_KEY}`,
  ];
  const telegram = (severity = "") => [
    "--channel",
    `telegram${severity}=${new URL(`/${BOT}/sendMessage`, chat.url)}?chat_id=-100123`,
  ];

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

    Object.assign(pager, { status: 202, body: '{"status":"success"}' });
    await rig.once(pagerDuty(), telegram());
    expect(pager.accepted[0]).to.deep.equal(pager.offered[0]);
    expect(chat.accepted.filter(({ text }) => text.includes("Lock 1"))).to.have.length(1);
  });

  it("wait as long as Telegram asks in its body", async () => {
    await steal();
    Object.assign(chat, { status: 429, body: '{"ok":false,"error_code":429,"parameters":{"retry_after":8}}' });
    const watcher = rig.start(telegram());
    await until(() => chat.offered.length > 0);
    Object.assign(chat, { status: 200, body: '{"ok":true}' });
    await until(() => chat.accepted.length > 0);
    await watcher.stop();
    expect(firstPauseOf(chat)).to.be.at.least(8_000);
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

  describe("a webhook", () => {
    for (const [status, body] of [
      [404, '{"message": "Unknown Webhook", "code": 10015}'],
      [410, "channel_is_archived"],
    ]) {
      it(`that answers ${status} is reported with its reason, is asked again only slowly, and loses nothing`, async () => {
        await lock();
        rig.clock = testClock(1); // The halt must come before the lock is tried again.
        Object.assign(rig.webhook, { status, body });
        const watcher = rig.start("--webhook", rig.webhook.url);
        await until(() => ofType(watcher, "stalled").length === 1);
        await system.zerem.connect(system.guardian).haltAll();
        await until(() => ofType(watcher, "halted").length === 1);
        await until(() => rig.webhook.offered.length === 2);
        expect(rig.webhook.offered.map(({ text }) => text.includes("Lock 1"))).to.deep.equal([true, false]);
        expect((await watcher.stop()).err).to.contain(`HTTP ${status}: ${body}`);

        rig.clock = testClock(10);
        const { code, err } = await rig.start("--once --webhook", rig.webhook.url).done;
        expect([code, err.split("\n").at(-2).includes(body)]).to.deep.equal([1, true]);
        Object.assign(rig.webhook, { status: 200, body: "" });
        await rig.once("--webhook", rig.webhook.url);
        expect(rig.webhook.accepted.map(({ text }) => text).join())
          .to.contain("Lock 1")
          .and.contain("All tokens were halted");
      });
    }

    it("that asks for a wait gets it, in a single run too", async () => {
      await lock();
      Object.assign(rig.webhook, { status: 429, headers: { "retry-after": "8" } });
      const running = rig.once("--webhook", rig.webhook.url);
      await until(() => rig.webhook.offered.length === 1);
      rig.webhook.status = 200;
      await running;
      expect([firstPauseOf(rig.webhook) >= 8_000, rig.webhook.requests.length]).to.deep.equal([true, 2]);
    });

    it("of Discord is asked to confirm that it saved the message, and no other is", async () => {
      for (const path of ["/api/webhooks/1/T0KEN?thread_id=2", "/services/T/B/T0KEN"]) {
        await lock();
        await rig.once("--webhook", new URL(path, rig.webhook.url).href);
      }
      expect(rig.webhook.requests.map(({ url }) => url)).to.deep.equal([
        "/api/webhooks/1/T0KEN?thread_id=2&wait=true",
        "/services/T/B/T0KEN",
      ]);
    });
  });
});

describeVersions("zerem watch: the webhook", (deploySystem) => {
  const rig = useWatching(deploySystem);
  const { system } = rig;

  it("gets a body that suits Slack and Discord, in which a token's name stays text", async () => {
    const { chain, zerem, sender, alice } = system;
    const token = await chain.tokens.standard({ symbol: "@everyone<!c>*a.io\x1b[2J\n" });
    const marked = await chain.tokens.standard({ symbol: "`x`_a.io/\u202e\x1b[m" });
    for (const each of [token, marked]) await zerem.contract.connect(sender).route(each, alice, 1);

    const { out } = await rig.once("--webhook", rig.webhook.url);
    const [{ text, content, ...flags }] = rig.webhook.accepted;
    expect(flags).to.deep.include({ mrkdwn: false, allowed_mentions: { parse: [] } });
    expect(text).to.equal(content).and.contain("?everyone??c??a? (0x").and.contain("?x??a?io????m (0x");
    expect(text.replaceAll("\n", "")).to.match(/^[\w ?.,:()[\]-]+$/);
    expect(out).not.to.contain("\\u");
  });

  it("gets a spray summed up, and a halt in the middle of one at once", async () => {
    const { zerem, token, protocol, thief, guardian } = system;
    rig.clock = testClock(1); // The halt must come within the 30 seconds for which locks are held back.
    await protocol.spray(token, thief, 1_000_000, 150);
    const watcher = rig.start("--webhook", rig.webhook.url);
    await until(() => rig.webhook.accepted.length === 1);
    expect(rig.webhook.accepted[0].text).to.contain(
      `147 more locks were opened (first 4, last 150), for 147 USDC (${token.address}) in all`,
    );

    for (let count = 0; count < 5; count++) await protocol.send(token, thief, 1_000_000);
    await until(() => lockedIds(watcher).length === 155);
    await zerem.connect(guardian).haltAll();
    await until(() => rig.webhook.accepted.length === 2);
    expect(rig.webhook.accepted[1].text).to.contain("2 more locks were opened").and.contain("All tokens were halted");
  });

  it("gets many distinct alerts in messages that Discord takes", async () => {
    rig.clock = testClock(1); // The second message overtakes a first that is slow to go out.
    for (let count = 0; count < 20; count++)
      await system.zerem.contract.connect(system.guardian).halt(system.token, { gasLimit: 100_000 });
    const ids = (await rig.once("--webhook", rig.webhook.url)).lines().map(({ id }) => id);
    const texts = rig.webhook.accepted.map(({ text }) => text);
    expect([texts.length, texts.every((text) => text.length <= 2_000)]).to.deep.equal([2, true]);
    expect(texts.join().match(/(?<=\[)\w+(?=\])/g)).to.deep.equal(ids);
  });

  it("that is down gets the same message later, across a restart", async () => {
    await system.protocol.send(system.token, system.alice, 1_000);
    rig.webhook.status = 503;
    const failed = await rig.start("--once --webhook", rig.webhook.url).done;
    expect([failed.code, lockedIds(failed)]).to.deep.equal([1, [1]]);
    expect(failed.err).to.contain("the state file keeps them").and.not.contain("T0KEN");
    expect(JSON.stringify(rig.state())).not.to.contain("T0KEN");

    const watcher = rig.start("--webhook", rig.webhook.url);
    await rig.rounds();
    rig.webhook.status = 200;
    await until(() => rig.webhook.accepted.length === 1);
    expect(rig.webhook.accepted[0]).to.deep.equal(rig.webhook.offered[0]);
    expect((await watcher.stop()).out).to.equal("");
  });
});
