// What the state file holds of alerts on their way.
import type { Alert, AlertType, Severity } from "../types.ts";

/** A line that waits for a channel. A line for many alerts has a `count`. */
export interface OutboxLine {
  id: string;
  type: AlertType;
  message: string;
  token?: string;
  count?: number;
  amount?: string;
  lockIds?: [string, string];
}

export interface Outbox {
  lines: OutboxLine[];
  sending: { id: string; text: string; severity?: Severity } | null;
}

export interface DeliveryState {
  /** Empty if it is not known, as for a watcher that cannot start. */
  chainId: string;
  address: string;
  /** Alerts that may not have reached `onAlert` yet. */
  undelivered: Alert[];
  /** The webhook's. */
  outbox: Outbox;
  /** Those of the other channels, by kind and number, such as "slack 1". */
  outboxes?: Record<string, Outbox>;
  /** The conditions that were announced and still hold: for each subject, the alert's key. */
  findings?: Record<string, string>;
}
