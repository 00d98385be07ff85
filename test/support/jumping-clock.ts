import { setTimeout as sleep } from "node:timers/promises";
import type { Clock } from "../../lib/index.ts";

interface Sleeper {
  readonly until: number;
  readonly wake: () => void;
}

/** A clock that stands still while there is work, and then jumps to the end of the next pause. */
export class JumpingClock implements Clock {
  readonly #sleepers = new Set<Sleeper>();
  #now: number;
  #working = 0;

  constructor(start: number = Date.now()) {
    this.#now = start;
  }

  now(): number {
    return this.#now;
  }

  pause(ms: number, signal?: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        this.#sleepers.delete(sleeper);
        signal?.removeEventListener("abort", wake);
        resolve();
      };
      const sleeper = { until: this.#now + ms, wake };
      this.#sleepers.add(sleeper);
      signal?.addEventListener("abort", wake);
      if (signal?.aborted) wake();
    });
  }

  /** Holds the clock still until `work` has ended. */
  during<T>(work: Promise<T>): Promise<T> {
    this.#working++;
    return work.finally(() => this.#working--);
  }

  /** Lets this much time pass, and returns once there is no work. */
  async run(ms: number): Promise<void> {
    for (const end = this.#now + ms; this.#now < end;) {
      await this.#idle();
      this.#now = Math.min(end, ...[...this.#sleepers].map(({ until }) => until));
      for (const sleeper of [...this.#sleepers]) if (sleeper.until <= this.#now) sleeper.wake();
    }
    await this.#idle();
  }

  async #idle(): Promise<void> {
    do await sleep(1);
    while (this.#working > 0);
  }
}
