import { readFileSync, rmSync } from "node:fs";
import { expect } from "chai";
import { NATIVE } from "../../lib/index.ts";
import { watch } from "../../lib/keeper/index.ts";
import { describeVersions, range } from "../support/chain.ts";
import { until, zerem as run } from "../support/cli.ts";
import { testClock } from "../support/clock.ts";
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
    for (let hour = 0; hour < 3; hour++) {
      await chain.advanceTime("1h");
      await rig.once();
      rig.clock.skip(3_600_000);
    }
    const { openLocks, scan } = rig.state();
    expect([Object.keys(openLocks), scan.marks.filter(({ locks }) => locks)]).to.deep.equal([["1"], []]);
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

      rig.clock = testClock(1); // The halt overtakes a stored message that is slow to go out.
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
