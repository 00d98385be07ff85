import { writeFileSync } from "node:fs";
import { expect } from "chai";
import { toQuantity } from "ethers";
import { until } from "../support/cli.ts";
import { deployTeller } from "../support/parcels.ts";
import { ofType, useWatching } from "../support/watching.ts";

describe("zerem watch --unlock, with parcels", () => {
  const rig = useWatching(deployTeller);
  const { system } = rig;
  const actions = (run) => ofType(run, "action").map(({ action, lockIds }) => `${action} ${lockIds}`);
  const told = (...texts) => Promise.all(texts.map((text) => system.told(text)));
  const mature = () => system.chain.advanceTime("1d");
  const AMOUNT = 5_000_000n;

  it("delivers a parcel once its lock is released or fully unlocked, and moves nothing before", async () => {
    const { chain, zerem, resolver } = system;
    for (const text of ["one", "two"]) await system.open(text);
    await chain.advanceTime("2h");
    const watcher = rig.start("--unlock");
    await zerem.connect(resolver).proposeRuling("release", [2]);
    await zerem.confirmRuling(1);
    await zerem.executeRuling(1);
    await until(async () => (await system.told("two")) === AMOUNT);
    await rig.rounds();
    expect((await zerem.getLock(1)).balance).to.equal(AMOUNT);

    await mature();
    await until(async () => (await system.told("one")) === AMOUNT);
    await until(() => Object.keys(rig.state().openLocks).length === 0);
    expect(actions(watcher)).to.deep.equal(["deliver 2", "deliver 1"]);
  });

  it("delivers what a stranger has moved into the parcel, even if an earlier release took the lock for paid", async () => {
    await system.open("one");
    await mature();
    await system.zerem.contract.unlockFor(1);
    await rig.once();
    writeFileSync(rig.file("state.json"), JSON.stringify({ ...rig.state(), knowsParcels: undefined, openLocks: {} }));
    expect([actions(await rig.once("--unlock")), await told("one")]).to.deep.equal([["deliver 1"], [AMOUNT]]);
  });

  it("forgets a parcel that someone else delivers from an empty escrow, and logs no failure", async () => {
    await system.open("one");
    await mature();
    await system.zerem.contract.unlockFor(1);
    // The watcher has taken the parcel for deliverable by the time that it asks this.
    let delivery;
    rig.proxy.fault = async ({ method }) => {
      if (method === "eth_getTransactionCount") await (delivery ??= system.zerem.unlock(1));
    };
    const watcher = rig.start("--unlock");
    await until(async () => (await system.told("one")) === AMOUNT);
    await rig.rounds();
    expect(watcher.err).not.to.contain("would not be delivered");
    await system.chain.advanceTime(1);
    await until(() => Object.keys(rig.state().openLocks).length === 0);
  });

  it("delivers no parcel of a forged lock, though the thief has emptied its escrow", async () => {
    await system.open("one");
    const verify = ["--verify", rig.file("judge.mjs", 'export default () => "forged";')];
    await rig.once(verify);
    await mature();
    await system.zerem.contract.unlockFor(1);
    for (let runs = 0; runs < 2; runs++) expect(actions(await rig.once(verify, "--unlock"))).to.deep.equal([]);
  });

  it("reports a failing delivery once, tries it ever more rarely for no gas, and pays other locks meanwhile", async () => {
    const { chain, teller, guardian } = system;
    await system.forge(await system.open("one"));
    await teller.setFailing(true);
    await mature();

    const first = await rig.once("--unlock");
    expect([actions(first), ofType(first, "deliveryFailed").map(({ lockId }) => lockId)]).to.deep.equal([
      ["unlock 2"],
      ["1"],
    ]);
    expect(first.err).to.contain("the parcel of lock 1 would not be delivered, and waits 60 s");
    await chain.advanceTime(60);
    const second = await rig.once("--unlock");
    expect([second.out, second.err.includes("waits 240 s"), await guardian.getNonce()]).to.deep.equal(["", true, 1]);

    await teller.setFailing(false);
    expect(actions(await rig.once("--unlock"))).to.deep.equal([]);
    await chain.advanceTime(240);
    expect([actions(await rig.once("--unlock")), await told("one")]).to.deep.equal([["deliver 1"], [AMOUNT]]);
  });

  it("pays three times at most for a delivery that passes its simulation and then reverts", async () => {
    await system.open("one");
    await system.teller.setFailing(true);
    rig.proxy.fault = ({ method }) => (method === "eth_estimateGas" ? { result: toQuantity(500_000) } : undefined);
    let reports = 0;
    for (let day = 0; day < 4; day++) {
      await mature();
      reports += ofType(await rig.once("--unlock"), "deliveryFailed").length;
    }
    expect([reports, await system.guardian.getNonce()]).to.deep.equal([1, 3]);
  });

  it("goes on to the next parcel if the node lacks the message of one", async () => {
    const { beneficiary } = await system.open("one");
    await system.open("two");
    await mature();
    const isFirst = ({ topics = [] }) => JSON.stringify(topics).includes(beneficiary.slice(2).toLowerCase());
    rig.proxy.fault = ({ method, params }) =>
      method === "eth_getLogs" && isFirst(params[0]) ? { result: [] } : undefined;
    const run = await rig.once("--unlock");
    expect([ofType(run, "deliveryFailed").length, await told("one", "two")]).to.deep.equal([1, [0n, AMOUNT]]);
  });
});
