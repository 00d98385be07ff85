import type { Header } from "../../rpc/chain.ts";
import type { Check, Findings, JudgedPayout, Verifier } from "../../verify/types.ts";
import type { Actions } from "../actions/actions.ts";
import type { Freezer } from "../actions/freezer.ts";
import type { Draft } from "../alerts/types.ts";
import type { WatchContext } from "../context.ts";
import { SENDING_MS, type Duty, type Turn } from "../duties/duty.ts";
import type { ScannedEvent } from "../follow/from-state.ts";
import type { View } from "../follow/view.ts";
import { DEFAULT_POLL_MS, type WatchOptions } from "../options.ts";
import { Herald } from "./herald.ts";
import { Ledger } from "./ledger.ts";
import { openVerifier, openVerifying } from "./opening.ts";
import { Reminders } from "./reminders.ts";
import { Standing } from "./standing.ts";
import { isWaiting, type VerifyingState } from "./state.ts";
import { WaitingRoom } from "./waiting-room.ts";

/** What verifying needs of the watcher that it is part of. */
export interface Host {
  readonly check: Check;
  readonly view: View;
  readonly actions: Actions;
  readonly duties: Readonly<Record<"halt" | "errands", Duty>>;
  readonly add: (name: string, turn: Turn) => Duty;
  readonly signal: AbortSignal;
  readonly onFindings: (findings: Findings) => void;
  /** Called when `isCatchingUp` ends. A single run has no later poll to wake what waited for that. */
  readonly onCaughtUp: () => void;
}

/**
 * The duties of a watcher that verifies, and which wakes which. The verifier reads at its own pace. Its findings wake
 * the halt, the telling and the locks that wait. The telling wakes the freeze.
 */
export class Verifying {
  readonly #host: Host;
  readonly #once: boolean;
  readonly #pollMs: number;
  readonly #state: VerifyingState;
  readonly #verifier: Verifier;
  readonly #standing: Standing;
  readonly #ledger: Ledger;
  readonly #herald: Herald;
  readonly #room: WaitingRoom;
  readonly #reminders: Reminders;
  readonly #duties: Record<"verify" | "tell" | "release" | "remind", Duty> & { freeze?: Duty };
  /** The newest block at the first look. */
  #firstBlock: number | undefined;
  /** How many locks the scan has handed in, and how many it had when a single run's last catching up began. */
  #admitted = 0;
  #caughtUpWith: number | undefined;

