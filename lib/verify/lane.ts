import type { Clock } from "../base/clock.ts";
import { messageOf } from "../base/errors.ts";
import { toLine } from "./words.ts";

/** What the parts of a verifier share. */
export interface Surroundings {
  readonly clock: Clock;
  /** Fires when the work is to end. */
  readonly signal: AbortSignal;
  /** Says that a backlog has got shorter. */
  readonly advance: () => void;
  /** Says that verdicts may have changed. */
  readonly review: () => void;
}

/** A step that has shown no sign of life for this long counts as failing. */
const SILENCE_MS = 60_000;

/** Runs one kind of work a step at a time, and waits for no other kind. */
export class Lane {
  readonly #around: Surroundings;
  readonly #step: () => Promise<boolean>;
  #running: Promise<void> | undefined;
  #isWoken = false;
  #aliveAt = 0;
  #error: string | undefined;

  /** @param step Returns whether there is more to do at once. */
  constructor(around: Surroundings, step: () => Promise<boolean>) {
    this.#around = around;
    this.#step = step;
  }

  /** Ends when the lane is idle. Undefined if it is so now. */
  get running(): Promise<void> | undefined {
    return this.#running;
  }

  /** What went wrong in the last step, if anything. */
  get failure(): string | undefined {
    const isSilent = this.#running && this.#around.clock.now() - this.#aliveAt > SILENCE_MS;
    return this.#error ?? (isSilent ? `no answer has come for ${SILENCE_MS / 1000} s` : undefined);
  }

  /** Has a step begin now, or after the one that is under way. */
  wake(): void {
    this.#isWoken = true;
    if (!this.#around.signal.aborted) this.#running ??= this.#run();
  }

  /** As `wake`, but work that fails waits for the next poll. */
  nudge(): void {
    if (this.#error === undefined && !this.#running) this.wake();
  }

  /**
   * For a long step that is getting somewhere.
   * @param isRepeat Whether it does again what was of no use before. Nobody should wait longer for that.
   */
  advance(isRepeat: boolean = false): void {
    this.#aliveAt = this.#around.clock.now();
    if (!isRepeat) this.#around.advance();
  }

  async #run(): Promise<void> {
    const { clock, signal, review } = this.#around;
    do {
      this.#isWoken = false;
      this.#aliveAt = clock.now();
      try {
        const hasMore = await this.#step();
        this.#error = undefined;
        if (hasMore) this.#isWoken = true;
      } catch (error) {
        this.#error = toLine(messageOf(error));
        this.#isWoken = false;
      }
      review();
    } while (this.#isWoken && !signal.aborted);
    this.#running = undefined;
  }
}
