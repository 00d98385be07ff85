import { messageOf, ZeremError, ZeremInputError } from "../base/errors.ts";
import { toUint } from "../base/integers.ts";
import { pause } from "../base/pause.ts";
import { parseDuration } from "../base/units.ts";
import { ZeremConnectError } from "../client/client.ts";
import { toAlert } from "./alerts/types.ts";
import { postOnce } from "./alerts/webhook.ts";
import type { WatchOptions } from "./options.ts";
import { Watcher } from "./watcher.ts";

/** After this many failures in a row, a single run gives up and a lasting one raises a "stalled" alert. */
const PATIENCE = 6;
const LONGEST_PAUSE_MS = 10_000;
/** How often a single run sends one transaction again before it gives up. */
const REPLACEMENTS_IN_ONE_RUN = 10;

/** Follows a deployment, raises alerts and takes the actions that were asked for, until `signal` or `once` ends it. */
export async function watch(options: WatchOptions): Promise<void> {
  const { once, signal, pollMs = 2_000, onLog } = options;
  for (const name of ["fromBlock", "confirmations", "pollMs", "replaceAfterMs"] as const)
    toUint(name, options[name] ?? 0);
  parseDuration(options.stallAfter ?? 0, "stallAfter");
  const watcher = await startUp(() => Watcher.start(options), options);
  if (!watcher) return;

  let wasBehind = false;
  try {
    while (!signal?.aborted) {
      const result = await persevere(
        () => watcher.round(),
        options,
        async (failures) => {
          if (failures === PATIENCE && !once) {
            watcher.raise({
              key: String(Date.now()),
              type: "stalled",
              message: "The watcher keeps failing, and may be blind; see its log",
            });
            await watcher.deliver();
          }
          if (!once) void watcher.webhook?.flush();
        },
      );
      if (result === "behind" && !wasBehind) onLog?.("waiting for the node to reach the next block to read");
      wasBehind = result === "behind";
      if (!once) void watcher.webhook?.flush();
      if (once && (result === "idle" || result === "behind")) break;

      if (once && watcher.replacements >= REPLACEMENTS_IN_ONE_RUN)
        throw new ZeremError("a transaction was sent and is still not mined");
      if (result !== "backlog") await pause(result === "sending" ? Math.min(pollMs, 500) : pollMs, signal);
    }
  } finally {
    await watcher.webhook?.idle();
    await watcher.webhook?.flush(true);
  }

  for (let tries = 1; once && watcher.webhook?.pending; tries++) {
    if (tries === 3)
      throw new ZeremError(
        `the webhook did not accept the alerts${options.stateFile ? "; the state file keeps them for the next run" : ""}`,
      );
    await pause(Math.min(pollMs, 500) * tries, signal);
    await watcher.webhook.flush(true);
  }
}

/** Repeats a step of starting until the node answers. It gives up at once on bad input, and says so if it takes long. */
export function startUp<T>(action: () => Promise<T>, options: Omit<WatchOptions, "zerem">): Promise<T | undefined> {
  const { onAlert, onLog, webhook } = options;
  return persevere(action, options, async (failures, error) => {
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
}

/** Repeats `action` with growing pauses. A single run gives up after a few tries, and a stopped one with undefined. */
async function persevere<T>(
  action: () => Promise<T>,
  { once, signal, onLog, pollMs = 2_000 }: Pick<WatchOptions, "once" | "signal" | "onLog" | "pollMs">,
  onFailure: (failures: number, error: unknown) => Promise<void>,
): Promise<T | undefined> {
  for (let failures = 1; !signal?.aborted; failures++) {
    try {
      return await action();
    } catch (error) {
      if (once && failures >= PATIENCE) throw error;
      await onFailure(failures, error);
      onLog?.(`${messageOf(error)}; trying again`);
      await pause(Math.min((pollMs / 16) * 2 ** failures, 5 * pollMs, LONGEST_PAUSE_MS), signal);
    }
  }
  return undefined;
}
