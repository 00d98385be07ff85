import { expect } from "chai";
import { Wallet } from "ethers";
import { connectZerem } from "../../lib/index.ts";
import { connectRpc, watch } from "../../lib/keeper/index.ts";
import { startAnvil } from "../support/anvil.ts";
import { deploySystem, range, useSystem } from "../support/chain.ts";
import { faultyNode, heal, keepTime, makeFaulty, pick } from "../support/chaos.ts";
import { startZerem, useFolder } from "../support/cli.ts";
import { startProxy, startWebhook } from "../support/http.ts";
import { JumpingClock } from "../support/jumping-clock.ts";

/** A node may be 35 s behind unnoticed, a duty 20 s late, and a halt 20 s unmined. The rest is for the alert. */
const SETTINGS = { stallAfter: "20s", replaceAfterMs: 10_000, haltAbove: "0.008", unlock: {} };
const MOST_BLIND_MS = 90_000;
const MOST_HEALING_MS = 900_000;

/** "200" is the seeds from 1 to 200, and "7-9" those from 7 to 9. */
function seedsOf(text) {
  const [first, last] = text.includes("-") ? text.split("-").map(Number) : [1, Number(text)];
  return range(first, last - first + 1);
}

/** Two hours of blocks, so that a node can be that far behind and still advance. */
async function withPast(chain) {
  const system = await deploySystem(chain);
  await system.protocol.send(system.token, system.alice, 1_000);
  await chain.advanceTime("1d");
  await chain.provider.send("anvil_mine", [101, 72]);
  const { number, timestamp } = await chain.provider.getBlock("latest");
  const past = range(0, 101).map((index) => ({ at: 1000 * (timestamp - 72 * index), block: number - index }));
  return { ...system, past: past.reverse() };
}

