// `npm run bench:verify`: catching up on 100,000 deposits and instant payouts, from a synthetic node on loopback.
// Each case runs in a process of its own, so that its peak memory is the verifier's alone.
// `npm run bench:verify -- PATTERN` runs only the cases whose names match.
import { fork } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { systemClock } from "../lib/base/clock.ts";
import { formatTable } from "../lib/base/table.ts";
import { collectGarbageSooner } from "../lib/cli/io/heap.ts";
import { zeremAbi } from "../lib/generated/zerem.ts";
import { attach } from "../lib/rpc/contract.ts";
import { connectRpc } from "../lib/rpc/provider.ts";
import { createVerifier, toCheck, type Findings } from "../lib/verify/index.ts";
import { ruleFor, serveBridge, ZEREM, type Traffic } from "./synthetic-bridge.ts";

interface Figures {
  readonly right: number;
  readonly seconds: number;
  readonly cpuSeconds: number;
  readonly megabytes: number;
  readonly stateBytes: number;
}

const MOST_SECONDS = 120;
const MOST_MEGABYTES = 500;
const USUAL: Traffic = { payouts: 100_000, perBlock: 1, hasTimes: true, isHonest: true, nodes: 1 };
const CASES: Record<string, Traffic> = {
  "one a block, for 14 days": USUAL,
  "14 days, with no times in logs": { ...USUAL, hasTimes: false },
  "14 days, with two source nodes": { ...USUAL, nodes: 2 },
  "all within the last hour": { ...USUAL, perBlock: 500 },
  "last hour, from a node with no limit": { ...USUAL, perBlock: 500, isUnlimited: true },
  "all forged, within the last hour": { ...USUAL, perBlock: 500, isHonest: false },
};

async function catchUp(url: string, traffic: Traffic): Promise<Figures> {
  collectGarbageSooner();
  const provider = await connectRpc(url);
  const deployment = { provider, contract: attach(zeremAbi, ZEREM, provider), version: 2n };
  const state = {};
  let right = 0;
  const onFindings = ({ judged }: Findings): void => {
    right += judged.filter(({ verdict }) => verdict === (traffic.isHonest ? "genuine" : "forged")).length;
  };

  const startedAt = performance.now();
  const check = toCheck(ruleFor(url, traffic));
  const verifier = createVerifier({ deployment, check, clock: systemClock, state, onFindings });
  await verifier.catchUp();
  const seconds = (performance.now() - startedAt) / 1000;
  verifier.close();
  provider.destroy();
  const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
  const cpuSeconds = (userCPUTime + systemCPUTime) / 1e6;
  return { right, seconds, cpuSeconds, megabytes: maxRSS / 1024, stateBytes: JSON.stringify(state).length };
}

async function measure(name: string, traffic: Traffic): Promise<string[]> {
  const bridge = await serveBridge(traffic);
  const child = fork(fileURLToPath(import.meta.url), [bridge.url, name]);
  const [{ right, seconds, cpuSeconds, megabytes, stateBytes }] = (await once(child, "message")) as [Figures];
  bridge.close();
  if (right !== traffic.payouts || seconds > MOST_SECONDS || megabytes > MOST_MEGABYTES) {
    console.error(`${name}: missed ${MOST_SECONDS} s, ${MOST_MEGABYTES} MB or a verdict`);
    process.exitCode = 1;
  }
  return [
    name,
    ...[right, seconds.toFixed(1), cpuSeconds.toFixed(1), megabytes.toFixed(0), stateBytes, bridge.requests].map(
      String,
    ),
  ];
}

const [first = "", name = ""] = process.argv.slice(2);
if (process.send) {
  process.send(await catchUp(first, CASES[name] as Traffic), () => process.disconnect());
} else {
  const chosen = Object.entries(CASES).filter(([each]) => new RegExp(first).test(each));
  if (chosen.length === 0) throw new Error(`no case matches; there are: ${Object.keys(CASES).join("; ")}`);
  const header = ["traffic", "right verdicts", "seconds", "CPU seconds", "peak MB", "state, bytes", "requests"];
  const rows: string[][] = [];
  for (const [each, traffic] of chosen) rows.push(await measure(each, traffic));
  console.log(formatTable(header, rows, [1, 2, 3, 4, 5, 6]));
}
