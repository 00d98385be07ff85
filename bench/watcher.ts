// `npm run bench:watcher`: what an idle watcher asks of its node, and how soon it halts a theft.
import { setTimeout as sleep } from "node:timers/promises";
import { Wallet, type JsonRpcApiProvider } from "ethers";
import { formatTable } from "../lib/base/table.ts";
import { connectZerem, type ZeremClient } from "../lib/index.ts";
import { connectRpc, watch, type WatchOptions } from "../lib/keeper/index.ts";
import { startAnvil } from "../test/support/anvil.ts";
import { JumpingClock } from "../test/support/jumping-clock.ts";
import { deployBridged } from "./bridge.ts";
import { Relay } from "./relay.ts";

interface Theft {
  readonly direct: ZeremClient;
  /** What makes the watcher halt for it. */
  readonly options: Partial<WatchOptions>;
  /** Returns when its block was mined. */
  readonly steal: () => Promise<number>;
}

const WARM_UP_MS = 300_000;
const HOUR_MS = 3_600_000;
const BLOCK_MS = 12_000;
const CREDITS = { call: 80, logs: 255, aDay: 3_000_000 };
const POLL_MS = 2_000;
const THRIFTY_POLL_MS = 15_000;
const THEFTS = 5;
const MOST_SECONDS_TO_HALT = 3;
const MOST_SECONDS_TO_HALT_FORGED = 5;

const chain = await startAnvil();
const relay = new Relay(chain.url);
const url = await relay.listen();
const source = await startAnvil();
const sourceRelay = new Relay(source.url);
const sourceUrl = await sourceRelay.listen();
const { sender, alice } = chain.accounts;
const token = await chain.tokens.standard({ decimals: 0 });
const policies = [{ token, lockThreshold: 100, instantBudget: 1_000 }];
const misses: string[] = [];

const deploy = (): Promise<ZeremClient> => chain.deployZerem({ senders: [sender], policies });

/** A guardian's client, behind the relay. */
async function connect(direct: ZeremClient): Promise<ZeremClient> {
  const key = new Wallet(chain.keyOf("guardian"), await connectRpc(url));
  return connectZerem(key, direct.address);
}

/** Plays an hour of empty blocks, after the watcher has started. */
async function idleHour(pollMs: number, verifies: boolean = false): Promise<string[][]> {
  const chains = verifies ? [chain, source] : [chain];
  const snapshots = await Promise.all(chains.map((each) => each.snapshot()));
  const bridged = verifies ? await deployBridged(chain, source, sourceUrl) : undefined;
  const zerem = await connect(bridged?.zerem ?? (await deploy()));
  const clock = new JumpingClock();
  const sourceNode = await connectRpc(sourceUrl);
  for (const provider of [zerem.contract.runner?.provider as JsonRpcApiProvider, sourceNode]) {
    const send = provider.send.bind(provider);
    provider.send = (method, params) => clock.during(send(method, params));
  }

  const stop = new AbortController();
  let problem: string | undefined;
  const watching = watch({
    ...{ zerem, haltAbove: 500, unlock: {}, pollMs, clock, signal: stop.signal },
    ...(bridged && { verify: bridged.rule, haltForged: true, connectSource: () => Promise.resolve(sourceNode) }),
    onAlert: ({ message }) => void misses.push(`an idle watcher said "${message}"`),
    onRound: (report) => (problem = report.problem),
  });
  const play = async (ms: number): Promise<void> => {
    for (let elapsedMs = 0; elapsedMs < ms; elapsedMs += BLOCK_MS) {
      await Promise.all(chains.map((each) => each.advanceTime(BLOCK_MS / 1000)));
      await clock.run(BLOCK_MS);
    }
  };
  await play(WARM_UP_MS);
  relay.requests = [];
  sourceRelay.requests = [];
  await play(HOUR_MS);
  const rows = verifies
    ? [costOf("Zerem's, with --verify", pollMs, relay), costOf("a source's", pollMs, sourceRelay)]
    : [costOf("Zerem's", pollMs, relay, pollMs === THRIFTY_POLL_MS ? CREDITS.aDay : Infinity)];
  if (problem) misses.push(problem);
  stop.abort();
  await watching;
  await Promise.all(snapshots.map((snapshot) => snapshot.restore()));
  return rows;
}

