import type { Clock } from "../../base/clock.ts";
import { messageOf } from "../../base/errors.ts";
import type { WatchOptions } from "../options.ts";
import { servicesOf } from "./services.ts";
import { toAlert } from "./types.ts";

/** Tells of a watcher that cannot start. It has no state yet, and so no outbox. */
export async function announceNoStart(options: Omit<WatchOptions, "zerem">, clock: Clock): Promise<void> {
  const { onAlert, onLog } = options;
  const alert = toAlert("", {
    key: String(clock.now()),
    type: "stalled",
    message: "A Zerem watcher cannot start; see its log",
  });
  const message = { id: alert.id, text: `${alert.message} [${alert.id}]`, severity: "critical" } as const;
  const posts = [...servicesOf(options).values()].map((service) => async () => void (await service.post(message)));
  const deliveries = [async () => onAlert(alert), ...posts];
  for (const deliver of deliveries) await deliver().catch((cause: unknown) => onLog?.(messageOf(cause)));
}