describe("a whole incident, with two nodes and two channels that fail at random", () => {
  const { fetch } = globalThis;
  let endings;
  beforeEach(() => (endings = []));
  afterEach(async () => {
    for (const end of endings.reverse()) await end();
    globalThis.fetch = fetch;
  });
  const system = useSystem(withPast, startAnvil);
  const file = useFolder();

  /** The chain, its nodes, the channels and a watcher, all on one clock. */
  async function stage(seed) {
    const { chain, zerem, past } = system;
    const clock = new JumpingClock(past.at(-1).at + 1_000);
    globalThis.fetch = (...request) => clock.during(fetch(...request));
    const nodes = [await startProxy(chain.url), await startProxy(chain.url)];
    const [pager, chat] = [await startWebhook(), await startWebhook()];
    endings.push(() => Promise.all([...nodes, pager, chat].map((server) => server.close())));

    const history = [...past];
    const blockAt = (seconds) => (history.findLast(({ at }) => at <= clock.now() - 1000 * seconds) ?? past[0]).block;
    const blockMs = pick(`${seed}:pace`, [250, 12_000]);
    const miner = keepTime(chain, clock, blockMs, history);
    endings.push(miner.stop);

    const provider = await connectRpc(
      nodes.map(({ url }) => url),
      { clock },
    );
    endings.push(() => provider.destroy());
    const client = await connectZerem(new Wallet(chain.keyOf("guardian"), provider), zerem.address);
    const seen = { alerts: [], log: [], problem: "not started" };
    const start = () => {
      const stop = new AbortController();
      const watching = watch({
        ...{ ...SETTINGS, zerem: client, clock, signal: stop.signal, stateFile: file("state.json") },
        channels: [{ kind: "pagerduty", url: `${pager.url}?routing_key=KEY` }],
        webhook: chat.url,
        onAlert: (alert) => void seen.alerts.push(alert),
        onLog: (line) => seen.log.push(`${clock.now() - past.at(-1).at} ${line}`),
        onRound: ({ problem }) => (seen.problem = problem),
      });
      const end = () => ((seen.problem = "stopped"), stop.abort(), watching);
      endings.push(end);
      return end;
    };

    const faults = nodes.map((_, index) => faultyNode(`${seed}:node ${index}`, blockAt));
    for (const [index, node] of nodes.entries()) node.fault = faults[index].fault;
    makeFaulty(pager, `${seed}:pager`);
    makeFaulty(chat, `${seed}:chat`);
    const story = [`${blockMs} ms blocks`, ...faults.map(({ name }) => name), pager.way, chat.way].join(", ");
    return { clock, nodes, faults, pager, chat, miner, seen, start, story };
  }

  /** The ids that a channel has been given, and how many locks it has heard of, singly or summed up. */
  function heardBy({ accepted }) {
    const texts = accepted.map(({ text, payload }) => text ?? payload?.custom_details.text ?? "");
    const lines = new Map(
      texts.flatMap((text) => [...text.matchAll(/^(.*) \[(\w+)\]$/gm)].map(([, words, id]) => [id, words])),
    );
    const locksIn = (words) =>
      Number(/(\d+) more locks were opened/.exec(words)?.[1] ?? /Lock \d+:|type locked/.test(words));
    return { ids: [...lines.keys()], locks: [...lines.values()].reduce((total, words) => total + locksIn(words), 0) };
  }

  for (const seed of seedsOf(process.env.ZEREM_CHAOS_SEEDS ?? "3")) {
    it(`with seed ${seed}: a theft is halted and paged or the watcher is unwell, nothing runs twice, and no alert is lost`, async () => {
      const { chain, zerem, token, protocol, alice, bob, thief, guardian, resolver, recovery } = system;
      const { clock, nodes, faults, pager, chat, miner, seen, start, story } = await stage(seed);
      const explain = () =>
        [story, seen.problem, ...seen.alerts.map(({ message }) => message), ...seen.log.slice(-12)].join("\n");
      const isHalted = () => clock.during(zerem.contract.isHalted(token));
      const eventually = async (condition) => {
        for (const deadline = clock.now() + MOST_HEALING_MS; !(await condition()); await clock.pause(2_000)) {
          expect(clock.now(), `${condition}\n${explain()}`).to.be.below(deadline);
        }
      };

      let stop = start();
      await clock.pause(pick(`${seed}:calm`, [1, 5_000, 20_000]));
      await clock.during(zerem.contract.connect(resolver).setGuardian(bob, true));
      for (let wave = 0; wave < 3; wave++) {
        await clock.during(protocol.spray(token, thief, 1_000, 4));
        await clock.pause(1_000);
      }
      if (pick(`${seed}:restart`, [false, true])) stop = await stop().then(start);

      // Past the bound, a watcher must have done its job or say why not. A failing pager is no excuse for a missing halt.
      const stolenAt = clock.now();
      const isDone = async () => (await isHalted()) && heardBy(pager).locks > 0;
      const blamesChannel = () => /is not taking alerts/.test(seen.problem);
      const outcome = async () => {
        if (await isDone()) return "halted and paged";
        return (await isHalted()) && blamesChannel() && /down|429/.test(pager.way) ? "halted, and unwell" : undefined;
      };
      while (clock.now() < stolenAt + MOST_BLIND_MS + 20_000 && !(await outcome())) {
        const isExcused = seen.problem !== undefined && (!blamesChannel() || (await isHalted()));
        expect(isExcused || clock.now() < stolenAt + MOST_BLIND_MS, explain()).to.equal(true);
        await clock.pause(1_000);
      }
      if (process.env.ZEREM_CHAOS_SEEDS) console.log(`      ${(await outcome()) ?? "unwell"}: ${story}`);

      // The lasting faults end, and the random ones go on.
      for (const [index, node] of nodes.entries()) node.fault = faults[index].random;
      for (const channel of [pager, chat]) heal(channel);
      await eventually(isDone);

      const as = async (name, ...command) => {
        const env = { ZEREM_PRIVATE_KEY: chain.keyOf(name), ZEREM_RPC_URL: nodes.map(({ url }) => url).join() };
        const run = () => startZerem([command, "--address", zerem], env, false, clock).done;
        const first = await run();
        // A node that answers from before the last step has nothing to act on. Nothing is sent, and a person tries again.
        const isStale = /^zerem: (there is no ruling|no lock .* matches)/.test(first.err);
        const { code, err } = isStale ? await run() : first;
        expect(code, `${command}: ${err}\n${story}`).to.equal(0);
      };
      await as("resolver", "halt --all");
      await as("resolver", "freeze --beneficiary", thief);
      await as("resolver", "resume --all");
      await as("resolver", "resume", token);
      await as("resolver", "ruling propose liquidate --status frozen");
      await as("owner", "ruling confirm 1");
      miner.aheadSec = 2 * 86_400;
      await clock.pause(24_000);
      await as("bob", "ruling execute 1");

      for (const node of nodes) node.fault = undefined;
      const typesOf = () => seen.alerts.map(({ type }) => type);
      const expected = ["roleChanged", "halted", "frozen", "resumed", "rulingProposed", "rulingConfirmed"];
      await eventually(() => expected.every((type) => typesOf().includes(type)));
      await eventually(
        async () => (await clock.during(token.balanceOf(alice))) === 1_000n && seen.problem === undefined,
      );
      await stop();

      expect([await token.balanceOf(recovery), await token.balanceOf(thief)], explain()).to.deep.equal([12_000n, 0n]);
      const runs = [await guardian.getNonce(), await resolver.getNonce(), await zerem.contract.rulingCount()];
      expect([...runs, await isHalted()], explain()).to.deep.equal([2, 6, 1n, false]);

      const ofTypes = (...types) => seen.alerts.filter(({ type, over }) => types.includes(type) && !over);
      const idsOf = (alerts) => alerts.map(({ id }) => id);
      const lockIdsOf = (alerts) => [...new Set(alerts.map(({ lockId }) => Number(lockId)))];
      expect(lockIdsOf(seen.alerts.filter(({ type }) => type === "locked")), explain()).to.have.members(range(1, 13));
      // Lock 1 is old, and so is over unless the halt held it by the time that it was read.
      expect(lockIdsOf(ofTypes("locked")), explain()).to.include.members(range(2, 12));
      for (const channel of [pager, chat]) {
        expect(heardBy(channel).ids, explain()).to.include.members(idsOf(ofTypes("halted", "roleChanged")));
        expect(heardBy(channel).locks, explain()).to.be.at.least(12);
      }
      expect(heardBy(chat).ids, explain()).to.include.members(idsOf(ofTypes("resumed", "rulingProposed")));
      expect(faults[0].random.hits + faults[1].random.hits).to.be.above(20);
    });
  }
});