function costOf(node: string, pollMs: number, { requests }: Relay, mostCredits: number = Infinity): string[] {
  const logs = requests.filter(({ method }) => method === "eth_getLogs").length;
  const calls = requests.length - logs;
  const credits = 24 * (calls * CREDITS.call + logs * CREDITS.logs);
  if (credits > mostCredits) misses.push(`${credits} credits a day`);
  return [node, ...[pollMs, calls, logs, credits].map((figure) => figure.toLocaleString("en-US"))];
}

/** The seconds from a theft's block to the halt's arrival at the node. */
async function timeToHalt({ direct, options, steal }: Theft, theftAfterMs: number): Promise<number> {
  const zerem = await connect(direct);
  for (const each of [relay, sourceRelay]) Object.assign(each, { requests: [], delayMs: 50, widestLogRange: 10 });

  const stop = new AbortController();
  const watching = watch({ zerem, ...options, pollMs: POLL_MS, signal: stop.signal, onAlert: () => undefined });
  await sleep(theftAfterMs);
  const stolenAt = await steal();
  const findHalt = (): number | undefined =>
    relay.requests.find(({ method }) => method === "eth_sendRawTransaction")?.at;
  while (findHalt() === undefined) await sleep(20);
  stop.abort();
  await watching;
  return (Number(findHalt()) - stolenAt) / 1000;
}

async function largeLock(backlog: number): Promise<Theft> {
  const direct = await deploy();
  if (backlog > 0) await chain.provider.send("anvil_mine", [backlog]);
  // A protocol would fill the escrow in the theft's own transaction.
  const { route } = direct.contract.connect(sender);
  await token.mint(await route.staticCall(token, alice, 5_000n), 5_000n);
  const steal = (): Promise<number> => route(token, alice, 5_000n).then(() => performance.now());
  return { direct, options: { haltAbove: 500 }, steal };
}

/** Straight after the payout, the source gets a block that is dated past `clockSkew`. */
async function forgedPayout(): Promise<Theft> {
  const { zerem: direct, rule, forge } = await deployBridged(chain, source, sourceUrl);
  const steal = async (): Promise<number> => {
    await forge();
    const stolenAt = performance.now();
    await source.setTime((await chain.now()) + 301n);
    return stolenAt;
  };
  return { direct, options: { verify: rule, haltForged: true }, steal };
}

/** The thefts are spread over one poll, so that one comes just after a look at the chain. */
async function reaction(name: string, theft: Theft, mostSeconds: number): Promise<string[]> {
  const snapshots = [await chain.snapshot(), await source.snapshot()];
  const times: number[] = [];
  for (let count = 0; count < THEFTS; count++) {
    times.push(await timeToHalt(theft, 3_000 + (count * POLL_MS) / THEFTS));
    for (const snapshot of snapshots) await snapshot.restore();
  }
  const slowest = Math.max(...times);
  if (slowest > mostSeconds) misses.push(`${slowest} s to halt`);
  return [name, Math.min(...times).toFixed(1), slowest.toFixed(1)];
}

try {
  const idle: string[][] = [];
  for (const verifies of [false, true]) {
    for (const pollMs of [POLL_MS, THRIFTY_POLL_MS]) idle.push(...(await idleHour(pollMs, verifies)));
  }
  console.log(formatTable(["Node", "--poll-ms", "Calls an hour", "Logs an hour", "Credits a day"], idle, [1, 2, 3, 4]));
  const reactions = [
    await reaction("a forged payout", await forgedPayout(), MOST_SECONDS_TO_HALT_FORGED),
    await reaction("a large lock", await largeLock(0), MOST_SECONDS_TO_HALT),
    await reaction("a large lock, 6,000 blocks behind", await largeLock(6_000), MOST_SECONDS_TO_HALT),
  ];
  console.log(`\n${formatTable(["Theft", "Fastest halt, s", "Slowest halt, s"], reactions, [1, 2])}`);
  if (misses.length > 0) throw new Error(`over the target: ${misses.join(", ")}`);
} finally {
  relay.close();
  sourceRelay.close();
  await Promise.all([chain.close(), source.close()]);
}
