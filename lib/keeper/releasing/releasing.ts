import type { Log } from "ethers";
import type { ZeremEvent } from "../../client/reading/events.ts";
import type { Findings } from "../../verify/types.ts";
import type { Errand } from "../actions/errands.ts";
import type { WatchContext } from "../context.ts";
import { Routine } from "../duties/routine.ts";
import type { Scanned } from "../follow/following.ts";
import { DEFAULT_POLL_MS, type WatchOptions } from "../options.ts";
import type { Verifying } from "../verdicts/verifying.ts";
import { VoucherBook } from "./book.ts";
import type { KnownReleaser } from "./opening.ts";
import { Readiness } from "./readiness.ts";
import { Releases } from "./releases.ts";
import { Sentry } from "./sentry.ts";
import { Vouching } from "./vouching.ts";

/** A verifier's turn to release lasts this many polls, which by default is two of Ethereum's blocks. */
const POLLS_PER_TURN = 12;
const LONGEST_TURN_MS = 30_000;
/** What no event announces is looked for after this many polls, and at least this often. */
const POLLS_PER_LOOK = 15;
const LONGEST_LOOK_MS = 60_000;

/** What a watcher that knows of a releaser does besides: it follows the vouchers, and with a verifier's key it adds its own. */
export class Releasing {
  /** Empty unless the watcher vouches. */
  readonly errands: readonly Errand[];
  readonly #releaser: KnownReleaser;
  readonly #book: VoucherBook;
  readonly #sentry: Sentry;
  readonly #readiness: Readiness;
  readonly #routine: Routine;
  /** Who must be able to pay for gas. */
  readonly #payer: string | undefined;
  #isReadinessDue = false;
  /** The releaser's own rulings in the page of logs that is being taken in, each with its transaction. */
  readonly #rulings = new Set<string>();

  constructor(context: WatchContext, options: WatchOptions, releaser: KnownReleaser, verdicts: Verifying) {
    const { pollMs = DEFAULT_POLL_MS, once, dryRun } = options;
    const { verifier } = releaser;
    const lookMs = Math.min(POLLS_PER_LOOK * pollMs, LONGEST_LOOK_MS);
    const book = new VoucherBook(context, releaser, lookMs);
    const readiness = new Readiness(context, releaser);
    const desk = verifier === undefined ? undefined : { context, releaser, verifier, verdicts, book, readiness };
    // A single run cannot wait for its turn.
    const turnMs = once ? 0 : Math.min(POLLS_PER_TURN * pollMs, LONGEST_TURN_MS);

    this.errands = desk ? [new Vouching(desk), new Releases(desk, turnMs)] : [];
    this.#releaser = releaser;
    this.#book = book;
    this.#sentry = new Sentry(context, releaser, verdicts);
    this.#readiness = readiness;
    this.#routine = new Routine(context.clock, LONGEST_LOOK_MS, lookMs);
    this.#payer = dryRun ? undefined : verifier;
  }

  /** Takes a page of logs, before Zerem's events among them are handed on. */
  noteLogs(logs: readonly Log[]): void {
    const { contract } = this.#releaser;
    this.#rulings.clear();
    for (const log of logs.filter(({ address }) => address.toLowerCase() === contract.address.toLowerCase())) {
      const { name, args } = contract.interface.parseLog(log) ?? {};
      if (name === "LockVouched") this.#book.touch(args?.lockId as bigint, log.blockNumber);
      if (name === "ReleasedEarly") this.#rulings.add(`${log.transactionHash}:${args?.rulingId}`);
    }
  }

  /** Whether the event is part of a ruling that the releaser made. Any other may share its transaction. */
  isOwnRuling({ name, args, transactionHash }: ZeremEvent): boolean {
    const isRuling = name === "RulingProposed" || name === "RulingConfirmed";
    return isRuling && this.#rulings.has(`${transactionHash}:${args.rulingId}`);
  }

  noteEvent({ name, args, blockNumber }: ZeremEvent): void {
    if ("lockId" in args) this.#book.touch(args.lockId, blockNumber);
    if (name === "Halted" || name === "HaltedAll" || name === "Resumed" || name === "ResumedAll")
      this.#book.touch("all", blockNumber);
  }

  noteFindings(findings: Findings): void {
    this.#sentry.take(findings);
  }

  retract(): void {
    this.#book.restart();
    this.#isReadinessDue = true;
  }

  /**
   * Follows the vouchers up to the block that was scanned. Returns whether more locks wait for a look.
   * @param waiting The locks that are not fully unlocked.
   */
  async review({ head, lockCount }: Scanned, waiting: readonly bigint[]): Promise<boolean> {
    const lockIds = new Set([...waiting, ...this.#sentry.lockIds].filter((lockId) => lockId <= lockCount));
    const hasMore = await this.#book.review(lockIds, head);
    await this.#sentry.review(this.#book.locks, head);

    this.#isReadinessDue ||= this.#routine.isDue(head);
    if (!this.#isReadinessDue) return hasMore;
    await this.#readiness.reviewSafes();
    if (this.#payer !== undefined) await this.#readiness.reviewFunds(this.#payer);
    this.#isReadinessDue = false;
    return hasMore;
  }
}
