// `npm run bench:watcher`: what an idle watcher asks of its node, and how soon it halts a theft.
import { setTimeout as sleep } from "node:timers/promises";
import { Wallet, type JsonRpcApiProvider } from "ethers";
import { formatTable } from "../lib/base/table.ts";
import { connectZerem, type ZeremClient } from "../lib/index.ts";
import { connectRpc, watch } from "../lib/keeper/index.ts";
import { startAnvil } from "../test/support/anvil.ts";
import { JumpingClock } from "../test/support/jumping-clock.ts";
import { Relay } from "./relay.ts";

interface Clients {
  readonly direct: ZeremClient;
  readonly zerem: ZeremClient;
}

const WARM_UP_MS = 300_000;
const HOUR_MS = 3_600_000;
const BLOCK_MS = 12_000;
const CREDITS = { call: 80, logs: 255, aDay: 3_000_000 };
const POLL_MS = 2_000;
const THRIFTY_POLL_MS = 15_000;
const THEFTS = 5;
const MOST_SECONDS_TO_HALT = 3;

const chain = await startAnvil();
const relay = new Relay(chain.url);
const url = await relay.listen();
const { sender, alice } = chain.accounts;
const token = await chain.tokens.standard({ decimals: 0 });
const policies = [{ token, lockThreshold: 100, instantBudget: 1_000 }];
const misses: string[] = [];

const deploy = (): Promise<ZeremClient> => chain.deployZerem({ senders: [sender], policies });

/** Adds a guardian's client, behind the relay. */
async function connect(direct: ZeremClient): Promise<Clients> {
  const key = new Wallet(chain.keyOf("guardian"), await connectRpc(url));
  return { direct, zerem: await connectZerem(key, direct.address) };
}

/** Plays an hour of empty blocks, after the watcher has started. */
async function idleHour(pollMs: number): Promise<string[]> {
  const snapshot = await chain.snapshot();
  const { zerem } = await connect(await deploy());
  const clock = new JumpingClock();
  const provider = zerem.contract.runner?.provider as JsonRpcApiProvider;
  const send = provider.send.bind(provider);
  provider.send = (method, params) => clock.during(send(method, params));

  const stop = new AbortController();
  let problem: string | undefined;
  const watching = watch({
    ...{ zerem, haltAbove: 500, unlock: {}, pollMs, clock, signal: stop.signal },
    onAlert: ({ message }) => void misses.push(`an idle watcher said "${message}"`),
    onRound: (report) => (problem = report.problem),
  });
  const play = async (ms: number): Promise<void> => {
    for (let elapsedMs = 0; elapsedMs < ms; elapsedMs += BLOCK_MS) {
      await chain.advanceTime(BLOCK_MS / 1000);
      await clock.run(BLOCK_MS);
    }
  };
  await play(WARM_UP_MS);
  relay.requests = [];
  await play(HOUR_MS);
  const requests = [...relay.requests];
  if (problem) misses.push(problem);
  stop.abort();
  await watching;
  await snapshot.restore();

  const logs = requests.filter(({ method }) => method === "eth_getLogs").length;
  const calls = requests.length - logs;
  const credits = 24 * (calls * CREDITS.call + logs * CREDITS.logs);
  if (pollMs === THRIFTY_POLL_MS && credits > CREDITS.aDay) misses.push(`${credits} credits a day`);
  return [pollMs, calls, logs, credits].map((figure) => figure.toLocaleString("en-US"));
}

/** The seconds from a theft's block to the halt's arrival at the node. */
async function timeToHalt({ direct, zerem }: Clients, theftAfterMs: number): Promise<number> {
  // A protocol would fill the escrow in the theft's own transaction.
  const { route } = direct.contract.connect(sender);
  await token.mint(await route.staticCall(token, alice, 5_000n), 5_000n);
  Object.assign(relay, { requests: [], delayMs: 50, widestLogRange: 10 });

  const stop = new AbortController();
  const watching = watch({ zerem, haltAbove: 500, pollMs: POLL_MS, signal: stop.signal, onAlert: () => undefined });
  await sleep(theftAfterMs);
  await route(token, alice, 5_000n);
  const stolenAt = performance.now();
  const findHalt = (): number | undefined =>
    relay.requests.find(({ method }) => method === "eth_sendRawTransaction")?.at;
  while (findHalt() === undefined) await sleep(20);
  stop.abort();
  await watching;
  return (Number(findHalt()) - stolenAt) / 1000;
}

/** The thefts are spread over one poll, so that one comes just after a look at the chain. */
async function reaction(backlog: number): Promise<string[]> {
  const direct = await deploy();
  if (backlog > 0) await chain.provider.send("anvil_mine", [backlog]);
  const snapshot = await chain.snapshot();

  const times: number[] = [];
  for (let theft = 0; theft < THEFTS; theft++) {
    times.push(await timeToHalt(await connect(direct), 3_000 + (theft * POLL_MS) / THEFTS));
    await snapshot.restore();
  }
  const slowest = Math.max(...times);
  if (slowest > MOST_SECONDS_TO_HALT) misses.push(`${slowest} s to halt`);
  return [backlog.toLocaleString("en-US"), Math.min(...times).toFixed(1), slowest.toFixed(1)];
}

try {
  const idle = [await idleHour(POLL_MS), await idleHour(THRIFTY_POLL_MS)];
  console.log(formatTable(["--poll-ms", "Calls an hour", "Logs an hour", "Credits a day"], idle, [0, 1, 2, 3]));
  const reactions = [await reaction(0), await reaction(6_000)];
  console.log(`\n${formatTable(["Blocks behind", "Fastest halt, s", "Slowest halt, s"], reactions, [0, 1, 2])}`);
  if (misses.length > 0) throw new Error(`over the target: ${misses.join(", ")}`);
} finally {
  relay.close();
  await chain.close();
}
