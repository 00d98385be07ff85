import { onAbort, type Clock } from "../../base/clock.ts";
import { messageOf } from "../../base/errors.ts";

/** Does a duty's work once. If some is left, it returns how many milliseconds to wait before the next turn. */
export type Turn = () => Promise<number | undefined> | Promise<void>;

export interface DutyTerms {
  readonly clock: Clock;
  readonly pollMs: number;
  /** Whether to give up after `PATIENCE` failures in a row. */
  readonly once: boolean;
  readonly signal: AbortSignal;
  readonly log: (message: string) => void;
}

/** After this many failures in a row, a single run gives up and a lasting one raises a "stalled" alert. */
export const PATIENCE = 6;
/** How soon a duty looks at its transaction again. */
export const SENDING_MS = 500;
const LONGEST_PAUSE_MS = 10_000;
const RESTING = Symbol("resting");

export function pauseAfter(failures: number, pollMs: number): number {
  return Math.min((pollMs / 16) * 2 ** failures, 5 * pollMs, LONGEST_PAUSE_MS);
}

/** One job of the watcher. It takes a turn when it is woken, tries again when it fails, and waits for no other. */
export class Duty {
  /** What it does, as in "reading the logs". */
  readonly name: string;
  readonly #turn: Turn;
  readonly #terms: DutyTerms;
  #wokenAt: number | undefined;
  #nap = new AbortController();
  /** Undefined while it has nothing to do. */
  working: Promise<void> | undefined;
  /** When it was first asked for a turn that has not ended well yet. */
  dueSince: number | undefined;
  failures = 0;
  /** When the first of those was. */
  failingSince = 0;
  /** Whether any turn has ended well. */
  hasRun = false;
  /** The error with which a single run gave up. */
  givenUp: { readonly error: unknown } | undefined;

  constructor(name: string, turn: Turn, terms: DutyTerms) {
    this.name = name;
    this.#turn = turn;
    this.#terms = terms;
    onAbort(terms.signal, () => this.#nap.abort());
  }

  /** Asks for a turn: now, or after the one that is under way. */
  wake(): void {
    this.#wokenAt ??= this.#terms.clock.now();
    this.dueSince ??= this.#wokenAt;
    this.#nap.abort();
    this.working ??= Promise.resolve().then(() => this.#work());
  }

  /** Calls off the turn that it is waiting to take. */
  rest(): void {
    this.#nap.abort(RESTING);
  }

  async #work(): Promise<void> {
    const { clock, signal } = this.#terms;
    while (this.#wokenAt !== undefined && !signal.aborted && !this.givenUp) {
      this.#wokenAt = undefined;
      const againMs = await this.#attempt();
      if (againMs === undefined || this.#wokenAt !== undefined || signal.aborted) continue;

      this.#nap = new AbortController();
      await clock.pause(againMs, this.#nap.signal);
      if (this.#nap.signal.reason !== RESTING) this.wake();
    }
    this.working = undefined;
  }

  async #attempt(): Promise<number | undefined> {
    const { clock, pollMs, once, signal, log } = this.#terms;
    try {
      const againMs = await this.#turn();
      this.failures = 0;
      this.hasRun = true;
      this.dueSince = this.#wokenAt;
      return againMs ?? undefined;
    } catch (error) {
      if (signal.aborted) return undefined;
      if (this.failures === 0) this.failingSince = clock.now();
      if (++this.failures >= PATIENCE && once) return void (this.givenUp = { error });
      log(`${this.name} failed: ${messageOf(error)}; trying again`);
      return pauseAfter(this.failures, pollMs);
    }
  }
}
