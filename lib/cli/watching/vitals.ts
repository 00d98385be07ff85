import type { Clock } from "../../base/clock.ts";
import { isErrand, wakesNobody, type Alert, type AlertType } from "../../keeper/alerts/types.ts";
import type { RoundReport } from "../../keeper/options.ts";

/** A watcher that has finished no round for this long, and for three polls, is taken to hang. */
const SILENCE_MS = 60_000;

/** How one watcher has been doing, for whatever watches it from outside. */
export class Vitals {
  last: RoundReport = { problem: "the watcher is starting", block: 0, openLocks: 0, channelsWaiting: 0 };
  /** In milliseconds. 0 until a round has ended well. */
  lastHealthyAt = 0;
  readonly rounds = { healthy: 0, unhealthy: 0 };
  /** `lastAt` is in milliseconds. */
  readonly alerts: Partial<Record<AlertType, { count: number; lastAt: number }>> = {};
  genuineLocks = 0;
  readonly #clock: Clock;
  readonly #silenceMs: number;
  readonly #counted = new WeakSet<Alert>();
  #lastAt: number;

  /** @param pollMs Infinity for a single run, which has one round. */
  constructor(clock: Clock, pollMs: number) {
    this.#clock = clock;
    this.#silenceMs = Math.max(SILENCE_MS, 3 * pollMs);
    this.#lastAt = clock.now();
  }

  /** Undefined while it is healthy. */
  get problem(): string | undefined {
    const isSilent = this.#clock.now() - this.#lastAt > this.#silenceMs;
    return this.last.problem ?? (isSilent ? "no round has ended lately" : undefined);
  }

  noteRound(report: RoundReport): void {
    this.last = report;
    this.#lastAt = this.#clock.now();
    this.rounds[report.problem ? "unhealthy" : "healthy"]++;
    if (!report.problem) this.lastHealthyAt = this.#lastAt;
  }

  noteAlert(alert: Alert): void {
    // An alert comes again if it could not be printed.
    if (this.#counted.has(alert)) return;
    this.#counted.add(alert);
    if (alert.type === "locked" && alert.verdict === "genuine") this.genuineLocks++;
    // Rules on these counts page. Of the routine actions, only unlocks are counted.
    const isRoutine = isErrand(alert) && alert.action !== "unlock";
    if (wakesNobody(alert) || isRoutine) return;
    this.alerts[alert.type] = { count: (this.alerts[alert.type]?.count ?? 0) + 1, lastAt: this.#clock.now() };
  }
}
