import { readFileSync, rmSync } from "node:fs";
import { expect } from "chai";
import { NATIVE } from "../../lib/index.ts";
import { watch } from "../../lib/keeper/index.ts";
import { describeVersions, range } from "../support/chain.ts";
import { until, zerem as run } from "../support/cli.ts";
import { lockedIds, ofType, useWatching } from "../support/watching.ts";

describeVersions("zerem watch: alerts", (deploySystem) => {
  const rig = useWatching(deploySystem);
  const { system } = rig;

  it("announces a lock as a line of JSON, with logs apart, and only once", async () => {
    const { token, protocol, alice } = system;
    await protocol.send(token, alice, 5);
    const { hash, blockNumber } = await (await protocol.send(token, alice, 2_500_000)).wait();

    const first = await rig.once();
    const [alert] = first.lines();
    expect(first.lines()).to.have.length(1);
    expect(alert).to.include({
      type: "locked",
      lockId: "1",
      token: token.address,
      to: alice.address,
      amount: "2500000",
      blockNumber,
      transactionHash: hash,
    });
    expect(alert.message).to.contain(`Lock 1: 2.5 USDC (${token.address}) for ${alice.address}, unlocking from 20`);
    expect(first.err).to.contain("watching");
    expect((await rig.once()).out).to.equal("");

    rmSync(rig.file("state.json"));
    const text = await run(["watch --once --rpc", system.chain.url, "--address", system.zerem]);
    expect(text.out).to.equal(`${alert.message} [${alert.id}]\n`);
  });

  it("announces holds, rulings, changes and roles", async () => {
    const { zerem, token, protocol, alice, bob, resolver } = system;
    const client = zerem.connect(resolver);
    await protocol.send(token, alice, 1_000);
    for (const [action, ...args] of [
      ["halt", token],
      ["haltAll"],
      ["freeze", [1]],
      ["unfreeze", [1]],
      ["resume", token],
      ["resumeAll"],
      ["proposeRuling", "liquidate", [1]],
      ["tighten", token, { lockThreshold: 5n }],
      ["setGuardian", bob, true],
      ["transferResolver", bob],
    ]) {
      await client[action](...args);
    }
    await zerem.confirmRuling(1);
    await zerem.queueGasStipend(20_000);
    await zerem.queueDefaultSchedule({ unlockDelay: "1m" });
    await zerem.transferOwnership(alice);
    await zerem.connect(alice).acceptOwnership();
    await zerem.connect(bob).acceptResolver();

    const alerts = (await rig.once()).lines();
    expect(alerts.map(({ type }) => type).join(" ")).to.equal(
      "locked halted halted frozen unfrozen resumed resumed rulingProposed tightened roleChanged roleChanged rulingConfirmed changeQueued changeQueued roleChanged roleChanged roleChanged",
    );
    expect(alerts[7]).to.deep.include({
      rulingId: "1",
      lockIds: ["1"],
      message: "Ruling 1 was proposed: liquidate lock 1",
    });
    expect(alerts[13].message).to.contain("default schedule of delay 1m");
    expect(new Set(alerts.map(({ id }) => id)).size).to.equal(alerts.length);
  });

  it("announces a budget that is nearly used, and again only after it has recovered", async () => {
    const { chain, token, protocol, alice } = system;
    const lows = async () => ofType(await rig.once(), "budgetLow").map((alert) => alert.token);
    await protocol.spray(token, alice, 950, 2);
    expect(await lows()).to.deep.equal([]);
    await protocol.send(token, alice, 30);
    expect(await lows()).to.deep.equal([token.address]);
    await protocol.send(token, alice, 30);
    expect(await lows()).to.deep.equal([]);

    await chain.advanceTime("1d");
    expect(await lows()).to.deep.equal([]);
    await protocol.spray(NATIVE, await chain.receivers.reverting(), 800, 3);
    await protocol.spray(token, alice, 800, 3);
    expect(await lows()).to.have.members([token.address, NATIVE]);
  });

  it("announces a held lock that nears its deadline, also one from before --from-block", async () => {
    const { chain, zerem, token, protocol, alice, guardian } = system;
    await protocol.spray(token, alice, 1_000, 2);
    await zerem.connect(guardian).freeze([2]);
    await chain.advanceTime("1m");
    const watcher = rig.start("--from-block", await chain.provider.getBlockNumber());
    const warnAt = (await zerem.getLock(2)).holdDeadline - 3n * 86_400n;

    await chain.setTime(warnAt - 1n);
    await rig.rounds();
    expect(watcher.lines()).to.deep.equal([]);
    await chain.setTime(warnAt);
    await until(() => watcher.lines().length === 1);
    await zerem.connect(guardian).haltAll();
    await until(() => watcher.lines().length === 3);
    expect(ofType(await watcher.stop(), "holdEnding").map(({ lockId }) => lockId)).to.deep.equal(["2", "1"]);
    expect((await rig.once()).out).to.equal("");
  });

  it("waits for confirmations", async () => {
    const { chain, token, protocol, alice } = system;
    await protocol.send(token, alice, 1_000);
    await chain.provider.send("anvil_mine", [1]);
    expect(lockedIds(await rig.once("--confirmations 2"))).to.deep.equal([]);
    expect((await rig.once("--confirmations 999")).err).to.contain("waiting for the node");
    await chain.provider.send("anvil_mine", [1]);
    expect(lockedIds(await rig.once("--confirmations 2"))).to.deep.equal([1]);
  });

  it("forgets locks that are finished", async () => {
    const { chain, zerem, token, protocol, alice } = system;
    await protocol.spray(token, alice, 1_000, 20);
    await rig.once();
    expect(Object.keys(rig.state().openLocks)).to.have.length(20);

    await chain.advanceTime("1d");
    await zerem.unlockMany(range(2, 19));
    await chain.provider.send("anvil_mine", [300]);
    await rig.once();
    expect([Object.keys(rig.state().openLocks), rig.state().scan.marks.length]).to.deep.equal([["1"], 1]);
  });

  it("offers an alert again if the library's handler throws", async () => {
    await system.protocol.send(system.token, system.alice, 1_000);
    const seen = [];
    const onAlert = ({ id }) => {
      if (seen.push(id) === 1) throw new Error("not now");
    };
    await watch({ zerem: system.zerem, onAlert, once: true, pollMs: 20 });
    expect(seen).to.deep.equal([seen[0], seen[0]]);
  });

  describe("the webhook", () => {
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

  describe("the state file", () => {
    it("is refused, and left as it is, if it is another deployment's, newer or damaged", async () => {
      await rig.once();
      const state = rig.state();
      for (const [content, cause] of [
        [{ ...state, chainId: "1" }, 'on chain "1", not'],
        [{ ...state, address: system.alice.address }, `is for "${system.alice.address}"`],
        [{ ...state, version: 2 }, "is version 2, and this release reads only 1"],
        [{ ...state, scan: { ...state.scan, marks: 5 } }, "is not a watcher's"],
        [{ version: 1, owner: "0x" }, "is not a watcher's"],
        ['{"version":1,"cha', "it is not JSON"],
      ]) {
        const text = typeof content === "string" ? content : JSON.stringify(content);
        const path = rig.file("state.json", text);
        const { code, err } = await rig.start().done;
        expect([code, readFileSync(path, "utf8")]).to.deep.equal([1, text]);
        expect(err).to.contain(cause);
      }
    });

    it("may be empty at first, but must be writable", async () => {
      rig.file("state.json", "");
      await rig.once();
      expect(rig.state()).to.include({ version: 1, chainId: "31337", address: system.zerem.address });
      expect((await rig.start("--state", rig.file("no/such/folder.json")).done).err).to.contain(
        "cannot write the state file",
      );
    });

    it("of format 1 opens whole", async () => {
      const { chain, token, protocol, alice, zerem } = system;
      await protocol.spray(token, alice, 1_000, 2);
      const { number, hash } = await chain.provider.getBlock("latest");
      await protocol.send(token, alice, 1_000);
      const stored = readFileSync(new URL("state-v1.json", import.meta.url), "utf8");
      const values = { ADDRESS: zerem.address, TOKEN: token.address, HASH: hash, BLOCK: number };
      rig.file(
        "state.json",
        stored.replace(/"(ADDRESS|TOKEN|HASH|BLOCK)"/g, (_, name) => JSON.stringify(values[name])),
      );

      const watcher = await rig.once("--webhook", rig.webhook.url, "--halt-above 100");
      expect(watcher.lines().map(({ type, lockId }) => lockId ?? type)).to.deep.equal(["2", "3", "action", "halted"]);
      expect(rig.webhook.accepted.map(({ text }) => text).join()).to.match(/^Being sent,.*7 more locks were opened/s);
      expect(rig.state().openLocks).to.deep.equal({ ...JSON.parse(stored).openLocks, 3: {} });
    });
  });

  it("refuses flags that would do nothing, or that it cannot read", async () => {
    for (const [options, cause] of [
      ["--min-amount 5", "--min-amount needs --unlock"],
      ["--halt-above 1,000", "--halt-above must be an amount"],
      ["--halt-above USDC=5", "a token of --halt-above must be an address"],
      ["--webhook example", "the URL of the webhook must begin with http"],
      [["--address", system.alice], "there is no contract"],
    ]) {
      const { code, err } = await rig.start(options).done;
      expect(code).to.equal(1);
      expect(err).to.contain(cause);
    }
  });
});
