import { expect } from "chai";
import { toQuantity } from "ethers";
import { watch } from "../../lib/keeper/index.ts";
import { ZeremInputError } from "../../lib/index.ts";
import { range, rejection } from "../support/chain.ts";
import { startZerem, until } from "../support/cli.ts";
import { ofType, useWatching } from "../support/watching.ts";

describe("zerem watch --verify, with a module", () => {
  const rig = useWatching();
  const { system } = rig;
  const rpc = (method, ...params) => system.chain.provider.send(method, params);
  const pay = (who, amount, count = 1) =>
    system.protocol.spray(system.token, system[who], amount, count, { gasLimit: 200_000 + 120_000 * count });
  const asResolver = () => system.zerem.connect(system.resolver);
  const isHalted = () => system.zerem.contract.isHaltedAll();
  const statuses = async () => (await system.zerem.listLocks()).map(({ status }) => status);
  const sentCount = () => system.guardian.getNonce();
  const pending = async () => Object.values(Object.values((await rpc("txpool_content")).pending)[0] ?? {});
  const selectorOf = (name) => system.zerem.contract.interface.getFunction(name).selector;
  const heard = () => rig.webhook.accepted.map(({ text, payload }) => text ?? payload.custom_details.text).join("\n");
  const pager = () => `--channel pagerduty=${rig.webhook.url}?routing_key=key`;
  const verdictsIn = (run, type) => ofType(run, type).map(({ lockId, verdict }) => [lockId, verdict]);
  const hang = () => new Promise(() => {});

  /** Alice's payouts are genuine, the thief's are forged, and Bob's cannot be told. */
  const byRecipient = ({ to }) => {
    if (to === system.alice.address) return { verdict: "genuine", reason: "she is owed it" };
    return to === system.thief.address ? { verdict: "forged", reason: "he is owed nothing" } : "unverified";
  };
  let verify, halting;
  beforeEach(() => {
    globalThis.judgePayout = byRecipient;
    verify = ["--verify", rig.file("judge.mjs", "export default (payout) => globalThis.judgePayout(payout);")];
    halting = [...verify, "--halt-forged"];
  });
  after(() => delete globalThis.judgePayout);

  describe("alerts", () => {
    it("raises forged for instant payouts and locks, gives each lock its verdict, and sends nothing", async () => {
      const { hash, blockNumber } = await pay("thief", 1).then((sent) => sent.wait?.() ?? sent);
      for (const who of ["alice", "thief", "bob"]) await pay(who, 5_000);
      const run = await rig.once(verify);

      const [instant, lock] = ofType(run, "forged");
      const common = { verdict: "forged", reason: "he is owed nothing", token: system.token.address };
      expect(instant).to.include({
        ...common,
        to: system.thief.address,
        amount: "1",
        transactionHash: hash,
        blockNumber,
      });
      expect([instant.lockId, lock.lockId, lock.amount]).to.deep.equal([undefined, "2", "5000"]);
      expect(verdictsIn(run, "locked")).to.have.deep.members([
        ["1", "genuine"],
        ["2", "forged"],
        ["3", "unverified"],
      ]);
      expect([await sentCount(), (await rig.once(verify)).out]).to.deep.equal([0, ""]);
    });

    it("pages for no genuine lock, by a pager or by the count of alerts", async () => {
      const watcher = rig.start(verify, pager(), "--metrics 0");
      await pay("alice", 5_000);
      await pay("bob", 5_000);
      await until(() => ofType(watcher, "locked").length === 2 && heard().includes("Lock 2"));

      const [, address] = /metrics on (\S+)/.exec(watcher.err);
      const metrics = await (await fetch(`http://${address}/metrics`)).text();
      expect(metrics).to.contain('zerem_alerts_total{type="locked"} 1\n').and.contain("zerem_genuine_locks_total 1\n");
      await watcher.stop();
      expect(heard()).not.to.contain("Lock 1");
    });

    it("sums up a flood of forged instant payouts for a channel", async () => {
      await pay("thief", 1, 60);
      const run = await rig.once(verify, "--webhook", rig.webhook.url);
      expect(ofType(run, "forged")).to.have.length(60);
      expect(heard()).to.contain("57 more payouts are forged, for 0.000057 USDC");
    });

    it("announces a lock though the module hangs, and is unwell", async () => {
      globalThis.judgePayout = hang;
      const watcher = rig.start(halting);
      await rig.rounds();
      await pay("thief", 5_000);
      await until(() => (rig.clock.skip(5_000), ofType(watcher, "locked").length && ofType(watcher, "stalled").length));
      await watcher.stop();
      expect([verdictsIn(watcher, "locked"), await sentCount()]).to.deep.equal([[["1", "unverified"]], 0]);
    });

    for (const [next, verdict] of [
      ["with", "genuine"],
      ["without", undefined],
    ]) {
      it(`keeps a lock that waits for its verdict for the next run, ${next} --verify`, async () => {
        globalThis.judgePayout = hang;
        await pay("alice", 5_000);
        const watcher = startZerem(rig.command(verify));
        await until(() => watcher.err.includes("watching") && rig.state().verifying?.waiting.length === 1);
        expect(ofType(await watcher.stop(), "locked")).to.deep.equal([]);

        globalThis.judgePayout = byRecipient;
        expect(verdictsIn(await rig.once(verdict ? verify : []), "locked")).to.deep.equal([["1", verdict]]);
        expect("verifying" in rig.state()).to.equal(next === "with");
      });
    }

    it("pages once more before a lock pays, unless it is genuine or held", async () => {
      for (const who of ["alice", "bob", "bob"]) await pay(who, 5_000);
      await asResolver().freeze([3n]);
      const remindersAfter = async (time) => {
        await system.chain.advanceTime(time);
        return verdictsIn(await rig.once(verify), "paysSoon");
      };
      expect(await remindersAfter("1s")).to.deep.equal([]);
      expect(await remindersAfter("40m")).to.deep.equal([["2", "unverified"]]);
      await asResolver().unfreeze([3n]);
      expect(await remindersAfter("1m")).to.deep.equal([["3", "unverified"]]);
    });

    it("lets the keeper pay every lock but a forged one, and forgets those that are paid", async () => {
      for (const who of ["alice", "thief", "bob"]) await pay(who, 5_000);
      await system.chain.advanceTime("1d");
      await rig.once(verify, "--unlock");
      expect(await statuses()).to.deep.equal(["paid", "unlocked", "paid"]);
      await rig.once(verify, "--unlock");
      expect(rig.state().verifying.locks).to.have.keys("2");
    });
  });

  describe("--halt-forged", () => {
    it("halts all at the least forged payout, then freezes forged locks alone, later ones too", async () => {
      const watcher = rig.start(halting);
      for (const who of ["alice", "bob"]) await pay(who, 5_000);
      await until(() => ofType(watcher, "locked").length === 2);
      expect(await sentCount()).to.equal(0);

      await pay("thief", 1);
      await until(isHalted);
      await pay("thief", 1, 20);
      await until(() => ofType(watcher, "frozen").length === 20);
      await watcher.stop();
      await rig.once(halting);
      expect(await statuses()).to.deep.equal(["halted", "halted", ...range(0, 20).map(() => "frozen")]);
      expect([ofType(watcher, "action").map(({ action }) => action), await sentCount()]).to.deep.equal([
        ["halt", "freeze"],
        2,
      ]);
    });

    it("undoes no resume or unfreeze, and halts again for a new forged payout", async () => {
      await pay("thief", 5_000);
      await rig.once(halting);
      await pay("thief", 5_000);
      await asResolver().freeze([2n]);
      await asResolver().unfreeze([1n, 2n]);
      await asResolver().resumeAll();
      await rig.once(halting);
      expect([await statuses(), await sentCount()]).to.deep.equal([["waiting", "waiting"], 2]);

      await pay("thief", 1);
      await rig.once(halting);
      expect([await statuses(), await sentCount()]).to.deep.equal([["halted", "halted"], 3]);
    });

    it("halts for a forged payout in the very block of a resume", async () => {
      await asResolver().haltAll();
      await rig.once(halting);
      await rpc("evm_setAutomine", false);
      await system.zerem.contract.connect(system.resolver).resumeAll({ gasLimit: 100_000 });
      await pay("thief", 1);
      await rpc("evm_mine");
      await rpc("evm_setAutomine", true);
      expect(await isHalted()).to.equal(false);
      await rig.once(halting);
      expect(await isHalted()).to.equal(true);
    });

    it("sends a halt and a freeze again that a reorg removed", async () => {
      await pay("thief", 5_000);
      const fork = await system.chain.snapshot();
      await rig.once(halting);
      await fork.restore();
      await rpc("anvil_mine", 3);
      await rig.once(halting);
      expect([await isHalted(), await statuses()]).to.deep.equal([true, ["frozen"]]);
    });

    it("does not freeze the genuine lock that a reorg gives a forged one's id", async () => {
      const fork = await system.chain.snapshot();
      await pay("thief", 5_000);
      await rig.once(halting, "--dry-run");
      await fork.restore();
      await rpc("anvil_mine", 3);
      await pay("thief", 6_000);
      globalThis.judgePayout = () => "genuine";
      expect(verdictsIn(await rig.once(halting), "locked")).to.deep.equal([["1", "genuine"]]);
      expect(await system.zerem.listLocks({ status: "frozen" })).to.deep.equal([]);
    });

    it("neither halts nor pages for a past that is over, and does for a theft while it was down", async () => {
      await pay("thief", 5_000);
      await system.chain.advanceTime("2d");
      await pay("thief", 1);
      await asResolver().haltAll();
      await asResolver().resumeAll();
      const first = await rig.once(halting, pager());
      expect(ofType(first, "forged").map(({ over }) => over)).to.deep.equal([true, true]);
      expect([heard(), await sentCount()]).to.deep.equal(["", 0]);

      await pay("thief", 1);
      await system.chain.advanceTime("2d");
      await rig.once(halting, pager());
      expect([heard().includes("is forged"), await isHalted()]).to.deep.equal([true, true]);
    });

    it("holds a forged lock that has unlocked unnoticed and is not paid yet, as long as a hold can", async () => {
      await pay("thief", 5_000);
      await system.chain.setTime((await system.zerem.getLock(1)).holdDeadline);
      await pay("thief", 5_000, 2);
      await system.chain.advanceTime("3d");
      await system.zerem.contract.connect(system.alice).unlockFor(2);
      const run = await rig.once(halting);
      expect(ofType(run, "forged").map(({ over }) => over)).to.deep.equal([true, true, undefined]);
      expect([await isHalted(), await statuses()]).to.deep.equal([true, ["unlocked", "paid", "frozen"]]);
    });

    it("takes up a theft that runs without it had only announced", async () => {
      await pay("thief", 5_000);
      await rig.once();
      expect(verdictsIn(await rig.once(verify), "forged")).to.deep.equal([["1", "forged"]]);
      await rig.once(halting);
      expect([await isHalted(), await statuses()]).to.deep.equal([true, ["frozen"]]);
    });

    it("waits for the confirmations that it was given", async () => {
      await rpc("anvil_mine", 2);
      await pay("thief", 1);
      expect((await rig.once(halting, "--confirmations 2")).out).to.equal("");
      await rpc("anvil_mine", 2);
      await rig.once(halting, "--confirmations 2");
      expect(await isHalted()).to.equal(true);
    });

    it("says that a freeze is stuck, and lets a halt take its place", async () => {
      await pay("thief", 5_000);
      await asResolver().haltAll();
      await rpc("evm_setAutomine", false);
      const watcher = rig.start(halting, "--replace-after 1");
      await until(() => watcher.out.includes("The freeze of lock 1 is stuck"));

      // The price of gas leaps past the freeze's bid, so the block takes the resume and the theft alone.
      const fees = { gasLimit: 200_000, maxFeePerGas: 500n * 10n ** 9n, maxPriorityFeePerGas: 1 };
      await rpc("anvil_setNextBlockBaseFeePerGas", toQuantity(200n * 10n ** 9n));
      await system.zerem.contract.connect(system.resolver).resumeAll(fees);
      await system.protocol.send(system.token, system.thief, 1, fees);
      await rpc("evm_mine");
      await until(async () => (await pending())[0]?.input === selectorOf("haltAll"));
      await watcher.stop();
      await rpc("evm_mine");
      expect([await isHalted(), await sentCount()]).to.deep.equal([true, 1]);
    });

    it("only reports in a dry run, which needs no key", async () => {
      await pay("thief", 5_000);
      const run = await startZerem(rig.command(halting, "--once --dry-run"), {}, false, rig.clock).done;
      const actions = ofType(run, "action").map(({ action, dryRun }) => [action, dryRun]);
      expect([actions, await isHalted()]).to.deep.equal([
        [
          ["halt", true],
          ["freeze", true],
        ],
        false,
      ]);
    });

    it("is refused without something to verify by", async () => {
      expect((await rig.start("--halt-forged").done).err).to.equal("zerem: --halt-forged needs --verify\n");
      await rejection(watch({ zerem: system.zerem, haltForged: true, onAlert() {} }), ZeremInputError, "needs verify");
    });

    it("works from the library, with a function", async () => {
      await pay("thief", 5_000);
      const zerem = system.zerem.connect(system.guardian);
      await watch({ zerem, verify: byRecipient, haltForged: true, once: true, clock: rig.clock, onAlert() {} });
      expect([await isHalted(), await statuses()]).to.deep.equal([true, ["frozen"]]);
    });
  });
});
