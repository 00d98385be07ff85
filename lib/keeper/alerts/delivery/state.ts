// What the state file holds of alerts on their way.
import { SEVERITY_OF, type Alert, type AlertType, type Severity } from "../types.ts";

/** One alert as a channel gets it. A line for many alerts has a `count`. */
export interface Line {
  id: string;
  /** Absent if the line is no alert, or was read back from the text of a message. */
  type?: AlertType;
  message: string;
  /** In place of the type's. */
  severity?: Severity;
  /** For a line about a condition: the same for as long as the subject is. It is PagerDuty's `dedup_key`. */
  incident?: string;
  /** The line says that the condition has passed. */
  isOver?: true;
  token?: string;
  count?: number;
  amount?: string;
  lockIds?: [string, string];
}

/** Lines that are posted together. The id and the text never change, so that a repeat can be recognised. */
export interface Message {
  id: string;
  text: string;
  lines: Line[];
  /** When it first failed, in milliseconds since 1970. */
  failedAt?: number;
  /** When the channel took its brief form. */
  briefedAt?: number;
}

export interface Outbox {
  /** Those that are in no message yet. */
  lines: Line[];
  /** Those that the channel has not accepted yet, oldest first. */
  messages?: Message[];
  /** Where earlier releases kept their one message. It is moved to `messages` at the start. */
  sending: { id: string; text: string; severity?: Severity } | null;
  /** How many lines were dropped from a full backlog since the channel last took a message. */
  dropped?: number;
  /** That of the service that it was filled for. */
  fingerprint?: string;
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
  /** The line that announced each of those. A finding of an earlier release has none. */
  announced?: Record<string, Line>;
}

export function emptyOutbox(): Outbox {
  return { lines: [], sending: null };
}

export function severityOf({ severity, type }: Line): Severity {
  return severity ?? (type ? SEVERITY_OF[type] : "critical");
}

export function highestSeverity(lines: readonly Line[]): Severity {
  const severities = lines.map(severityOf);
  if (severities.includes("critical")) return "critical";
  return severities.includes("warning") ? "warning" : "info";
}
