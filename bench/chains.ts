// `npm run bench:chains`: the memory of one process that watches ten chains, and how soon all ten are halted.
import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { validatorOf, type Sign } from "../examples/bridge/validator.ts";
import { formatTable } from "../lib/base/table.ts";
import { startAnvil, type AnvilChain } from "../test/support/anvil.ts";
import { deploySide, ruleFor, type Side } from "./bridge.ts";
import { Relay } from "./relay.ts";

interface Site extends Side {
  readonly name: string;
  readonly chainId: number;
  readonly chain: AnvilChain;
  readonly relay: Relay;
  readonly url: string;
  readonly sign: Sign;
}

const CHAINS = 10;
/** On each chain. Every other one is locked. */
const PAYOUTS = 100;
const ROUNDS = 5;
const POLL_MS = 2_000;
const LATENCY_MS = 50;
const CLOCK_SKEW_SEC = 300n;
const PATIENCE_MS = 120_000;
const MOST_MEGABYTES = 400;
const MOST_SECONDS = 5;
const PRINT_PEAK = `data:text/javascript,process.on("exit",()=>console.error("peak",process.resourceUsage().maxRSS))`;

const folder = mkdtempSync(join(tmpdir(), "zerem-bench-"));
const sites: Site[] = [];

async function startSite(chainId: number): Promise<Site> {
  const chain = await startAnvil("--chain-id", String(chainId));
  const side = await deploySide(chain);
  const { sender, alice } = chain.accounts;
  await side.token.mint(side.bridge, 10n ** 9n);
  await side.token.mint(alice, 10n ** 9n);
  await side.token.connect(alice).approve(side.bridge, 10n ** 9n);
  const relay = new Relay(chain.url);
  const sign = await validatorOf(side.bridge, sender);
  return { ...side, name: `chain-${chainId}`, chainId, chain, relay, url: await relay.listen(), sign };
}

async function bridgeFunds(from: Site, to: Site): Promise<void> {
  const { alice } = from.chain.accounts;
  for (let count = 0; count < PAYOUTS; count++) {
    const amount = count % 2 === 0 ? 1n : 5_000n;
    await from.bridge.connect(alice).deposit(from.token, alice, amount);
    await to.bridge.withdraw(...(await to.sign(to.token.address, alice.address, amount)));
  }
}

/** Each chain's rule has the nine others as its sources. */
function writeFiles(): void {
  const deployments = sites.map((site) => {
    const { name, chainId, url, zerem } = site;
    const others = sites.filter((other) => other !== site);
    writeFileSync(join(folder, `${name}.json`), JSON.stringify(ruleFor(site, others)));
    return { name, chainId, rpc: url, address: zerem.address, verify: `${name}.json` };
  });
  const defaults = { key: "guardian", haltForged: true, haltTogether: true, unlock: true, metrics: 0, pollMs: POLL_MS };
  const file = { version: 1, keys: { guardian: { env: "KEY" } }, stateDirectory: "state", defaults, deployments };
  writeFileSync(join(folder, "deployments.json"), JSON.stringify(file));
}

function startZerem(...args: string[]): { child: ChildProcessWithoutNullStreams; printed: () => string } {
  const env = { ZEREM_DEPLOYMENTS: join(folder, "deployments.json"), KEY: sites[0]?.chain.keyOf("guardian") };
  const child = spawn(process.execPath, ["--import", PRINT_PEAK, "dist/cli.js", ...args], { env });
  let printed = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (data: Buffer) => (printed += String(data)));
  return { child, printed: () => printed };
}

async function until(condition: () => boolean | Promise<boolean>): Promise<void> {
  for (const deadline = Date.now() + PATIENCE_MS; !(await condition()); await sleep(100)) {
    if (Date.now() > deadline) throw new Error(`still not true: ${String(condition)}`);
  }
}

