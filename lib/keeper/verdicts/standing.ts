import type { Verifier } from "../../verify/types.ts";
import type { WatchContext } from "../context.ts";

/** A problem is kept from the channels for this long, or for `stallAfter` if that is shorter. */
const YOUNG_MS = 60_000;
/** Once it has caught up, a verifier may be behind for this long. Every new block puts it behind for a moment. */
const LAG_MS = 30_000;
/** A verdict is relied on for this long after the verifier was last seen to have caught up. */
const FRESH_MS = 60_000;

/** How the verifier stands. It tells the watcher's health. */
export class Standing {
  readonly #context: WatchContext;
  /** When each problem that still holds was first seen. */
  readonly #since = new Map<string, number>();
  #behindSince: number | undefined;
  #hasCaughtUp = false;
  #caughtUpAt = -Infinity;
  #hasLastingProblem = false;
  /** The verifier's first problem, if it has any. */
  problem: string | undefined;

  constructor(context: WatchContext) {
    this.#context = context;
    this.#reviewProgress(false, false);
  }

  /** Whether it is on its way through the backlog that it started with. */
  get isCatchingUp(): boolean {
    return !this.#hasCaughtUp && this.problem === undefined;
  }

  /** Whether a lock that is unverified now may well get a verdict shortly. */
  get isUnsettled(): boolean {
    return !this.#hasLastingProblem && (!this.#hasCaughtUp || this.problem !== undefined);
  }

  /** Whether this run has lately held every verdict against the chains. Those of an earlier run may be undone. */
  get isFresh(): boolean {
    return this.#context.clock.now() - this.#caughtUpAt < FRESH_MS;
  }

  /** @param hasGivenUp Whether a single run is done waiting, so that nothing can pass by itself any more. */
  review({ problems, isCaughtUp }: Verifier, hasGivenUp: boolean): void {
    const { clock, health, log, stallMs } = this.#context;
    for (const key of this.#since.keys()) {
      if (problems.some((problem) => problem.key === key)) continue;
      this.#since.delete(key);
      health.set(`verifier:${key}`, false);
    }

    this.problem = problems[0]?.message;
    this.#hasLastingProblem = false;
    for (const { key, message } of problems) {
      const since = this.#since.get(key) ?? clock.now();
      if (!this.#since.has(key)) log(`verifying: ${message}`);
      this.#since.set(key, since);

      const isYoung = !hasGivenUp && clock.now() - since < Math.min(stallMs, YOUNG_MS);
      this.#hasLastingProblem ||= !isYoung;
      health.set(`verifier:${key}`, { message: `The watcher may miss a forged payout: ${message}`, isYoung });
    }
    this.#reviewProgress(isCaughtUp, hasGivenUp);
  }

  #reviewProgress(isCaughtUp: boolean, hasGivenUp: boolean): void {
    const { clock, health, stallMs } = this.#context;
    this.#hasCaughtUp ||= isCaughtUp && this.problem === undefined;
    if (isCaughtUp) this.#caughtUpAt = clock.now();
    this.#behindSince = isCaughtUp ? undefined : (this.#behindSince ?? clock.now());

    const behindMs = clock.now() - (this.#behindSince ?? Infinity);
    // A problem says more, and is told in its place.
    const isBehind = this.problem === undefined && behindMs >= (this.#hasCaughtUp ? LAG_MS : 0);
    const message = "The verifier has not caught up, so the watcher may miss a forged payout";
    health.set("verifier", isBehind && { message, isYoung: !hasGivenUp && behindMs < stallMs });
  }
}
