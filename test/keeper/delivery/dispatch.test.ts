import { expect } from "chai";
import { ADDRESS, halted, stalled, textOf, useDelivery } from "./rig.ts";

const MINUTE = 60_000;

describe("delivering alerts", () => {
  const rig = useDelivery();
  const types = () => rig.alerts.map(({ type }) => type);
  const gapsOf = ({ times }) => times.slice(1).map((time, index) => time - times[index]);
  const actionsOf = ({ accepted }) => accepted.map(({ event_action }) => event_action);
  const refusing = (words, status) => (body) => (textOf(body).includes(words) ? { status } : undefined);

  it("sums up locks that are over as such, and as no more than info", async () => {
    const pager = await rig.service("pagerduty", "info");
    const dispatch = rig.start([pager]);
    for (const lockId of "12345") dispatch.raise({ key: lockId, type: "locked", message: "Lock", lockId, over: true });
    await rig.pass(0);
    expect(pager.text()).to.contain("\n(over) 2 more locks were opened (first 4, last 5)");
    expect(pager.accepted[0].payload.severity).to.equal("info");
  });

  describe("to a channel that rejects them", () => {
    for (const status of [302, 401, 403, 404, 410]) {
      it(`goes on after one ${status}, and tells the others of both`, async () => {
        const [pager, chat] = [await rig.service("pagerduty"), await rig.service("slack")];
        pager.answer = () => (pager.offered.length === 0 ? { status } : undefined);
        const dispatch = rig.start([pager, chat]);
        dispatch.raise(halted("Halt"));
        await rig.pass(5_000);
        expect(dispatch.problem).to.equal("channel pagerduty 1 is not taking alerts");

        await rig.pass(MINUTE);
        expect([pager.accepted, dispatch.problem]).to.deep.equal([[pager.offered[0]], undefined]);
        expect(types()).to.deep.equal(["halted", "stalled", "recovered"]);
        expect(chat.text()).to.match(/Halt.*pagerduty 1 rejects alerts.*This is over/s);
      });
    }

    it("tries slowly, but within a minute while a critical alert waits", async () => {
      const chat = await rig.service("slack");
      chat.answer = () => ({ status: 403 });
      const dispatch = rig.start([chat]);
      dispatch.raise({ key: "1", type: "resumed", message: "Resumed" });
      await rig.pass(60 * MINUTE);
      expect(chat.offered.length).to.be.within(10, 20);

      chat.times.length = 0;
      dispatch.raise(halted("Halt"));
      await rig.pass(10 * MINUTE);
      expect(chat.times.length).to.be.within(10, 25);
      expect(Math.max(...gapsOf(chat))).to.be.at.most(50_000);

      chat.answer = () => undefined;
      await rig.pass(MINUTE);
      expect(chat.text()).to.contain("Halt").and.contain("Resumed");
    });

    it("stays unhealthy after a restart, until a post is accepted", async () => {
      const chat = await rig.service("slack");
      chat.answer = () => ({ status: 404 });
      const first = rig.start([chat]);
      first.raise(halted("Halt"));
      await rig.pass(1_000);
      await first.kill();

      chat.answer = () => undefined;
      const second = rig.start([chat]);
      expect(second.problem).to.contain("not taking alerts");
      await rig.pass(1_000);
      expect([second.problem, types()]).to.deep.equal([undefined, ["halted", "stalled", "recovered"]]);
    });

    it("keeps 500 messages, the critical ones first, and says what it dropped", async () => {
      const chat = await rig.service("slack");
      chat.answer = () => ({ status: 404 });
      const dispatch = rig.start([chat], { save: async () => undefined });
      dispatch.raise(halted("Halt"));
      await rig.pass(1_000);
      for (let count = 0; count < 520; count++) {
        dispatch.raise({ key: String(count), type: "resumed", message: `Resume ${count} ${"x".repeat(1_000)}` });
      }
      await rig.pass(2 * MINUTE);
      expect(chat.offered.length).to.be.below(12);

      chat.answer = () => undefined;
      await rig.pass(15 * MINUTE);
      const delivered = chat.text().match(/Resume \d+/g);
      const logged = rig.log.filter((line) => line.startsWith("dropped")).map((line) => /Resume \d+/.exec(line)[0]);
      expect([delivered.length, new Set([...delivered, ...logged]).size]).to.deep.equal([499, 520]);
      expect(chat.text()).to.contain("Halt").and.contain("21 lines of alerts were dropped");
    });
  });

  describe("when a service will not take one message", () => {
    for (const status of [400, 403, 413, 500]) {
      it(`and answers ${status}, its other lines, a brief form and later alerts all get through`, async () => {
        const chat = await rig.service("slack");
        chat.answer = refusing("Poison", status);
        const dispatch = rig.start([chat]);
        for (const name of ["Before", "Poison", "After"]) dispatch.raise(halted(name));
        await rig.pass(5 * MINUTE);
        expect(chat.text()).to.contain("Before").and.contain("After");
        expect(chat.text()).to.contain(`could not be posted in full; see the watcher's output [${rig.alerts[1].id}]`);
        expect(dispatch.problem).to.contain("not taking alerts");

        dispatch.raise(halted("Later"));
        await rig.pass(2_000);
        expect(chat.text()).to.contain("Later");
        await dispatch.kill();

        chat.answer = () => undefined;
        const next = rig.start([chat]);
        await rig.pass(5_000);
        expect([chat.text().includes("Poison"), next.problem]).to.deep.equal([true, undefined]);
      });
    }

    it("is healthy again an hour after it took the brief form", async () => {
      const chat = await rig.service("slack");
      chat.answer = refusing("Poison", 400);
      const dispatch = rig.start([chat]);
      dispatch.raise(halted("Poison"));
      await rig.pass(70 * MINUTE);
      expect([chat.accepted.length, dispatch.problem, dispatch.channelsWaiting]).to.deep.equal([1, undefined, 0]);
      expect(rig.log.at(-1)).to.match(/only the brief form.*Poison/);
    });

    it("keeps it for good if no form is taken, and it blocks nothing after a restart", async () => {
      const chat = await rig.service("slack");
      const first = rig.start([chat]);
      chat.answer = (body) => refusing(rig.alerts[0].id, 400)(body);
      first.raise(halted("Poison"));
      await rig.pass(70 * MINUTE);
      await first.kill();

      rig.start([chat]).raise(halted("Later"));
      await rig.pass(2_000);
      expect([chat.text().includes("Later"), rig.disk.includes("Poison")]).to.deep.equal([true, true]);
    });

    it("single runs, one after another, find the line that a firewall forbids", async () => {
      const chat = await rig.service("slack");
      chat.answer = refusing("Poison", 403);
      for (const names of [["Poison", "After"], []]) {
        const dispatch = rig.start([chat], { once: true });
        for (const name of names) dispatch.raise(halted(name));
        expect((await dispatch.end().catch((error) => error)).message).to.contain("HTTP 403");
        await rig.pass(MINUTE);
      }
      expect(chat.text()).to.contain("After").and.contain("could not be posted in full");
    });

    it("a single run delivers the rest, and fails", async () => {
      const chat = await rig.service("slack");
      chat.answer = refusing("Poison", 400);
      const dispatch = rig.start([chat], { once: true, stateFile: "state.json" });
      for (const name of ["Poison", "After"]) dispatch.raise(halted(name));
      const error = await dispatch.end().catch((thrown) => thrown);
      expect(error.message).to.contain("rejects alerts (HTTP 400); the state file keeps them");
      expect(chat.text()).to.contain("After").and.contain("could not be posted in full");
    });
  });

  describe("waits for nothing:", () => {
    it("not for a post that hangs", async () => {
      const chat = await rig.service("slack");
      chat.answer = ({ text }) => (text.includes("First") ? "hang" : undefined);
      const dispatch = rig.start([chat]);
      dispatch.raise(halted("First"));
      await rig.pass(100);
      dispatch.raise(halted("Second"));
      await rig.pass(4_000);
      expect([chat.text().includes("Second"), dispatch.problem]).to.deep.equal([
        true,
        "channel slack 1 is not taking alerts",
      ]);
      chat.release();
      await rig.pass(100);
      expect(dispatch.problem).to.equal(undefined);
    });

    for (const [what, fail] of [
      ["throws", () => Promise.reject(new Error("no"))],
      ["hangs", () => new Promise(() => undefined)],
    ]) {
      it(`not for an onAlert that ${what}, which gets the alert again`, async () => {
        const chat = await rig.service("slack");
        let isBroken = true;
        const onAlert = (alert) => (isBroken && alert.message === "First" ? fail() : void rig.alerts.push(alert));
        const dispatch = rig.start([chat], { onAlert });
        for (const name of ["First", "Second"]) dispatch.raise(halted(name));
        await rig.pass(4_000);
        expect([rig.alerts.length, chat.accepted.length]).to.deep.equal([1, 1]);
        expect(dispatch.problem).to.equal("onAlert is not taking alerts");
        expect(JSON.parse(rig.disk).undelivered.map(({ message }) => message)).to.deep.equal(["First"]);

        isBroken = false;
        await rig.pass(MINUTE);
        expect(rig.alerts.map(({ message }) => message)).to.deep.equal(["Second", "First"]);
        expect([dispatch.problem, JSON.parse(rig.disk).undelivered]).to.deep.equal([undefined, []]);
      });

      it(`not for a disk that ${what}`, async () => {
        const chat = await rig.service("slack");
        rig.start([chat], { save: fail }).raise(halted("Halt"));
        await rig.pass(3_000);
        expect([rig.alerts.length, chat.accepted.length]).to.deep.equal([1, 1]);
      });

      it(`and a single run fails if onAlert ${what}`, async () => {
        const dispatch = rig.start([], { onAlert: fail, once: true });
        dispatch.raise(halted("Halt"));
        expect((await dispatch.end().catch((error) => error)).message).to.match(/^no$|did not return/);
      });
    }

    it("but is unhealthy until a full disk has room", async () => {
      let isFull = true;
      const dispatch = rig.start([], { save: async () => (isFull ? Promise.reject(new Error("ENOSPC")) : undefined) });
      await rig.pass(1_000);
      expect(dispatch.problem).to.equal("the state file cannot be written");
      isFull = false;
      await rig.pass(6_000);
      expect(dispatch.problem).to.equal(undefined);
    });

    it("not for the end of a single run, and not for a poll", async () => {
      const chat = await rig.service("slack");
      const dispatch = rig.start([chat], { once: true });
      await rig.pass(1_000);
      for (const name of ["First", "Second"]) dispatch.raise(halted(name));
      await rig.pass(0);
      expect(chat.accepted.map(({ text }) => text.split("\n").length)).to.deep.equal([3]);
    });
  });

  describe("after the channels have changed", () => {
    async function leaveBacklog(services, options = {}) {
      const dispatch = rig.start(services, options);
      dispatch.raise(halted("Halt"));
      dispatch.raise({ key: "1", type: "resumed", message: "Resumed" });
      await rig.pass(1_000);
      await dispatch.kill();
    }
    const deadService = async (kind) => Object.assign(await rig.service(kind), { answer: () => ({ status: 404 }) });

    for (const kind of ["slack", "telegram"]) {
      it(`a dead webhook's alerts go to the ${kind} channel that replaces it`, async () => {
        await leaveBacklog([], { webhook: (await deadService("slack")).channel.url });
        const next = await rig.service(kind);
        const dispatch = rig.start([next]);
        await rig.pass(5_000);
        expect(next.text()).to.match(/Halt.*Resumed/s);
        expect([dispatch.problem, types().at(-1)]).to.deep.equal([undefined, "recovered"]);
        expect(rig.disk).not.to.match(/Halt|S3CRET/);
      });
    }

    it("a channel that has moved in the list keeps its own", async () => {
      const [dead, sound] = [await deadService("slack"), await rig.service("slack")];
      await leaveBacklog([dead, sound]);
      dead.answer = () => undefined;
      rig.start([sound, dead]);
      await rig.pass(5_000);
      expect([dead, sound].map((service) => service.text().match(/Halt/g)?.length)).to.deep.equal([1, 1]);
    });

    it("they wait while there is no channel, and those that no channel wants are logged", async () => {
      await leaveBacklog([await deadService("discord")]);
      await rig.start([]).end();
      expect(rig.log.at(-1)).to.contain("2 lines of alerts wait in the state file");

      const pager = await rig.service("pagerduty");
      await rig.start([pager], { once: true }).end();
      expect(pager.text()).to.contain("Halt").and.not.contain("Resumed");
      expect(rig.log.at(-1)).to.contain("no channel takes this alert's severity: Resumed");
    });

    it("a pager that gets a chat's old conditions resolves only those that are over", async () => {
      const first = rig.start([await deadService("slack")]);
      first.note("view", stalled("1"));
      first.note("view", false);
      first.note("view", stalled("2"));
      first.note("logs", stalled("3"));
      first.note("logs", false);
      await rig.pass(1_000);
      await first.kill();

      const pager = await rig.service("pagerduty");
      rig.start([pager]);
      await rig.pass(MINUTE);
      const lastActionFor = (words) => {
        const { dedup_key } = pager.accepted.find((body) => textOf(body).includes(words));
        return pager.accepted.findLast((body) => body.dedup_key === dedup_key).event_action;
      };
      expect(["Stall 2", "Stall 3"].map(lastActionFor)).to.deep.equal(["trigger", "resolve"]);
    });

    it("an earlier release's half-sent message is repeated as it was, or handed on", async () => {
      const sending = (name) => ({
        id: name,
        text: `Zerem ${ADDRESS} on chain 1\n${name} [00ff]`,
        severity: "critical",
      });
      const outbox = (name) => ({
        lines: [{ id: "11", type: "halted", message: `After ${name}` }],
        sending: sending(name),
      });
      const outboxes = { "slack 1": outbox("Kept") };
      rig.disk = JSON.stringify({ ...JSON.parse(rig.disk), outbox: outbox("Moved"), outboxes });
      const chat = await rig.service("slack");
      await rig.start([chat], { once: true }).end();
      expect(chat.accepted[0]).to.include({ id: "Kept", text: sending("Kept").text });
      expect(chat.text()).to.match(/After Kept \[11\]\nMoved \[00ff\]\nAfter Moved/);
    });
  });

  describe("about a condition", () => {
    it("has one key for each subject, and a resolve each time that it passes, across restarts", async () => {
      const [pager, chat] = [await rig.service("pagerduty"), await rig.service("slack", "critical")];
      for (const draft of [stalled("1"), false, stalled("2"), stalled("2"), false, false, stalled("3"), false]) {
        const dispatch = rig.start([pager, chat], { once: true });
        dispatch.note("view", draft);
        await dispatch.end();
      }
      expect(actionsOf(pager).join()).to.equal("trigger,resolve,trigger,resolve,trigger,resolve");
      expect(new Set(pager.accepted.map(({ dedup_key }) => dedup_key)).size).to.equal(1);
      expect(types().join()).to.equal("stalled,recovered,stalled,recovered,stalled,recovered");
      expect(rig.alerts[1].stalledId).to.equal(rig.alerts[0].id);
      expect(chat.text().match(/This is over: Stall \d/g)).to.have.length(3);
    });

    it("is an incident apart from other alerts, and only a pager hears that low gas has passed", async () => {
      const [pager, chat] = [await rig.service("pagerduty", "warning"), await rig.service("slack")];
      const dispatch = rig.start([pager, chat]);
      dispatch.raise(halted("Halt"));
      dispatch.note("gas:0x1", { key: "1", type: "gasLow", message: "Low" });
      dispatch.note("view", stalled("1"));
      await rig.pass(5_000);
      dispatch.note("gas:0x1", false);
      await rig.pass(5_000);

      const low = pager.accepted.find((body) => textOf(body).includes("Low"));
      expect(new Set(pager.accepted.map(({ dedup_key }) => dedup_key)).size).to.equal(3);
      expect(pager.accepted[3]).to.include({ event_action: "resolve", dedup_key: low.dedup_key });
      expect([chat.accepted.length, rig.alerts.length]).to.deep.equal([1, 3]);
    });

    for (const kind of ["pagerduty", "slack"]) {
      it(`never tells ${kind} of the end before the start, and holds no other alert up for that`, async () => {
        const service = await rig.service(kind);
        service.answer = refusing("\nStall 1", 503);
        const dispatch = rig.start([service]);
        dispatch.note("view", stalled("1"));
        await rig.pass(2_000);
        dispatch.note("view", false);
        dispatch.raise(halted("Halt"));
        await rig.pass(2_000);
        expect(service.accepted.map((body) => textOf(body).split("\n")[1].slice(0, 4))).to.deep.equal(["Halt"]);

        service.answer = () => undefined;
        await rig.pass(MINUTE);
        const isEnd = (body) => body.event_action === "resolve" || textOf(body).includes("This is over");
        expect(service.accepted.findIndex(isEnd)).to.be.above(1);
      });
    }

    for (const [what, answer] of [
      ["failed", { status: 503 }],
      ["hangs", "hang"],
    ]) {
      it(`lets no resolve that ${what} close a later trigger`, async () => {
        const pager = await rig.service("pagerduty");
        pager.answer = ({ event_action }) => (event_action === "resolve" ? answer : undefined);
        const dispatch = rig.start([pager]);
        for (const draft of [stalled("1"), false, stalled("2")]) {
          dispatch.note("view", draft);
          await rig.pass(2_000);
        }
        expect(pager.text().includes("Stall 2")).to.equal(answer !== "hang");
        pager.answer = () => undefined;
        pager.release();
        await rig.pass(10 * MINUTE);
        expect([textOf(pager.offered.at(-1)).includes("Stall 2"), dispatch.channelsWaiting]).to.deep.equal([true, 0]);
      });
    }
  });

  describe("as each service documents it", () => {
    async function post(kind, message, answer = () => undefined) {
      const service = Object.assign(await rig.service(kind), { answer });
      const dispatch = rig.start([service]);
      dispatch.raise(halted(message));
      await rig.pass(100);
      return Object.assign(service, { dispatch });
    }

    for (const [kind, most] of Object.entries({ slack: 60, discord: 30, telegram: 20, pagerduty: 120 })) {
      it(`posts to ${kind} at most ${most} times a minute`, async () => {
        const service = await rig.service(kind);
        const dispatch = rig.start([service]);
        for (let count = 0; count < 5; count++) dispatch.raise(halted(String(count).repeat(1_500)));
        await rig.pass(MINUTE);
        expect(service.accepted).to.have.length(5);
        expect(Math.min(...gapsOf(service))).to.be.at.least(MINUTE / most);
      });
    }

    for (const [kind, answer, ms] of [
      ["slack", { headers: { "retry-after": "150" } }, 150_000],
      ["slack", { headers: { "retry-after": "86400" } }, 600_000],
      ["discord", { body: '{"retry_after": 4.75, "global": false}' }, 4_750],
      ["discord", { body: '{"retry_after": 4.75}', headers: { "retry-after": "4750" } }, 4_750],
      ["telegram", { body: '{"ok":false,"error_code":429,"parameters":{"retry_after":95}}' }, 95_000],
    ]) {
      it(`waits ${ms} ms for ${kind}'s ${JSON.stringify(answer)}`, async () => {
        const service = await post(kind, "Halt", () => ({ status: 429, ...answer }));
        service.answer = () => undefined;
        service.dispatch.raise(halted("Later"));
        await rig.pass(11 * MINUTE);
        expect([gapsOf(service)[0], service.accepted.length]).to.deep.equal([ms, 2]);
      });
    }

    for (const [kind, body] of [
      ["slack", "<!doctype html><title>Sign in</title>"],
      ["pagerduty", "Welcome to the guest network"],
      ["pagerduty", '{"status":"invalid event"}'],
      ["telegram", '{"ok":false,"error_code":403,"description":"Forbidden"}'],
    ]) {
      it(`does not take a 200 with ${body} for ${kind}'s consent`, async () => {
        const service = await post(kind, "Halt", () => ({ status: 200, body }));
        expect(service.dispatch.problem).to.contain("not taking alerts");
        service.answer = () => undefined;
        await rig.pass(MINUTE);
        expect(service.text()).to.contain("Halt");
      });
    }

    for (const [kind, status, body] of [
      ["slack", 200, "ok"],
      ["discord", 200, '{"id":"1","type":0,"content":"Halt"}'],
      ["pagerduty", 202, '{"status":"success","message":"Event processed","dedup_key":"1"}'],
      ["telegram", 200, '{"ok":true,"result":{"message_id":1}}'],
    ]) {
      it(`takes ${kind}'s own ${status} for its consent`, async () => {
        const { dispatch } = await post(kind, "Halt", () => ({ status, body }));
        expect([dispatch.problem, dispatch.channelsWaiting]).to.deep.equal([undefined, 0]);
      });
    }

    it("follows a Telegram group that has become a supergroup", async () => {
      const body = '{"ok":false,"error_code":400,"parameters":{"migrate_to_chat_id":-1001234567890}}';
      const chat = await post("telegram", "Halt", ({ chat_id }) => chat_id === "-100" && { status: 400, body });
      expect(chat.accepted.map(({ chat_id }) => chat_id)).to.deep.equal(["-1001234567890"]);
    });

    it("keeps text as text in Slack and Discord", async () => {
      const [{ text, content, flags }] = (await post("slack", "<!channel> & [a](b) ||c||")).accepted;
      expect(text).to.contain("&lt;!channel&gt; &amp; [a](b) ||c||");
      expect([content.includes("\\<!channel> & [a]\\(b) \\|\\|c\\|\\|"), flags]).to.deep.equal([true, 4]);
    });

    for (const [kind, limit, fieldOf] of [
      ["discord", 2_000, (body) => body.content],
      ["telegram", 4_096, (body) => body.text],
      ["pagerduty", 1_024, (body) => body.payload.summary],
    ]) {
      it(`cuts one long line to ${limit} bytes for ${kind}, and keeps its id`, async () => {
        const field = fieldOf((await post(kind, "é🔥".repeat(2_000))).accepted[0]);
        expect(Buffer.byteLength(field)).to.be.within(limit - 3, limit);
        expect([field.isWellFormed(), field.endsWith(`[${rig.alerts[0].id}]`)]).to.deep.equal([true, true]);
      });
    }
  });
});