/** The seconds from the end of `cause` to the arrival of the last of these chains' halts. They are then resumed. */
async function timeHalts(expected: readonly Site[], cause: () => Promise<number>): Promise<number> {
  for (const { relay } of sites) relay.requests = [];
  const startedAt = await cause();
  const arrival = ({ relay }: Site): number =>
    relay.requests.find(({ method }) => method === "eth_sendRawTransaction")?.at ?? Infinity;
  await until(() => expected.every((site) => arrival(site) < Infinity));
  for (const { zerem } of expected) await until(() => zerem.contract.isHaltedAll());
  const seconds = (Math.max(...expected.map(arrival)) - startedAt) / 1000;

  await sleep(2 * POLL_MS);
  for (const { zerem, chain } of expected) await zerem.contract.connect(chain.accounts.resolver).resumeAll();
  return seconds;
}

/** Straight after the payout, every chain gets a block that is dated past `clockSkew`. */
async function forge({ bridge, sign, token, chain }: Site): Promise<number> {
  const times = await Promise.all(sites.map((site) => site.chain.now()));
  const later = times.reduce((a, b) => (a > b ? a : b)) + CLOCK_SKEW_SEC + 60n;
  await bridge.withdraw(...(await sign(token.address, chain.accounts.thief.address, 1n)));
  const stolenAt = performance.now();
  await Promise.all(sites.map((site) => site.chain.setTime(later)));
  return stolenAt;
}

async function measureWatcher(): Promise<{ seconds: number[]; megabytes: number }> {
  const { child, printed } = startZerem("watch");
  const seconds: number[] = [];
  try {
    await until(() => /metrics on \S+/.test(printed()));
    const health = `http://${/metrics on (\S+)/.exec(printed())?.[1]}/healthz`;
    for (const site of sites.slice(0, ROUNDS)) {
      await until(async () => (await fetch(health)).ok);
      // The thefts are spread over one poll.
      await sleep(2 * POLL_MS + (seconds.length * POLL_MS) / ROUNDS);
      seconds.push(await timeHalts(sites, () => forge(site)));
    }
  } finally {
    child.kill();
    await once(child, "close");
  }
  const forged = printed().match(/ is forged: /g)?.length;
  if (forged !== ROUNDS) throw new Error(`${forged} payouts were called forged, and ${ROUNDS} were:\n${printed()}`);
  return { seconds, megabytes: Number(/peak (\d+)/.exec(printed())?.[1]) / 1024 };
}

/** From the start of the process. */
async function measureCommand(answering: readonly Site[]): Promise<number[]> {
  const seconds: number[] = [];
  for (const site of sites) site.relay.delayMs = answering.includes(site) ? LATENCY_MS : 10_000;
  while (seconds.length < ROUNDS) {
    const startedAt = performance.now();
    const { child } = startZerem("halt", "--all");
    seconds.push(await timeHalts(answering, () => Promise.resolve(startedAt)).finally(() => child.kill()));
  }
  return seconds;
}

try {
  for (let chainId = 1_001; sites.length < CHAINS; chainId++) sites.push(await startSite(chainId));
  await Promise.all(sites.map((site, index) => bridgeFunds(site, sites.at(index - 1) as Site)));
  for (const { relay } of sites) relay.delayMs = LATENCY_MS;
  writeFiles();

  const { seconds, megabytes } = await measureWatcher();
  const cases = Object.entries({
    "a forged payout on one": seconds,
    "zerem halt --all": await measureCommand(sites),
    "zerem halt --all, with the first chain hanging": await measureCommand(sites.slice(1)),
  });
  const rows = cases.map(([name, times]) => [name, Math.min(...times).toFixed(1), Math.max(...times).toFixed(1)]);
  console.log(formatTable(["Cause", "Fastest, s", "Slowest, s"], rows, [1, 2]));
  console.log(`\nThe watcher's peak memory: ${megabytes.toFixed(0)} MB`);
  if (!(megabytes < MOST_MEGABYTES) || cases.some(([, times]) => Math.max(...times) > MOST_SECONDS))
    throw new Error(`over the target of ${MOST_MEGABYTES} MB or ${MOST_SECONDS} s`);
} finally {
  for (const { relay } of sites) relay.close();
  await Promise.all(sites.map(({ chain }) => chain.close()));
  rmSync(folder, { recursive: true });
}
