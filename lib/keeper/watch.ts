import { messageOf, show, ZeremError, ZeremInputError } from "../base/errors.ts";
import { toUint } from "../base/integers.ts";
import { pause } from "../base/pause.ts";
import { parseDuration } from "../base/units.ts";
import { ZeremConnectError } from "../client/client.ts";
import type { Channel } from "./alerts/channel.ts";
import { servicesOf } from "./alerts/services.ts";
import { toAlert } from "./alerts/types.ts";
import type { WatchOptions } from "./options.ts";
import { readStart } from "./start.ts";
import { Watcher } from "./watcher.ts";

/** After this many failures in a row, a single run gives up and a lasting one raises a "stalled" alert. */
const PATIENCE = 6;
const LONGEST_PAUSE_MS = 10_000;
/** How often a single run sends one transaction again before it gives up. */
const REPLACEMENTS_IN_ONE_RUN = 10;

/** How often a single run posts to a channel that fails, and how often to one that asks it to wait. */
const CHANNEL_TRIES = 3;
const CHANNEL_WAITS = 20;

/** Follows a deployment, raises alerts and takes the actions that were asked for, until `signal` or `once` ends it. */
export async function watch(options: WatchOptions): Promise<void> {
  checkOptions(options);
  const start = await startUp(() => readStart(options), options);
  if (!start) return;

  const watcher = new Watcher(options, start);
  // Whatever fails here is read again when it is needed.
  await watcher.warmUp().catch((error: unknown) => options.onLog?.(messageOf(error)));
  try {
    await follow(watcher, options);
  } finally {
    await watcher.stop();
    await watcher.flush(true);
    await watcher.deliver();
  }
  if (!options.once) return;

  const outcomes = await Promise.allSettled(watcher.channels.map((channel) => emptyOutbox(watcher, channel, options)));
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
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
  const { once, signal, pollMs = 2_000, onLog, onRound } = options;
  const onFailure = async (failures: number): Promise<void> => {
    if (failures === PATIENCE && !once) {
      const message = "The watcher keeps failing, and may be blind; see its log";
      watcher.raise({ key: String(Date.now()), type: "stalled", message });
      await watcher.deliver();
    }
    void watcher.flush();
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

    void watcher.flush();
    // A single run reports once, at its end.
    if (!once && result) onRound?.(watcher.report(result === "behind" ? "the node lacks blocks" : undefined));
    if (once && watcher.replacements >= REPLACEMENTS_IN_ONE_RUN) {
      throw new ZeremError(`transaction ${watcher.lastSent} was sent and is still not mined`);
    }
    if (result !== "backlog") await pause(result === "sending" ? Math.min(pollMs, 500) : pollMs, signal);
  }
}

/** A single run does not end well until each channel has every alert. */
async function emptyOutbox(watcher: Watcher, channel: Channel, options: WatchOptions): Promise<void> {
  const { pollMs = 2_000, signal, stateFile } = options;
  for (let tries = 1; channel.pending; tries++) {
    const mostTries = channel.restMs > 0 ? CHANNEL_WAITS : CHANNEL_TRIES;
    if (channel.rejection || tries >= mostTries || signal?.aborted) {
      await watcher.deliver();
      const problem = channel.rejection ?? `${channel.name} did not accept the alerts`;
      throw new ZeremError(`${problem}${stateFile ? "; the state file keeps them for the next run" : ""}`);
    }
    await pause(Math.max(channel.restMs + 1, Math.min(pollMs, 500) * tries), signal);
    await channel.flush(true);
  }
}

/** Repeats a step of starting until the node answers. It gives up at once on bad input, and says so if it takes long. */
export function startUp<T>(action: () => Promise<T>, options: Omit<WatchOptions, "zerem">): Promise<T | undefined> {
  const { onAlert, onLog } = options;
  const run = persevering(options, async (failures, error) => {
    if (error instanceof ZeremInputError || error instanceof ZeremConnectError) throw error;
    if (failures !== PATIENCE) return;

    const alert = toAlert("", {
      key: String(Date.now()),
      type: "stalled",
      message: "A Zerem watcher cannot start; see its log",
    });
    // There is no state yet, and so no outbox.
    const message = { id: alert.id, text: `${alert.message} [${alert.id}]`, severity: "critical" } as const;
    const posts = [...servicesOf(options).values()].map((service) => async () => void (await service.post(message)));
    const deliveries = [async () => onAlert(alert), ...posts];
    for (const deliver of deliveries) await deliver().catch((cause: unknown) => onLog?.(messageOf(cause)));
  });
  return run(action);
}

/**
 * Returns a function that repeats an action with growing pauses. A single run gives up after a few failures in a row,
 * and a stopped one with undefined. A success ends the row unless `isRecovered` says otherwise.
 */
function persevering(
  { once, signal, onLog, pollMs = 2_000 }: Pick<WatchOptions, "once" | "signal" | "onLog" | "pollMs">,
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
        await pause(Math.min((pollMs / 16) * 2 ** failures, 5 * pollMs, LONGEST_PAUSE_MS), signal);
      }
    }
    return undefined;
  };
}
