import { systemClock } from "../base/clock.ts";
import { messageOf, show, ZeremInputError } from "../base/errors.ts";
import type { Hex } from "../base/hex.ts";
import { toUint } from "../base/integers.ts";
import { parseDuration } from "../base/units.ts";
import { parseAddress } from "../client/address.ts";
import { deploymentOf, ZeremConnectError, type ZeremClient } from "../client/client.ts";
import { toCheck } from "../verify/index.ts";
import type { Check } from "../verify/types.ts";
import { StartAlarm } from "./alerts/cannot-start.ts";
import { servicesOf } from "./alerts/services.ts";
import { PATIENCE, pauseAfter } from "./duties/duty.ts";
import { announceSaved } from "./fleet/liaison.ts";
import { DEFAULT_POLL_MS, type WatcherOptions, type WatchOptions } from "./options.ts";
import { readStart, type Start } from "./start.ts";
import { Watcher } from "./watcher.ts";

export type Settings = Omit<WatcherOptions, "zerem" | "verify">;

/** How a watcher reaches its deployment, and what it holds the payouts against. */
export interface Target {
  readonly address: string;
  /** Tried until it succeeds. It tells the chain as soon as it knows it. */
  readonly connect: (noteChain: (chainId: bigint) => void) => Promise<ZeremClient>;
  readonly check?: Check;
}

/** How often the watcher's health is judged at least. */
const JUDGING_MS = 1_000;
/** How soon one of several watchers tries again after what would end a lone one, such as a key without funds. */
const RESTART_MS = 30_000;

/** Follows a deployment, raises alerts and takes the actions that were asked for, until `signal` or `once` ends it. */
export async function watch(options: WatchOptions<Hex>): Promise<void> {
  // Every address and hash that the watcher hands out came from the chain.
  const { zerem, verify, ...settings } = options as WatchOptions;
  const check = verify === undefined ? undefined : toCheck(verify, process.env);
  return connectAndWatch({ address: zerem.address, connect: () => Promise.resolve(zerem), check }, settings);
}

export async function connectAndWatch(target: Target, settings: Settings): Promise<void> {
  checkOptions(settings);
  if (settings.haltForged && !target.check) throw new ZeremInputError("haltForged needs verify");
  if (settings.releaser !== undefined && !target.check) throw new ZeremInputError("releaser needs verify");
  const { member, signal, stateFile, dryRun = false } = settings;
  if (member?.haltsTogether && stateFile) await announceSaved(member, stateFile, target.address, dryRun);
  let chainId = member?.chainId;
  const alarm = new StartAlarm(settings, settings.clock ?? systemClock, () => ({ address: target.address, chainId }));
  const stop = new AbortController();
  const stopped = signal ? AbortSignal.any([signal, stop.signal]) : stop.signal;
  try {
    let zerem: ZeremClient | undefined;
    const started = await startUp(settings, alarm, async () => {
      zerem ??= await target.connect((id) => (chainId = id));
      chainId ??= (await deploymentOf(zerem).provider.getNetwork()).chainId;
      const options = { ...settings, zerem };
      const start = await readStart(options, target.check);
      return { options, start, watcher: new Watcher(options, start, stopped), stop, stopped };
    });
    if (started) await Promise.all([run(started), alarm.end(true)]);
  } finally {
    void member?.fleet.caughtUp(member.name);
    await alarm.end(false);
  }
}

interface Started {
  readonly options: WatcherOptions;
  readonly start: Start;
  readonly watcher: Watcher;
  readonly stop: AbortController;
  /** Fires with `stop`, or with the options' signal. */
  readonly stopped: AbortSignal;
}

async function run({ options, start, watcher, stop, stopped }: Started): Promise<void> {
  const { once, signal, onRound } = options;
  const { dispatch, roster } = watcher;
  const dispatching = dispatch.run(stopped);

  watcher.start();
  try {
    await (once ? catchUp(watcher, options) : reportRounds(watcher, options, stopped));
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

async function catchUp({ roster }: Watcher, { member }: WatcherOptions): Promise<void> {
  await roster.idle();
  if (!member?.haltsTogether) return;
  // A slower chain may still find a forged payout.
  await member.fleet.caughtUp(member.name);
  await roster.idle();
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

/**
 * Tries until the node answers, and says so if that takes long. It gives up when it is stopped, and on bad input. One of
 * several cannot leave that to whatever restarts the process, so it pages and tries again.
 */
async function startUp<T>(settings: Settings, alarm: StartAlarm, start: () => Promise<T>): Promise<T | undefined> {
  const { once, signal, member, onLog, pollMs = DEFAULT_POLL_MS, clock = systemClock } = settings;
  for (let failures = 1; !signal?.aborted; failures++) {
    try {
      return await start();
    } catch (error) {
      if (signal?.aborted) break;
      const isFinal = error instanceof ZeremInputError || error instanceof ZeremConnectError;
      const isSerious = isFinal || failures >= PATIENCE;
      if (once ? isSerious : isFinal && !member) throw error;
      if (isSerious) alarm.ring();
      onLog?.(`${messageOf(error)}; trying again`);
      await clock.pause(isFinal ? RESTART_MS : pauseAfter(failures, pollMs), signal);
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