  constructor(context: WatchContext, options: WatchOptions, host: Host) {
    const { once = false, pollMs = DEFAULT_POLL_MS, confirmations = 0, haltForged = false, connectSource } = options;
    const { check, actions, add, signal } = host;
    const { counter, freezer } = actions;
    const tally = haltForged ? counter?.tally : undefined;
    const state = openVerifying(context, haltForged);
    const onFindings = (findings: Findings): void => this.#take(findings);
    if (options.releaser === undefined) delete state.suspects;

    this.#host = host;
    this.#once = once;
    this.#pollMs = pollMs;
    this.#state = state;
    this.#verifier = openVerifier(context, state, { check, connect: connectSource, onFindings });
    this.#standing = new Standing(context);
    this.#ledger = new Ledger(context, state, tally);
    this.#herald = new Herald(context, state, { tally, confirmations });
    this.#room = new WaitingRoom(context, state);
    this.#reminders = new Reminders(context, state);
    this.#duties = {
      verify: add("verifying payouts", () => this.#verify()),
      tell: add("telling of forged payouts", () => this.#tell()),
      release: add("telling of new locks", () => Promise.resolve(this.#release())),
      remind: add("reminding of locks that will pay", () => this.#remind()),
      freeze: freezer && add("freezing", () => this.#freeze(freezer)),
    };
    signal.addEventListener("abort", () => this.#verifier.close());
  }

  get isCatchingUp(): boolean {
    return this.#standing.isCatchingUp;
  }

  /** Whether a genuine verdict is good enough to pay early on: it is fresh, and no source is short of nodes or in dispute. */
  get isFirm(): boolean {
    return this.#standing.isFresh && this.#verifier.problems.every(({ isSpare }) => isSpare);
  }

  verdictOf(lockId: bigint): JudgedPayout | undefined {
    return this.#verifier.verdictOf(lockId);
  }

  locks(): JudgedPayout[] {
    return this.#verifier.locks();
  }

  start(): void {
    this.#duties.verify.wake();
    this.#duties.release.wake();
  }

  /** The poll has looked at the newest block. */
  notePoll(latest: Header): void {
    const { tell, remind, freeze } = this.#duties;
    this.#firstBlock ??= latest.blockTag;
    this.#count();
    // One that is failing has its own pause.
    for (const duty of [tell, remind, freeze]) if (duty?.failures === 0) duty.wake();
  }

  noteEvent(event: ScannedEvent): void {
    this.#reminders.note(event);
  }

  /** The tracker has looked at the locks. */
  noteReview(): void {
    this.#ledger.prune();
    this.#duties.remind.wake();
  }

  /** Takes a "locked" alert, and raises it once it has its verdict. */
  admit(draft: Draft, event: ScannedEvent): void {
    this.#room.admit(draft, event);
    this.#admitted++;
    this.#duties.verify.wake();
    this.#duties.release.wake();
  }

  /** The scan has found that the blocks from this one on have left the chain. */
  retract(block: number): void {
    this.#room.retract(block);
    this.#reminders.restart();
  }

  /** Whether the keeper may pay a lock: not if it is forged, nor while it may be about to be found so. */
  mayPay(lockId: bigint): boolean {
    const { verdict = "unverified", isPending = false } = this.#state.locks[String(lockId)] ?? {};
    if (verdict !== "unverified") return verdict === "genuine";
    return !isPending && !this.#standing.isUnsettled && !isWaiting(this.#state)(String(lockId));
  }

  async #verify(): Promise<number | undefined> {
    const { signal, duties } = this.#host;
    const verifier = this.#verifier;
    const standing = this.#standing;
    const admitted = this.#admitted;
    const { isUnsettled: wasUnsettled, isCatchingUp: wasCatchingUp } = standing;
    const wasFirm = this.isFirm;
    // A single run waits out a failing source only once.
    await (this.#once && standing.problem === undefined ? verifier.catchUp({ signal }) : verifier.poll());
    if (signal.aborted) return undefined;

    if (this.#once) this.#caughtUpWith = admitted;
    standing.review(verifier, this.#once);
    this.#duties.release.wake();
    if (wasCatchingUp && !standing.isCatchingUp) {
      this.#duties.freeze?.wake();
      this.#host.onCaughtUp();
    }
    if ((wasUnsettled && !standing.isUnsettled) || (!wasFirm && this.isFirm)) duties.errands.wake();
    if (this.#once) return undefined;
    return this.#state.waiting.length > 0 ? Math.min(this.#pollMs, DEFAULT_POLL_MS) : this.#pollMs;
  }

  #take(findings: Findings): void {
    this.#ledger.take(findings);
    this.#host.onFindings(findings);
    this.#count();
    this.#duties.tell.wake();
    this.#duties.release.wake();
    if ([...findings.removed, ...findings.judged].some(({ lockId }) => lockId !== undefined))
      this.#host.duties.errands.wake();
  }

  /** A halt needs the newest block, to see whether a person has resumed since the payout. */
  #count(): void {
    const { view, duties } = this.#host;
    if (view.latest && this.#herald.count(view.latest)) duties.halt.wake();
  }

  async #tell(): Promise<number | undefined> {
    const { view, duties } = this.#host;
    if (!view.latest || (await this.#herald.tell(view.latest)) === 0) return undefined;
    duties.halt.wake();
    this.#duties.freeze?.wake();
    return 0;
  }

  #release(): number | undefined {
    const { isCatchingUp, problem } = this.#standing;
    const before = this.#state.waiting.length;
    const againMs = this.#room.release({
      backlogThrough: isCatchingUp ? (this.#firstBlock ?? Infinity) : -1,
      isFinal: this.#caughtUpWith === this.#admitted,
      excuse: problem ?? "the verifier has not come to it",
    });
    this.#duties.remind.wake();
    if (this.#state.waiting.length < before) this.#host.duties.errands.wake();
    return againMs;
  }

  async #remind(): Promise<number | undefined> {
    const { latest } = this.#host.view;
    return latest && (await this.#reminders.review(latest, this.#standing.isCatchingUp)) ? 0 : undefined;
  }

  async #freeze(freezer: Freezer): Promise<number | undefined> {
    const { latest } = this.#host.view;
    // A reorg may have overturned the last run's verdicts, which shows only once the verifier has caught up.
    const next = latest && !this.#standing.isCatchingUp ? await freezer.act(latest) : undefined;
    return next && { now: 0, soon: Math.min(this.#pollMs, SENDING_MS), "next poll": undefined }[next];
  }
}
