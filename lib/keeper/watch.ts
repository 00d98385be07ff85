import { systemClock } from "../base/clock.ts";
import { messageOf, show, ZeremInputError } from "../base/errors.ts";
import { toUint } from "../base/integers.ts";
import { parseDuration } from "../base/units.ts";
import { parseAddress } from "../client/address.ts";
import { deploymentOf, ZeremConnectError, type ZeremClient } from "../client/client.ts";
import { toCheck } from "../verify/index.ts";
import type { Check } from "../verify/types.ts";
import { StartAlarm } from "./alerts/cannot-start.ts";
import { servicesOf } from "./alerts/services.ts";
import { PATIENCE, pauseAfter } from "./duties/duty.ts";
import { DEFAULT_POLL_MS, type WatchOptions } from "./options.ts";
import { readStart, type Start } from "./start.ts";
import { Watcher } from "./watcher.ts";

export type Settings = Omit<WatchOptions, "zerem" | "verify">;

/** How a watcher reaches its deployment, and what it holds the payouts against. */
export interface Target {
  readonly address: string;
  /** Tried until it succeeds. It tells the chain as soon as it knows it. */
  readonly connect: (noteChain: (chainId: bigint) => void) => Promise<ZeremClient>;
  readonly check?: Check;
}

/** How often the watcher's health is judged at least. */
const JUDGING_MS = 1_000;

/** Follows a deployment, raises alerts and takes the actions that were asked for, until `signal` or `once` ends it. */
export async function watch({ zerem, verify, ...settings }: WatchOptions): Promise<void> {
  const check = verify === undefined ? undefined : toCheck(verify, process.env);
  return connectAndWatch({ address: zerem.address, connect: () => Promise.resolve(zerem), check }, settings);
}

export async function connectAndWatch(target: Target, settings: Settings): Promise<void> {
  checkOptions(settings);
  if (settings.haltForged && !target.check) throw new ZeremInputError("haltForged needs verify");
  if (settings.releaser !== undefined && !target.check) throw new ZeremInputError("releaser needs verify");
  let chainId: bigint | undefined;
  const alarm = new StartAlarm(settings, settings.clock ?? systemClock, () => ({ address: target.address, chainId }));
  try {
    let zerem: ZeremClient | undefined;
    const started = await startUp(settings, alarm, async () => {
      zerem ??= await target.connect((id) => (chainId = id));
      chainId ??= (await deploymentOf(zerem).provider.getNetwork()).chainId;
      const options = { ...settings, zerem };
      return { options, start: await readStart(options, target.check) };
    });
    if (started) await Promise.all([run(started.options, started.start), alarm.end(true)]);
  } finally {
    await alarm.end(false);
  }
}

async function run(options: WatchOptions, start: Start): Promise<void> {
  const { once, signal, onRound } = options;
  const stop = new AbortController();
  const stopped = signal ? AbortSignal.any([signal, stop.signal]) : stop.signal;
  const watcher = new Watcher(options, start, stopped);
  const { dispatch, roster } = watcher;
  const dispatching = dispatch.run(stopped);

  watcher.start();
  try {
    await (once ? roster.idle() : reportRounds(watcher, options, stopped));
  } finally {
    stop.abort();
    await Promise.all([roster.idle(), dispatching]);
    // What the duties have shown may begin or end an alert, so they are judged before the last delivery.
    if (once && !signal?.aborted) watcher.report();
    await start.file?.save(start.state).catch((error: unknown) => options.onLog?.(messageOf(error)));
    await dispatch.finish();
  }

  for (const { givenUp } of roster.duties) if (givenUp) throw givenUp.error;
  if (!once || signal?.aborted) return;

  const report = watcher.report();
  if (report.problem) options.onLog?.(`warning: this run may have missed something. ${report.problem}`);
  onRound?.(report);
}

/** Reports once a poll, and at once when the watcher falls ill or recovers. It asks no node, so it cannot hang. */
async function reportRounds(watcher: Watcher, options: WatchOptions, signal: AbortSignal): Promise<void> {
  const { clock = systemClock, pollMs = DEFAULT_POLL_MS, onRound } = options;
  let last = { problem: watcher.report().problem, at: clock.now() };
  for (;;) {
    await clock.pause(Math.min(pollMs, JUDGING_MS), signal);
    if (signal.aborted) return;

    const report = watcher.report();
    if (report.problem === last.problem && clock.now() - last.at < pollMs) continue;
    last = { problem: report.problem, at: clock.now() };
    onRound?.(report);
  }
}

/** Tries until the node answers, and says so if that takes long. It gives up on bad input, and when it is stopped. */
async function startUp<T>(settings: Settings, alarm: StartAlarm, start: () => Promise<T>): Promise<T | undefined> {
  const { once, signal, onLog, pollMs = DEFAULT_POLL_MS, clock = systemClock } = settings;
  for (let failures = 1; !signal?.aborted; failures++) {
    try {
      return await start();
    } catch (error) {
      if (signal?.aborted) break;
      const isFinal = error instanceof ZeremInputError || error instanceof ZeremConnectError;
      if (isFinal || (once && failures >= PATIENCE)) throw error;
      if (failures >= PATIENCE) alarm.ring();
      onLog?.(`${messageOf(error)}; trying again`);
      await clock.pause(pauseAfter(failures, pollMs), signal);
    }
  }
  return undefined;
}

function checkOptions(options: Settings): void {
  for (const name of [
    "fromBlock",
    "confirmations",
    "pollMs",
    "replaceAfterMs",
    "maxHaltGasPrice",
    "minGuardianBalance",
  ] as const) {
    toUint(name, options[name] ?? 0);
  }
  const { maxBudgetShare = 1 } = options;
  if (!(maxBudgetShare > 0)) throw new ZeremInputError(`maxBudgetShare must be above 0; got ${show(maxBudgetShare)}`);
  if (options.releaser !== undefined) parseAddress(options.releaser, "releaser");
  servicesOf(options);
  parseDuration(options.stallAfter ?? 0, "stallAfter");
}
