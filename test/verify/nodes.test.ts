import { expect } from "chai";
import { toBeHex, toQuantity } from "ethers";
import { toCheck } from "../../lib/verify/index.ts";
import { TOKEN_THERE } from "../support/bridging.ts";
import { startProxy } from "../support/http.ts";
import { down, NODES, statusOf, useVerifying } from "./rig.ts";

const [A, B] = NODES;
const TWO_HOURS = 7_200;

describe("a verifier", () => {
  const rig = useVerifying();
  const honest = async (id, amount = 10) => [
    await rig.deposit(id, rig.alice, amount),
    await rig.pay(id, rig.alice, amount),
  ];
  const skip = async (run, ms) => {
    rig.clock.skip(ms);
    return run.read();
  };

  it("gives each node of a source its own headers, which are no part of the rule's state", async () => {
    await honest(1);
    const servers = [await startProxy(undefined), await startProxy(undefined)];
    for (const server of servers) {
      server.fault = async ({ method, params }) => ({ result: await rig.source.provider.send(method, params) });
    }
    const headers = { "X-Key": "Bearer ${KEY}", "X-Plan": "ordinary" };
    const check = toCheck(rig.rule([servers[0].url, { url: servers[1].url, headers }]), { KEY: "s3cret-t0ken" });
    try {
      const { counts } = await rig.once(undefined, { check, connect: undefined, patienceMs: 15_000 });
      expect(counts.genuine).to.equal(1);
    } finally {
      await Promise.all(servers.map((server) => server.close()));
    }
    const seen = servers.map(({ requests }) => [...new Set(requests.map(({ headers }) => headers["x-key"]))]);
    expect(seen).to.deep.equal([[undefined], ["Bearer s3cret-t0ken"]]);
    expect(check.urls).to.contain("Bearer s3cret-t0ken").and.not.contain("ordinary");
    expect(check.fingerprint).to.equal(toCheck(rig.rule(A)).fingerprint);
  });

  describe("with a source that fails", () => {
    it("is unwell and condemns nobody while it is down, and names no URL", async () => {
      await honest(1);
      await rig.pay(2, rig.thief, 5_000);
      rig.faults[A] = down;
      expect(await rig.verdicts()).to.deep.equal(["unverified", "unverified"]);
      expect(rig.last.problems()).to.contain("sources[0].rpc[0] is down or behind");
      expect(rig.last.problems() + rig.last.reasons()).not.to.match(/secret|127\.0/);

      const { counts, isComplete, verdictOf } = await rig.once();
      expect([counts, isComplete]).to.deep.equal([{ genuine: 0, forged: 0, unverified: 2 }, false]);
      expect(verdictOf(1n).reason).to.contain("is down");
      expect(verdictOf(2n)).to.include({ verdict: "unverified" });

      rig.faults[A] = undefined;
      expect(await rig.last.read()).to.deep.equal(["genuine", "forged"]);
      expect(rig.last.problems()).to.equal("");
    });

    it("is unwell while it is behind the clock", async () => {
      await rig.pay(1, rig.thief, 10);
      const run = rig.start();
      expect(await run.read()).to.deep.equal(["pending"]);
      expect(await skip(run, 700_000)).to.deep.equal(["unverified"]);
      expect(run.problems()).to.contain("its newest block is over 10m old");
    });

    it("goes on reading the destination and the other nodes while one hangs", async () => {
      await honest(1);
      await rig.gate.send(rig.token, rig.thief, 10);
      rig.faults[A] = () => new Promise(() => {});
      const run = rig.start(rig.rule(NODES));
      const polled = run.verifier.poll();
      while (run.told.filter(({ isPending }) => !isPending).length < 2) await rig.clock.pause(1);
      expect([...run.latest.values()].map(statusOf)).to.deep.equal(["genuine", "forged"]);

      rig.clock.skip(61_000);
      await polled;
      const again = run.verifier.poll();
      await rig.clock.pause(1);
      rig.clock.skip(1_000);
      await again;
      expect(run.problems()).to.contain("sources[0].rpc[0] is down or behind: no answer has come");
    });

    it("goes on reading a second source while the first hangs", async () => {
      await rig.pay(1, rig.thief, 10);
      await honest(2);
      await rig.pass();
      rig.faults[A] = () => new Promise(() => {});
      const run = rig.start({ ...rig.rule(A), sources: [A, B].flatMap((url) => rig.rule(url).sources) });
      const pollUntilGenuine = async (count) => {
        while (run.told.filter(({ verdict }) => verdict === "genuine").length < count) await run.verifier.poll();
        return [...run.latest.values()].map(statusOf);
      };
      // The source that hangs may have the first payout's deposit.
      expect(await pollUntilGenuine(1)).to.deep.equal(["pending", "genuine"]);

      await honest(3);
      expect(await pollUntilGenuine(2)).to.deep.equal(["pending", "genuine", "genuine"]);
      expect(run.reasons()[2]).to.equal("a deposit on sources[1] stands behind it");
    });

    it("refuses a node of another chain, and an address with no contract", async () => {
      await honest(1);
      expect(await rig.verdicts(rig.rule(A, { chainId: 1 }))).to.deep.equal(["unverified"]);
      expect(rig.last.problems()).to.contain("not of chain 1");
      expect(await rig.verdicts(rig.rule(A, { address: TOKEN_THERE }))).to.deep.equal(["unverified"]);
      expect(rig.last.problems()).to.contain("has no contract");
    });

    it("is unwell while Zerem's own chain is down", async () => {
      rig.faults.here = down;
      const { isComplete, problems } = await rig.once();
      expect([isComplete, problems[0].key]).to.deep.equal([false, "payouts"]);
    });
  });

  describe("with logs that are left out", () => {
    const once = (chain, isDropped) => {
      let isDone = false;
      return rig.changingLogs(chain, (logs, { address }) => {
        if (isDone || !address || !logs.some(isDropped)) return logs;
        isDone = true;
        return logs.filter((log) => !isDropped(log));
      });
    };

    it("condemns nobody for one empty answer of either chain, and lets no replay pass", async () => {
      const [, { hash }] = await honest(1);
      await rig.pay(1, rig.alice, 10);
      rig.faults[A] = once(rig.source, () => true);
      rig.faults.here = once(rig.chain, (log) => log.transactionHash === hash);
      await rig.verdicts();
      const told = rig.last.told.filter(({ isPending }) => !isPending);
      expect(told.map(statusOf)).to.deep.equal(["genuine", "forged"]);
      expect(told[0].transactionHash).to.equal(hash);
    });

    it("waits for a backend whose logs lag behind its blocks", async () => {
      const [{ blockNumber }] = await honest(1);
      rig.faults[A] = rig.changingLogs(rig.source, (logs) => logs.filter((log) => log.blockNumber < blockNumber));
      expect(await rig.verdicts()).to.deep.equal(["pending"]);
      expect(await skip(rig.last, 31_000)).to.deep.equal(["unverified"]);
      expect(rig.last.problems()).to.contain("they lag or are pruned");

      rig.faults[A] = undefined;
      expect(await rig.last.read()).to.deep.equal(["genuine"]);
    });

    it("takes a payout event that the logs never show from the receipt", async () => {
      await honest(1);
      const isOfGate = ({ address }) => address === rig.gate.address.toLowerCase();
      rig.faults.here = rig.changingLogs(rig.chain, (logs) => logs.filter((log) => !isOfGate(log)));
      expect(await rig.verdicts()).to.deep.equal(["genuine"]);
      expect(rig.last.told.map(statusOf)).not.to.include("forged");
    });

    it("is unwell until the logs show every lock", async () => {
      const [, { hash }] = await honest(1, 2_000);
      await honest(2);
      rig.faults.here = rig.changingLogs(rig.chain, (logs) => logs.filter((log) => log.transactionHash !== hash));
      expect(await rig.verdicts()).to.deep.equal(["genuine"]);
      expect(rig.last.problems()).to.contain("the node's logs lack lock 1");

      delete rig.faults.here;
      expect(await skip(rig.last, 16_000)).to.deep.equal(["genuine", "genuine"]);
      expect(rig.last.problems()).to.equal("");
    });
  });

  describe("with a source node that lies", () => {
    const lying = (change) =>
      rig.changingLogs(rig.source, (logs, { address }) => (address ? logs.flatMap(change) : logs));
    const LIES = {
      "invents a deposit": [
        () => lying((log) => [log, { ...log, logIndex: "0x9", topics: log.topics.with(1, toBeHex(2, 32)) }]),
        ["genuine", "unverified"],
      ],
      "alters a deposit": [
        () => lying((log) => ({ ...log, topics: log.topics.with(1, toBeHex(2, 32)) })),
        ["unverified", "unverified"],
      ],
      "omits a deposit": [() => lying(() => []), ["unverified", "forged"]],
    };
    for (const [lie, [fault, withOneOther]] of Object.entries(LIES)) {
      it(`gives no wrong verdict if one ${lie}, and outvotes it with two others`, async () => {
        await honest(1);
        await rig.pay(2, rig.alice, 10);
        rig.faults[A] = fault();
        await rig.pass(TWO_HOURS);
        expect(await rig.verdicts(rig.rule([A, B]))).to.deep.equal(withOneOther);
        expect(rig.last.problems()).to.contain("the nodes of sources[0] disagree");
        expect(await rig.verdicts(rig.rule(NODES))).to.deep.equal(["genuine", "forged"]);
        expect(rig.last.state.sources[0]).to.deep.include({ unpaid: [], spent: [] });
      });
    }

    for (const [field, ahead] of Object.entries({ timestamp: 86_400, number: 1_000_000 })) {
      it(`forges nothing for a false ${field} of one node's head`, async () => {
        await rig.pay(1, rig.alice, 10);
        rig.faults[A] = async (method, params) => {
          if (method !== "eth_getBlockByNumber" || params[0] !== "latest") return undefined;
          const head = await rig.source.provider.send(method, params);
          return { ...head, [field]: toQuantity(Number(head[field]) + ahead) };
        };
        const run = rig.start(rig.rule([A, B]));
        expect(await run.read()).not.to.include("forged");
        await rig.deposit(1, rig.alice, 10);
        rig.faults[A] = undefined;
        expect(await run.read()).to.deep.equal(["genuine"]);
      });
    }
  });

  describe("through reorgs", () => {
    for (const [depth, seconds] of Object.entries({ shallow: 1, "deeper than it follows": TWO_HOURS })) {
      it(`takes back genuine when the deposit leaves the source, in a reorg that is ${depth}`, async () => {
        const before = await rig.source.snapshot();
        await honest(1, 2_000);
        await rig.pass(seconds);
        const run = rig.start();
        expect(await run.read()).to.deep.equal(["genuine"]);

        await before.restore();
        await rig.pass();
        expect(await run.read()).to.deep.equal(["forged"]);
        expect(run.verifier.verdictOf(1n).verdict).to.equal("forged");
      });
    }

    it("takes back forged when a deposit enters the source", async () => {
      const before = await rig.source.snapshot();
      await rig.pay(1, rig.alice, 10);
      expect(await rig.verdicts()).to.deep.equal(["forged"]);
      await before.restore();
      await rig.deposit(1, rig.alice, 10);
      expect(await rig.last.read()).to.deep.equal(["genuine"]);
    });

    it("takes a head that goes back for lag at first, and then for a reorg", async () => {
      const before = await rig.chain.snapshot();
      await honest(1);
      expect(await rig.verdicts()).to.deep.equal(["genuine"]);
      await before.restore();
      expect(await rig.last.read()).to.deep.equal(["genuine"]);
      expect(await skip(rig.last, 10_000)).to.deep.equal([]);
    });

    for (const when of ["it runs", "it is stopped"]) {
      it(`frees the deposit and the lock id of a payout that leaves the chain while ${when}`, async () => {
        await rig.deposit(1, rig.alice, 2_000);
        const before = await rig.chain.snapshot();
        await rig.pay(1, rig.alice, 2_000);
        expect(await rig.verdicts()).to.deep.equal(["genuine"]);
        const first = rig.last;
        const [{ key }] = first.told;
        if (when !== "it runs") first.verifier.close();

        await before.restore();
        await rig.pay(2, rig.thief, 2_000);
        await rig.pay(1, rig.alice, 2_000);
        await rig.pass();
        const run = when === "it runs" ? first : rig.start(undefined, first.state);
        expect(await run.read()).to.deep.equal(["forged", "genuine"]);
        expect(run.removed).to.deep.equal([{ key, lockId: 1n }]);
        expect(run.verifier.locks().map(statusOf)).to.deep.equal(["forged", "genuine"]);
      });
    }
  });

  describe("across a restart", () => {
    it("gives the same verdicts live, in a catch-up and from a state saved at any request, each once", async () => {
      const live = rig.start();
      const saves = new Map();
      const save = () => void saves.set(JSON.stringify(live.state), new Map(live.latest));
      rig.faults = { here: save, [A]: save };
      for (const step of [
        () => Promise.all([rig.deposit(9, rig.bob, 10), rig.pay(2, rig.alice, 2_000)]),
        () => honest(1),
        () => rig.pass(TWO_HOURS),
        () => honest(2, 2_000),
        () => rig.pay(1, rig.alice, 10),
        () => rig.pay(9, rig.bob, 10),
        () => rig.pass(),
      ]) {
        await step();
        await live.read();
      }
      save();
      rig.faults = {};
      const expected = ["forged", "genuine", "genuine", "forged", "genuine"];
      expect(await live.read()).to.deep.equal(expected);
      expect(await rig.start().read()).to.deep.equal(expected);

      expect(saves.size).to.be.above(7);
      for (const [state, latest] of saves) {
        const run = rig.start(undefined, JSON.parse(state));
        await run.read();
        const known = run.told.filter(({ key }) => latest.get(key)?.isPending === false);
        expect([...known, ...run.removed]).to.deep.equal([]);
        expect([...new Map([...latest, ...run.latest]).values()].map(statusOf)).to.deep.equal(expected);
      }
    });

    it("keeps its verdicts if the source is down or the URLs change, and starts afresh for another rule", async () => {
      await rig.pay(1, rig.thief, 2_000);
      await rig.verdicts();
      const { state, verifier } = rig.last;
      verifier.close();
      rig.faults[B] = down;
      const moved = rig.start(rig.rule(B), state);
      expect(await moved.read()).to.deep.equal([]);
      expect(moved.verifier.verdictOf(1n).verdict).to.equal("forged");

      moved.verifier.close();
      expect(await rig.start({ ...rig.rule(A), clockSkew: "1h" }, state).read()).to.deep.equal(["pending"]);
    });

    it("keeps only unpaid deposits and unfinished locks", async () => {
      await honest(1);
      await honest(2, 2_000);
      await honest(3, 2_000);
      await rig.deposit(4, rig.alice, 10);
      await rig.pass(86_400);
      await rig.zerem.contract.unlockFor(1);
      const run = rig.start(rig.rule([A, B]));
      await run.read();
      expect(run.verifier.locks().map(({ lockId }) => lockId)).to.deep.equal([2n]);
      expect(run.state.sources[0].unpaid).to.have.length(1);
      expect((await rig.once()).verdictOf(1n).verdict).to.equal("genuine");
    });
  });

  it("throws from the next poll what its listener threw", async () => {
    await honest(1);
    const run = rig.start();
    run.told.push = () => expect.fail("the listener broke");
    expect(await run.read().catch(({ message }) => message)).to.equal("the listener broke");
  });

  describe("with a module", () => {
    it("takes a verdict with or without a reason, and does not ask again after a restart", async () => {
      for (const amount of [1, 2, 3_000]) await rig.gate.send(rig.token, rig.alice, amount);
      const asked = [];
      const module = async (payout, { provider, zerem }) => {
        asked.push(payout.amount);
        expect([zerem, payout.time]).to.eql([
          rig.zerem.address,
          BigInt((await provider.getBlock(payout.blockNumber)).timestamp),
        ]);
        return { 1: "genuine", 2: "unverified", 3000: { verdict: "forged", reason: `see ${A}\n` } }[payout.amount];
      };
      expect(await rig.verdicts(module)).to.deep.equal(["genuine", "unverified", "forged"]);
      expect(rig.last.verifier.verdictOf(1n).reason).to.equal("see [hidden]\\u{a}");

      rig.last.verifier.close();
      expect(await rig.start(module, rig.last.state).read()).to.deep.equal([]);
      expect(asked.slice(3)).to.deep.equal([2n]);
    });

    const hang = () => {
      queueMicrotask(() => rig.clock.skip(10_000));
      return new Promise(() => {});
    };
    for (const [what, fail] of Object.entries({ throws: down, hangs: hang, "returns nonsense": () => true })) {
      it(`is unwell while it ${what}, and asks again`, async () => {
        await rig.gate.send(rig.token, rig.alice, 1);
        let answer = fail;
        expect(await rig.verdicts(() => answer())).to.deep.equal(["unverified"]);
        expect(rig.last.problems()).to.contain("the module failed").and.not.contain("secret");

        answer = () => ({ verdict: "unverified", isPending: true });
        expect(await skip(rig.last, 60_000)).to.deep.equal(["pending"]);
        answer = () => "genuine";
        expect(await skip(rig.last, 60_000)).to.deep.equal(["genuine"]);
        expect(rig.last.problems()).to.equal("");
      });
    }

    it("gives up on a payout after a day", async () => {
      await rig.gate.send(rig.token, rig.alice, 1);
      await rig.pass(90_000);
      rig.clock.skip(90_000_000);
      const run = rig.start(down);
      for (let attempt = 0; attempt < 5; attempt++) expect(await skip(run, 60_000)).to.deep.equal(["unverified"]);
      expect(run.problems()).to.equal("");
    });
  });
});
