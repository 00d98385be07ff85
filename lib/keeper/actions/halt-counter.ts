import { readHeader, type Head } from "../../rpc/chain.ts";
import type { WatchContext } from "../context.ts";
import type { ScannedEvent } from "../follow/from-state.ts";
import type { AmountRule } from "./amount-rule.ts";
import { ALL_TOKENS, HaltTally, type Preview } from "./halt-tally.ts";
import { findResume } from "./resumes.ts";
import { UnscannedLocks } from "./unscanned.ts";

export interface HaltCauses {
  /** How much of a token may be locked within the window. Undefined if no amount halts. */
  readonly above: AmountRule | undefined;
  readonly windowSec: bigint;
  readonly forged: boolean;
}

/** Feeds the tally: with the scan's events, and with the locks that the scan has not reached. */
export class HaltCounter {
  readonly tally: HaltTally;
  readonly windowSec: bigint;
  readonly #context: WatchContext;
  readonly #above: AmountRule | undefined;
  readonly #haltsForged: boolean;
  readonly #unscanned: UnscannedLocks;

  constructor(context: WatchContext, { above, windowSec, forged }: HaltCauses) {
    this.#context = context;
    this.#above = above;
    this.#haltsForged = forged;
    this.windowSec = windowSec;
    this.tally = new HaltTally(context.state, windowSec);
    this.#unscanned = new UnscannedLocks(context);
  }

  /** Learns the tokens' decimals before they are needed, and says now if a token has none. */
  async learnLimits(): Promise<void> {
    await this.#limitsOf([...(await this.#context.deployment.contract.tokens())]);
  }

  /** Reads what the events need, and returns the step that counts them. */
  async prepare(events: readonly ScannedEvent[], head: Head): Promise<() => void> {
    // A lock that has finished unlocking is history, or a refused payout that was within the limits.
    const locks = events
      .filter((event) => event.name === "TransferLocked")
      .filter(({ args, fromState }) => args.unlockEnd > head.time && !fromState?.dealtWith);
    const limits = await this.#limitsOf(locks.map(({ args }) => args.token));

    const times = new Map([[head.blockTag, head.time]]);
    for (const { args, blockNumber, fromState } of locks) {
      if (fromState || !limits.has(args.token) || times.has(blockNumber)) continue;
      times.set(blockNumber, (await readHeader(this.#context.deployment.provider, blockNumber)).time);
    }

    const counted = new Set<ScannedEvent>(locks);
    return () => {
      for (const event of events) {
        const { name, args, blockNumber: block, fromState } = event;
        if (name === "Resumed") this.tally.noteResume(args.token, block);
        if (name === "ResumedAll") this.tally.noteResume(undefined, block);
        // Whoever sent the resume had not seen the payouts of its own block.
        if (name === "ResumedAll" && this.#haltsForged) this.tally.clearForged(block - 1);
        if (name !== "TransferLocked" || !counted.has(event)) continue;

        const limit = limits.get(args.token);
        const time = Number(fromState?.openedAt ?? times.get(block));
        const lock = { amount: args.amount, block, time, estimated: fromState !== undefined };
        if (limit !== undefined) this.tally.count(args.token, lock, limit);
      }
    };
  }

  /** For when the scan is behind or failing: counts the newest locks from state, so that no halt waits for logs. */
  async countUnscanned(confirmed: Head, latest: Head): Promise<void> {
    if (!this.#above) return;
    await this.#unscanned.read(confirmed, confirmed.time - this.windowSec);
    const head = { blockTag: latest.blockTag, time: confirmed.time };
    // The scan goes on meanwhile, and what it has counted must not be weighed twice.
    const preview = (token: string): Preview => ({ head, locks: this.#unscanned.of(token) });

    for (const [token, limit] of await this.#limitsOf(this.#unscanned.tokens)) {
      if (this.tally.due().includes(token) || !this.tally.reaches(token, limit, preview(token))) continue;

      const since = BigInt(preview(token).locks[0]?.time ?? 0);
      const blocks = { first: this.#context.state.scan.cursor + 1, last: latest.blockTag, since };
      const resume = await findResume(this.#context, token, blocks);
      if (resume) this.tally.clearThrough(token, resume, limit);
      this.tally.countAhead(token, preview(token), limit);
    }
  }

  noteHalted(token: string, block: number, hash: string): void {
    this.tally.noteHalted(token, { block, hash });
    this.#unscanned.forget(token);
  }

  async noteResumed(token: string, after: Head): Promise<void> {
    if (token === ALL_TOKENS) return this.tally.clearForged(after.blockTag);
    this.tally.clearThrough(token, after, this.#above?.amountFor(await this.#context.tokens.get(token)));
  }

  /** Forgets what was locked from this block on. */
  retract(block: number): void {
    this.tally.retract(block);
    this.#unscanned.restart();
  }

  /** The amount that halts each of these tokens, for those that have one. */
  async #limitsOf(tokens: readonly string[]): Promise<Map<string, bigint>> {
    const above = this.#above;
    const limits = new Map<string, bigint>();
    if (!above) return limits;

    const listed = tokens.length > 0 ? await this.#context.deployment.contract.tokens() : [];
    for (const token of new Set(tokens)) {
      // Anyone can make up tokens, and halting each would spend the guardian's gas ahead of the halt that matters.
      if (!above.names(token) && !(listed.includes(token) && above.covers(token))) continue;

      const limit = above.amountFor(await this.#context.tokens.getOrThrow(token));
      if (limit !== undefined) limits.set(token, limit);
      const advice = `give its amount in its smallest unit, as in --halt-above ${token}=1000000units`;
      const message = `${token} does not tell its decimals, so it will not be halted; ${advice}`;
      this.#context.health.set(`decimals:${token}`, limit === undefined && { message, token });
    }
    return limits;
  }
}
