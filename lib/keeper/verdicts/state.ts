// What the state file holds of verdicts. None of it is there unless the watcher verifies.
import type { JudgedPayout, Judgement, VerifierState } from "../../verify/types.ts";
import type { Draft } from "../alerts/types.ts";

/** What is known of a lock that is not finished. */
export interface LockVerdict extends Judgement {
  readonly token: string;
  readonly to: string;
  /** The payout's key and block. Absent if the lock was announced before the verifier came to it. */
  readonly key?: string;
  readonly blockHash?: string;
  /** The time on the chain at which to page again, or "done". */
  reminder?: number | "done";
}

/** A "locked" alert that waits for its verdict. */
export interface WaitingLock {
  readonly draft: Draft;
  readonly lockId: string;
  readonly block: number;
  /** Absent if the lock was read from the contract's state. */
  readonly blockHash?: string;
  /** In milliseconds by the watcher's clock. */
  readonly since: number;
}

/** A finding that has not been told yet. */
export interface News extends Pick<JudgedPayout, "key" | "token" | "to" | "verdict" | "reason"> {
  readonly type: "forged" | "bypassed" | "verdictWithdrawn";
  readonly amount: string;
  readonly lockId?: string;
  readonly blockNumber: number;
  readonly transactionHash: string;
  /** The block's time, in seconds. */
  readonly time: number;
}

/** A forged lock that is to be frozen, or has been. */
export interface ForgedLock {
  readonly token: string;
  readonly to: string;
  readonly block: number;
  /** A block at which it was frozen, and when that was seen. It is not frozen again unless that block leaves the chain. */
  seenFrozen?: { readonly block: number; readonly hash: string; readonly at: number };
  /** A person has unfrozen it, or no freeze could hold it. */
  spared?: true;
}

/** A forged lock that must get no voucher. */
export interface Suspect extends Pick<News, "key" | "token" | "to" | "amount" | "reason" | "time"> {
  readonly block: number;
  /** The verifiers whose vouchers for it have been announced. */
  readonly told: string[];
}

export interface VerifyingState {
  verifier: VerifierState;
  /** A payout up to this block may belong to an incident that is over. */
  pastThrough: number;
  /** Whether the last run halted for forged payouts. */
  haltsForged: boolean;
  /** Both by lock id. */
  locks: Record<string, LockVerdict>;
  forged: Record<string, ForgedLock>;
  waiting: WaitingLock[];
  news: News[];
  /** The newest forged payout that was told and not halted for. A later run that halts takes it up. */
  unhalted?: News;
  /** Only while the watcher knows of this releaser. By lock id. */
  suspects?: { readonly releaser: string; readonly locks: Record<string, Suspect> };
}

export function toNews(type: News["type"], payout: JudgedPayout): News {
  const { key, token, to, verdict, reason, blockNumber, transactionHash } = payout;
  const figures = { amount: String(payout.amount), lockId: payout.lockId?.toString(), time: Number(payout.time) };
  return { type, key, token, to, verdict, reason, blockNumber, transactionHash, ...figures };
}

export function isWaiting({ waiting }: VerifyingState): (lockId: string) => boolean {
  const lockIds = new Set(waiting.map(({ lockId }) => lockId));
  return (lockId) => lockIds.has(lockId);
}
