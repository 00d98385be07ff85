import type { Lock } from "../../client/reading/locks.ts";
import type { Head } from "../../rpc/chain.ts";
import type { JudgedPayout } from "../../verify/types.ts";
import type { WatchContext } from "../context.ts";
import type { Verifying } from "../verdicts/verifying.ts";
import type { VoucherBook } from "./book.ts";
import type { KnownReleaser } from "./opening.ts";
import type { Readiness } from "./readiness.ts";

/** What vouching and releasing share. */
export interface Desk {
  readonly context: WatchContext;
  readonly releaser: KnownReleaser;
  /** The address of the watcher's key. */
  readonly verifier: string;
  readonly verdicts: Verifying;
  readonly book: VoucherBook;
  readonly readiness: Readiness;
}

/** The payout that opened this lock, if it is genuine and the chain had it by this block. */
export function genuinePayoutOf({ verdicts }: Desk, lock: Lock, head: Head): JudgedPayout | undefined {
  const payout = verdicts.verdictOf(lock.lockId);
  if (payout?.verdict !== "genuine" || payout.blockNumber > head.blockTag) return undefined;
  // After a reorg, an id may be another lock's.
  return payout.token === lock.token && payout.to === lock.beneficiary ? payout : undefined;
}

/** A rebase or a donation may add to an escrow. No more than was verified may ride along in that way. */
export function holdsTooMuch({ balance = 0n }: Lock, { amount }: JudgedPayout): boolean {
  return balance > 2n * amount;
}

/** Whether these very payouts are still genuine. */
export function areStillGenuine({ verdicts }: Desk, payouts: readonly JudgedPayout[]): boolean {
  return payouts.every(({ lockId = 0n, key }) => {
    const now = verdicts.verdictOf(lockId);
    return now?.key === key && now.verdict === "genuine";
  });
}
