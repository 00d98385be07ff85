import { systemClock } from "../../base/clock.ts";
import type { Header } from "../../rpc/chain.ts";
import type { WatchOptions } from "../options.ts";
import type { Scanner } from "./scanner.ts";

export type ScanOutcome =
  | { readonly isDone: false }
  /** `head` is undefined if the node is behind what was read before. */
  | { readonly isDone: true; readonly head: Header | undefined; readonly startedAt: Header };

/** How long a round waits for a scan that it has started. */
const PATIENCE_MS = 400;
/** How far apart rounds are at most while a scan runs. */
const LONGEST_REST_MS = 1_000;

/** Lets a scan run on over many rounds, so that a long or hanging one keeps back no halt, alert or stop. */
export class BackgroundScan {
  readonly #scanner: Scanner;
  readonly #confirmations: number;
  readonly #restMs: number;
  readonly #stopping = new AbortController();
  #running: Promise<ScanOutcome> | undefined;

  constructor(scanner: Scanner, { confirmations = 0, pollMs = LONGEST_REST_MS }: WatchOptions) {
    this.#scanner = scanner;
    this.#confirmations = confirmations;
    this.#restMs = Math.min(Math.max(pollMs, PATIENCE_MS), LONGEST_REST_MS);
  }

  get isRunning(): boolean {
    return this.#running !== undefined;
  }

  /** Waits a little for a scan from an earlier round, if there is one. */
  async rest(): Promise<void> {
    await this.#waitFor(this.#restMs).catch(() => undefined);
  }

  /** Starts a scan up to `latest` unless one is running. Throws the error of a scan that has failed. */
  async step(latest: Header): Promise<ScanOutcome> {
    const waitMs = this.#running ? 0 : PATIENCE_MS;
    this.#running ??= this.#scanner
      .scan(latest, this.#confirmations, this.#stopping.signal)
      .then((head) => ({ isDone: true, head, startedAt: latest }));
    try {
      const outcome = await this.#waitFor(waitMs);
      if (outcome.isDone) this.#running = undefined;
      return outcome;
    } catch (error) {
      this.#running = undefined;
      throw error;
    }
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#running?.catch(() => undefined);
  }

  async #waitFor(ms: number): Promise<ScanOutcome> {
    if (!this.#running) return { isDone: false };
    const ended = new AbortController();
    const waiting = systemClock.pause(ms, ended.signal).then(() => ({ isDone: false }) as const);
    return Promise.race([this.#running, waiting]).finally(() => ended.abort());
  }
}
