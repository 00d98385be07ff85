import type { Failure, Fault } from "./replies.ts";
import type { Message } from "./state.ts";

/** The pause after a first failure. It doubles with each further one. */
const FIRST_PAUSE_MS: Record<Fault, number> = { busy: 1_000, failed: 500, refused: 500, rejected: 15_000 };
const LONGEST_PAUSE_MS = 300_000;
/** With a post that takes its whole timeout, a critical alert is still tried within a minute. */
const LONGEST_URGENT_PAUSE_MS = 30_000;
/** Once this many messages have failed with none accepted, the fault is the channel's and not theirs. */
const MESSAGES_TO_BE_DOWN = 5;
/** A firewall's 403 and a server's 500 may be for a message's words. After a minute, each third try is brief. */
const AMBIGUOUS_STATUSES = [403, 500];
const PROBE_AFTER_MS = 60_000;
const PROBE_EVERY = 3;

interface History {
  readonly failures: number;
  readonly at: number;
  /** How many posts the channel had accepted by then. */
  readonly accepted: number;
  readonly isBriefNext: boolean;
}

/** What a channel's replies have shown: when to try again, in which form, and whether a message is itself at fault. */
export class Retries {
  readonly #histories = new WeakMap<Message, History>();
  #accepted = 0;
  /** How many messages have failed since a post was accepted. */
  #failing = 0;
  #pause = { from: 0, ms: 0 };
  /** Undefined if the last post was accepted. */
  lastFailure: Failure | undefined;

  /** Whether even a new message should wait for the next try. */
  get isDown(): boolean {
    return this.#failing >= MESSAGES_TO_BE_DOWN && this.lastFailure?.fault !== "refused";
  }

  /** Whether it has failed since a post was last accepted. */
  isFailing(message: Message): boolean {
    return this.#histories.get(message)?.accepted === this.#accepted;
  }

  /** 0 if it has not failed in this run. */
  lastFailedAt(message: Message): number {
    return this.#histories.get(message)?.at ?? 0;
  }

  isBriefNext(message: Message): boolean {
    return message.briefedAt === undefined && this.#histories.get(message)?.isBriefNext === true;
  }

  retryAt(isUrgent: boolean): number {
    return this.#pause.from + Math.min(this.#pause.ms, isUrgent ? LONGEST_URGENT_PAUSE_MS : LONGEST_PAUSE_MS);
  }

  noteAccepted(): void {
    this.#accepted++;
    this.#failing = 0;
    this.lastFailure = undefined;
  }

  /** Returns whether the message is at fault: the service says so, or it has taken another between two tries of this. */
  noteFailure(message: Message, failure: Failure, now: number): boolean {
    const { fault, status = 0 } = failure;
    const before = this.#histories.get(message);
    const wasBrief = this.isBriefNext(message);
    const wasFailing = this.isFailing(message);
    const isAtFault = fault === "refused" || (fault !== "busy" && before !== undefined && !wasFailing);

    const failures = (before?.failures ?? 0) + 1;
    const isOld = now - (message.failedAt ?? now) >= PROBE_AFTER_MS;
    const isProbeDue = isOld && AMBIGUOUS_STATUSES.includes(status) && failures % PROBE_EVERY === 1;
    const isBriefNext = !wasBrief && (isAtFault || isProbeDue);
    this.#histories.set(message, { failures, at: now, accepted: this.#accepted, isBriefNext });

    if (!wasFailing) this.#failing++;
    this.#pause = { from: now, ms: FIRST_PAUSE_MS[fault] * 2 ** (Math.max(failures, this.#failing) - 1) };
    this.lastFailure = failure;
    return isAtFault;
  }
}
