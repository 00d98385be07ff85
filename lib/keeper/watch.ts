import { messageOf, ZeremError, ZeremInputError } from "../base/errors.ts";
import { toUint } from "../base/integers.ts";
import { pause } from "../base/pause.ts";
import { parseDuration } from "../base/units.ts";
import { ZeremConnectError } from "../client/client.ts";
import { toAlert } from "./alerts/types.ts";
import { postOnce } from "./alerts/webhook.ts";
import type { WatchOptions } from "./options.ts";
import { readStart } from "./start.ts";
import { Watcher } from "./watcher.ts";

/** After this many failures in a row, a single run gives up and a lasting one raises a "stalled" alert. */
const PATIENCE = 6;
const LONGEST_PAUSE_MS = 10_000;
/** How often a single run sends one transaction again before it gives up. */
const REPLACEMENTS_IN_ONE_RUN = 10;

/** How often a single run posts to a webhook that fails, and how often to one that asks it to wait. */
const WEBHOOK_TRIES = 3;
const WEBHOOK_WAITS = 20;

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
    await watcher.webhook?.idle();
    await watcher.webhook?.flush(true);
    await watcher.deliver();
  }
  if (options.once) await emptyOutbox(watcher, options);
}

function checkOptions(options: WatchOptions): void {
  for (const name of ["fromBlock", "confirmations", "pollMs", "replaceAfterMs", "maxHaltGasPrice"] as const) {
    toUint(name, options[name] ?? 0);
  }
  parseDuration(options.stallAfter ?? 0, "stallAfter");
}

async function follow(watcher: Watcher, options: WatchOptions): Promise<void> {
  const { once, signal, pollMs = 2_000, onLog } = options;
  const onFailure = async (failures: number): Promise<void> => {
    if (failures === PATIENCE && !once) {
      const message = "The watcher keeps failing, and may be blind; see its log";
      watcher.raise({ key: String(Date.now()), type: "stalled", message });
      await watcher.deliver();
    }
    void watcher.webhook?.flush();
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

    void watcher.webhook?.flush();
    if (once && watcher.replacements >= REPLACEMENTS_IN_ONE_RUN) {
      throw new ZeremError(`transaction ${watcher.lastSent} was sent and is still not mined`);
    }
    if (result !== "backlog") await pause(result === "sending" ? Math.min(pollMs, 500) : pollMs, signal);
  }
}

/** A single run does not end well until the webhook has every alert. */
async function emptyOutbox(watcher: Watcher, { pollMs = 2_000, signal, stateFile }: WatchOptions): Promise<void> {
  const { webhook } = watcher;
  for (let tries = 1; webhook?.pending; tries++) {
    const mostTries = webhook.restMs > 0 ? WEBHOOK_WAITS : WEBHOOK_TRIES;
    if (webhook.rejection || tries >= mostTries || signal?.aborted) {
      await watcher.deliver();
      const problem = webhook.rejection ?? "the webhook did not accept the alerts";
      throw new ZeremError(`${problem}${stateFile ? "; the state file keeps them for the next run" : ""}`);
    }
    await pause(Math.max(webhook.restMs + 1, Math.min(pollMs, 500) * tries), signal);
    await webhook.flush(true);
  }
}

/** Repeats a step of starting until the node answers. It gives up at once on bad input, and says so if it takes long. */
export function startUp<T>(action: () => Promise<T>, options: Omit<WatchOptions, "zerem">): Promise<T | undefined> {
  const { onAlert, onLog, webhook } = options;
  const run = persevering(options, async (failures, error) => {
    if (error instanceof ZeremInputError || error instanceof ZeremConnectError) throw error;
    if (failures !== PATIENCE) return;

    const alert = toAlert("", {
      key: String(Date.now()),
      type: "stalled",
      message: "A Zerem watcher cannot start; see its log",
    });
    const deliveries = [
      async () => onAlert(alert),
      async () => (webhook === undefined ? undefined : postOnce(webhook, alert)),
    ];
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
