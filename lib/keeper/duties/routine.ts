import type { Clock } from "../../base/clock.ts";
import type { Head } from "../../rpc/chain.ts";

/** Tells when a periodic look at the chain is due. With no new block, there is nothing new to see. */
export class Routine {
  readonly #clock: Clock;
  readonly #intervalMs: number;
  readonly #soonerMs: number;
  #last: { readonly head: Head; readonly at: number } | undefined;

  /** @param soonerMs A shorter interval that holds by the clock alone. */
  constructor(clock: Clock, intervalMs: number, soonerMs: number = intervalMs) {
    this.#clock = clock;
    this.#intervalMs = intervalMs;
    this.#soonerMs = Math.min(soonerMs, intervalMs);
  }

  /** Whether the interval has passed, by the clock or by the chain's time. If so, the next one begins. */
  isDue(head: Head): boolean {
    const last = this.#last;
    const now = this.#clock.now();
    if (last) {
      const hasPassed =
        now - last.at >= this.#soonerMs || 1000 * Number(head.time - last.head.time) >= this.#intervalMs;
      if (!hasPassed || head.blockTag === last.head.blockTag) return false;
    }
    this.#last = { head, at: now };
    return true;
  }
}
