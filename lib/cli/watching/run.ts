// Runs one watcher or many, and what reports on them.
import { onAbort } from "../../base/clock.ts";
import { messageOf, ZeremError } from "../../base/errors.ts";
import { connectZerem } from "../../client/client.ts";
import type { Alert } from "../../keeper/alerts/types.ts";
import { connectAndWatch, type Target } from "../../keeper/watch.ts";
import { groupBy } from "../../verify/groups.ts";
import { connectNodes } from "../flags/connection.ts";
import type { Io } from "../io/io.ts";
import { Heartbeat } from "./heartbeat.ts";
import { serveMetrics, type Metrics, type Watched } from "./metrics.ts";
import type { WatcherPlan } from "./plan.ts";
import { Vitals } from "./vitals.ts";

interface Running extends WatcherPlan, Watched {
  /** Begins each line of its text. */
  readonly prefix: string;
}

const STOP_GRACE_MS = 2_000;

export async function runWatchers(io: Io, plans: readonly WatcherPlan[]): Promise<void> {
  const watchers = plans.map((plan): Running => {
    const { once, pollMs = 0, member } = plan.options;
    const vitals = new Vitals(io.clock, once ? Infinity : pollMs);
    return { ...plan, member, vitals, prefix: member ? `${member.name}: ` : "" };
  });
  const signal = io.onInterrupt();
  const byUrl = groupBy(watchers, ({ flags }) => flags.heartbeat ?? (io.env.ZEREM_HEARTBEAT_URL || undefined));
  const heartbeats = [...byUrl].flatMap(([url, group]) =>
    url === undefined ? [] : [{ group, heartbeat: new Heartbeat(url, (message) => log(io, message), io.clock) }],
  );
  // A URL that several share is called only while all of them are healthy, or one would cover for the rest.
  const onRound = (watcher: Running): void => {
    const { group = [], heartbeat } = heartbeats.find((each) => each.group.includes(watcher)) ?? {};
    if (group.every(({ vitals }) => !vitals.problem)) heartbeat?.beat();
  };

  const servers: Metrics[] = [];
  try {
    for (const [listenOn, group] of groupBy(watchers, ({ flags }) => flags.metrics))
      if (listenOn !== undefined) servers.push(await serveMetrics(listenOn, group));
    for (const { address } of servers) log(io, `serving /healthz and /metrics on ${address}`);
    await awaitAll(io, watchers, (watcher) => runWatcher(io, watcher, signal, () => onRound(watcher)));
  } finally {
    for (const server of servers) server.close();
    await Promise.all(heartbeats.map(({ heartbeat }) => heartbeat.idle()));
  }
}

/** One that fails ends no other. */
async function awaitAll(io: Io, watchers: Running[], run: (watcher: Running) => Promise<void>): Promise<void> {
  const failed: string[] = [];
  const runOne = async (watcher: Running): Promise<void> => {
    const { member, vitals, prefix } = watcher;
    try {
      await run(watcher);
    } catch (error) {
      if (!member) throw error;
      failed.push(member.name);
      vitals.noteRound({ ...vitals.last, problem: "the watcher has ended; see its log" });
      log(io, `${prefix}FAILED: ${messageOf(error)}`);
    }
  };
  await Promise.all(watchers.map(runOne));
  if (failed.length > 0)
    throw new ZeremError(`watch failed on ${failed.length} of ${watchers.length}: ${failed.join(", ")}`);
}

async function runWatcher(io: Io, watcher: Running, signal: AbortSignal, onRound: () => void): Promise<void> {
  const { flags, options, address, key, vitals, prefix } = watcher;
  const ended = new AbortController();
  const connect: Target["connect"] = async (noteChain) => {
    const provider = await connectNodes({ ...io, err: (text) => log(io, prefix + text.trimEnd()) }, flags);
    try {
      noteChain((await provider.getNetwork()).chainId);
      const zerem = await connectZerem(key?.connect(provider) ?? provider, address);
      // A request that hangs must not keep the watcher from stopping.
      onAbort(signal, () => void io.clock.pause(STOP_GRACE_MS, ended.signal).then(() => provider.destroy()));
      return zerem;
    } catch (error) {
      provider.destroy();
      throw error;
    }
  };
  const lineOf = (alert: Alert): string =>
    flags.json ? JSON.stringify(alert) : `${prefix}${alert.over ? "(over) " : ""}${alert.message} [${alert.id}]`;

  await connectAndWatch(
    { address, connect, check: flags.check },
    {
      ...options,
      signal,
      onLog: (message) => log(io, prefix + message),
      onAlert: (alert) => {
        vitals.noteAlert(alert);
        io.out(`${lineOf(alert)}\n`);
        return io.flush();
      },
      onRound: (report) => {
        vitals.noteRound(report);
        onRound();
      },
    },
  ).finally(() => ended.abort());
}

function log(io: Io, message: string): void {
  io.err(`${new Date(io.clock.now()).toISOString()} ${message}\n`);
}
