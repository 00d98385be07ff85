import { messageOf, show, ZeremError, ZeremInputError } from "../base/errors.ts";
import { toUint } from "../base/integers.ts";
import { systemClock } from "../base/clock.ts";
import { parseDuration } from "../base/units.ts";
import { ZeremConnectError } from "../client/client.ts";
import { announceNoStart } from "./alerts/cannot-start.ts";
import { servicesOf } from "./alerts/services.ts";
import type { WatchOptions } from "./options.ts";
import { readStart } from "./start.ts";
import { Watcher } from "./watcher.ts";

/** After this many failures in a row, a single run gives up and a lasting one raises a "stalled" alert. */
const PATIENCE = 6;
const LONGEST_PAUSE_MS = 10_000;
/** How often a single run sends one transaction again before it gives up. */
const REPLACEMENTS_IN_ONE_RUN = 10;

/** Follows a deployment, raises alerts and takes the actions that were asked for, until `signal` or `once` ends it. */
export async function watch(options: WatchOptions): Promise<void> {
  checkOptions(options);
  const start = await startUp(() => readStart(options), options);
  if (!start) return;

  const watcher = new Watcher(options, start);
  // Whatever fails here is read again when it is needed.
  await watcher.warmUp().catch((error: unknown) => options.onLog?.(messageOf(error)));
  const stop = new AbortController();
  const dispatching = watcher.dispatch.run(stop.signal);
  try {
    await follow(watcher, options);
  } finally {
    await watcher.stop();
    stop.abort();
    await dispatching;
    await watcher.dispatch.finish();
  }
  if (!options.once) return;
  if (!options.signal?.aborted) options.onRound?.(watcher.report(undefined));
}

function checkOptions(options: WatchOptions): void {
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
  servicesOf(options);
  parseDuration(options.stallAfter ?? 0, "stallAfter");
}

async function follow(watcher: Watcher, options: WatchOptions): Promise<void> {
  const { once, signal, pollMs = 2_000, onLog, onRound, clock = systemClock } = options;
  const onFailure = async (failures: number): Promise<void> => {
    if (failures === PATIENCE && !once) {
      const message = "The watcher keeps failing, and may be blind; see its log";
      watcher.raise({ key: String(clock.now()), type: "stalled", message });
    }
    onRound?.(watcher.report("the last round failed; see the log"));
  };
  const run = persevering(options, onFailure);

  let wasBehind = false;
  while (!signal?.aborted) {
    const cursor = watcher.cursor;
    // A round that leaves its scan running, and no further on, does not show that the node works.
    const result = await run(
      () => watcher.round(),
      () => !watcher.isScanning || watcher.cursor > cursor,
    );
    if (result === "behind" && !wasBehind) onLog?.("waiting for the node to reach the next block to read");
    wasBehind = result === "behind";
    if (once && (result === "idle" || result === "behind")) return;

    // A single run reports once, at its end.
    if (!once && result) onRound?.(watcher.report(result === "behind" ? "the node lacks blocks" : undefined));
    if (once && watcher.replacements >= REPLACEMENTS_IN_ONE_RUN) {
      throw new ZeremError(`transaction ${watcher.lastSent} was sent and is still not mined`);
    }
    if (result !== "backlog") await clock.pause(result === "sending" ? Math.min(pollMs, 500) : pollMs, signal);
  }
}

/** Repeats a step of starting until the node answers. It gives up at once on bad input, and says so if it takes long. */
export function startUp<T>(action: () => Promise<T>, options: Omit<WatchOptions, "zerem">): Promise<T | undefined> {
  const run = persevering(options, async (failures, error) => {
    if (error instanceof ZeremInputError || error instanceof ZeremConnectError) throw error;
    if (failures === PATIENCE) await announceNoStart(options, options.clock ?? systemClock);
  });
  return run(action);
}

/**
 * Returns a function that repeats an action with growing pauses. A single run gives up after a few failures in a row,
 * and a stopped one with undefined. A success ends the row unless `isRecovered` says otherwise.
 */
function persevering(
  {
    once,
    signal,
    onLog,
    pollMs = 2_000,
    clock = systemClock,
  }: Pick<WatchOptions, "clock" | "once" | "signal" | "onLog" | "pollMs">,
  onFailure: (failures: number, error: unknown) => Promise<void>,
): <T>(action: () => Promise<T>, isRecovered?: () => boolean) => Promise<T | undefined> {
  let failures = 0;
  return async (action, isRecovered = () => true) => {
    while (!signal?.aborted) {
      try {
        const result = await action();
        if (isRecovered()) failures = 0;
        return result;
      } catch (error) {
        if (signal?.aborted) break;
        if (++failures >= PATIENCE && once) throw error;
        await onFailure(failures, error);
        onLog?.(`${messageOf(error)}; trying again`);
        await clock.pause(Math.min((pollMs / 16) * 2 ** failures, 5 * pollMs, LONGEST_PAUSE_MS), signal);
      }
    }
    return undefined;
  };
}
