import type { Judgement } from "../../verify/types.ts";
import type { Draft } from "../alerts/types.ts";
import type { WatchContext } from "../context.ts";
import type { ScannedEvent } from "../follow/from-state.ts";
import type { LockVerdict, VerifyingState, WaitingLock } from "./state.ts";

/** How long a new lock waits for its verdict. It is a quarter of the shortest delay that a lock can have. */
const WAIT_MS = 15_000;
/** How long a lock from before this run waits while the verifier reads its backlog. */
const BACKLOG_WAIT_MS = 120_000;

export interface Patience {
  /** The locks up to this block are in a backlog that the verifier is working through. */
  readonly backlogThrough: number;
  /** Whether no more verdicts will come in this run. */
  readonly isFinal: boolean;
  /** Why a lock has no verdict. */
  readonly excuse: string;
}

/** Keeps "locked" alerts back, in the state, until their verdicts come or their time is up. */
export class WaitingRoom {
  readonly #context: WatchContext;
  readonly #verifying: VerifyingState;

  constructor(context: WatchContext, verifying: VerifyingState) {
    this.#context = context;
    this.#verifying = verifying;
  }

  admit(draft: Draft, { blockNumber: block, blockHash, fromState }: ScannedEvent): void {
    const { lockId = "" } = draft;
    const since = this.#context.clock.now();
    this.#verifying.waiting.push({ draft, lockId, block, ...(!fromState && { blockHash }), since });
  }

  /** Raises the alerts that need wait no longer. Returns the milliseconds until the next one's time is up. */
  release({ backlogThrough, isFinal, excuse }: Patience): number | undefined {
    const now = this.#context.clock.now();
    const leftMs = ({ block, since }: WaitingLock): number =>
      since + (block <= backlogThrough ? BACKLOG_WAIT_MS : WAIT_MS) - now;
    // A clock that was set back must not prolong the wait.
    const isTimeUp = (lock: WaitingLock): boolean => leftMs(lock) <= 0 || lock.since > now;

    this.#letGo((lock) => isFinal || isTimeUp(lock) || this.#verdictOf(lock)?.isPending === false, excuse);
    const soonest = this.#verifying.waiting.reduce((least, lock) => Math.min(least, leftMs(lock)), Infinity);
    return soonest === Infinity ? undefined : soonest;
  }

  /** Raises the alerts from this block on, so that they come before the news of their reorg. */
  retract(block: number): void {
    this.#letGo((lock) => lock.block >= block, "a reorg removed the lock");
  }

  #letGo(isDue: (lock: WaitingLock) => boolean, excuse: string): void {
    const staying: WaitingLock[] = [];
    for (const lock of this.#verifying.waiting) {
      if (isDue(lock)) this.#announce(lock, this.#verdictOf(lock) ?? this.#giveUp(lock, excuse));
      else staying.push(lock);
    }
    this.#verifying.waiting = staying;
  }

  #announce({ draft }: WaitingLock, { verdict, reason }: Judgement): void {
    this.#context.alerts.raise({ ...draft, message: `${draft.message}. It is ${verdict}: ${reason}`, verdict, reason });
  }

  /** Notes the lock as unverified, so that it pages again even if the verifier never comes to it. */
  #giveUp({ lockId, draft: { token = "", to = "" } }: WaitingLock, reason: string): Judgement {
    const { locks } = this.#verifying;
    const unverified = { verdict: "unverified", reason, isPending: false } as const;
    if (locks[lockId]?.key === undefined) locks[lockId] = { ...unverified, token, to };
    return unverified;
  }

  /** After a reorg, the verifier and the scan may know different locks under one id. */
  #verdictOf({ lockId, blockHash, draft }: WaitingLock): LockVerdict | undefined {
    const known = this.#verifying.locks[lockId];
    if (known?.key === undefined || known.token !== draft.token || known.to !== draft.to) return undefined;
    return blockHash === undefined || blockHash === known.blockHash ? known : undefined;
  }
}
