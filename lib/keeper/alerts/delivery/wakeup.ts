import { onAbort, type Clock } from "../../../base/clock.ts";

/** A timer cannot be set for ever. */
const LONGEST_WAIT_MS = 3_600_000;

/** Lets a loop sleep until there is work for it. */
export class Wakeup {
  readonly #clock: Clock;
  #rung = new AbortController();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Ends the wait that is under way, or else the next. */
  readonly ring = (): void => this.#rung.abort();

  /** Waits for a ring, for `signal`, or until the clock shows `time`. */
  async until(time: number, signal?: AbortSignal): Promise<void> {
    const ms = Math.min(time - this.#clock.now(), LONGEST_WAIT_MS);
    const stopListening = onAbort(signal, this.ring);
    if (ms > 0 && !signal?.aborted) await this.#clock.pause(ms, this.#rung.signal);
    stopListening();
    this.#rung = new AbortController();
  }
}
