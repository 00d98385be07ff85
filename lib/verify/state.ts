// What a verifier saves. Recent blocks are not in it: they are read again at each start.
import type { VerifierState } from "./types.ts";

/** How deep a reorg is followed block by block. After a deeper one, everything is read again. */
export const REORG_SEC = 3_600;

/** Everything up to this block is settled. */
export interface Checkpoint {
  readonly number: number;
  /** The block is not older than this. */
  readonly time: number;
  /** A settled block, by which a deeper reorg shows. */
  readonly anchor?: { readonly number: number; readonly hash: string; readonly time: number };
}

export interface DestinationState {
  checkpoint: Checkpoint;
  /** Zerem's senders at the checkpoint. */
  senders: readonly string[];
  /** The block from which `senders` can be relied on. */
  sendersFrom: number;
  /** Null while it is not known. */
  lastLockId: string | null;
}

export interface SourceState {
  checkpoint: Checkpoint;
  chainId?: number;
  /** For a framework, the paths that its deposits have been seen to take. */
  paths?: readonly string[];
  /** The keys of the deposits up to the checkpoint that no settled payout has used. */
  unpaid: string[];
  /** The keys of later deposits that a settled payout has used. */
  spent: string[];
}

/** A verdict, or "pending" for an `unverified` that means "not yet". */
export type Status = "genuine" | "forged" | "unverified" | "pending";

/** The payouts from this one up to the next run were told with one status. */
export type Run = readonly [blockNumber: number, logIndex: number, status: Status];

export type StoredLock = readonly [
  status: Status,
  reason: string,
  token: string,
  to: string,
  amount: string,
  blockNumber: number,
  blockHash: string,
  time: number,
  transactionHash: string,
  logIndex: number,
];

export interface State extends VerifierState {
  version: 1;
  /** Names the deployment and the check. */
  subject: string;
  destination?: DestinationState;
  sources: SourceState[];
  /** What was told of the payouts from the checkpoint up to this block. */
  told?: { readonly number: number; readonly hash: string; readonly runs: readonly Run[] };
  /** The unfinished locks, by id. */
  locks: Record<string, StoredLock>;
}

/** Empties a state, in place, unless it is about this subject. */
export function adoptState(state: VerifierState, subject: string): State {
  return state.version === 1 && state.subject === subject ? (state as State) : clearState(state, subject);
}

export function clearState(state: VerifierState, subject: string): State {
  for (const key of Object.keys(state)) Reflect.deleteProperty(state, key);
  return Object.assign(state, { version: 1 as const, subject, sources: [], locks: {} });
}

export function toAnchor(block: { number: number; hash: string; earliest: number }): Checkpoint["anchor"] {
  return { number: block.number, hash: block.hash, time: block.earliest };
}
