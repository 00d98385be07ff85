import { divideUp, max } from "../base/integers.ts";
import type { LockStatus } from "./lock-state.ts";

/** What a releaser that both Safes have enabled says of a lock and its token. */
export interface ReleaseTerms {
  /** Its `readyAt(lockId)`, which is zero until the lock has a quorum. */
  readonly readyAt: bigint;
  /** The token's amount in its `budgets()`, or zero if it has none. */
  readonly budget: bigint;
  /** Its `available(token)`. */
  readonly available: bigint;
  readonly windowSec: bigint;
}

export interface EarlyRelease {
  /** When anyone can release the lock, unless it is held first or other locks take the budget. It may have passed. */
  readonly at: bigint;
  /** Whether that is later than `readyAt`, because the budget must refill. */
  readonly waitsForBudget: boolean;
}

/**
 * Says when a releaser will end a lock's wait. Undefined if, as things stand, it will not do so before the schedule.
 * @param time The timestamp of the block at which all of this was read.
 */
export function earlyRelease(
  lock: { readonly status: LockStatus; readonly balance: bigint | undefined; readonly unlockEnd: bigint },
  { readyAt, budget, available, windowSec }: ReleaseTerms,
  time: bigint,
): EarlyRelease | undefined {
  const { status, balance = 0n, unlockEnd } = lock;
  if (!isOnSchedule(status) || readyAt === 0n || balance === 0n || balance > budget) return undefined;

  const fitsAt = balance > available ? time + divideUp((balance - available) * windowSec, budget) : 0n;
  const at = max(readyAt, fitsAt);
  return at < unlockEnd ? { at, waitsForBudget: at > readyAt } : undefined;
}

/** Whether only its schedule keeps a lock from being paid in full. */
export function isOnSchedule(status: LockStatus): boolean {
  return status === "waiting" || status === "unlocking";
}
