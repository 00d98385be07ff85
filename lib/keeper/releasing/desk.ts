import type { Head } from "../../rpc/chain.ts";
import type { JudgedPayout } from "../../verify/types.ts";
import type { Batch } from "../actions/errands.ts";
import type { WatchContext } from "../context.ts";
import type { Verifying } from "../verdicts/verifying.ts";
import type { VouchedLock, VoucherBook } from "./book.ts";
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

/** A lock, and the genuine payout that opened it. */
export interface Case {
  readonly lock: VouchedLock;
  readonly payout: JudgedPayout;
}

/** Those of these locks that may be paid early on this watcher's verdicts, and that the chain had by this block. */
export function genuineCases({ verdicts, readiness }: Desk, locks: readonly VouchedLock[], head: Head): Case[] {
  if (!verdicts.isFirm || !readiness.isEnabled) return [];
  return locks.flatMap((lock) => {
    const payout = verdicts.verdictOf(lock.lockId);
    if (payout?.verdict !== "genuine" || payout.blockNumber > head.blockTag) return [];
    // After a reorg, an id may be another lock's.
    return payout.token === lock.token && payout.to === lock.beneficiary ? [{ lock, payout }] : [];
  });
}

/**
 * A call of the releaser for these cases. It is warranted while their very payouts are genuine, and halved if too large.
 * @param encode Gives the call for any part of them.
 */
export async function toBatch(
  desk: Desk,
  action: Batch["action"],
  cases: readonly Case[],
  encode: (cases: readonly Case[]) => Promise<Pick<Batch, "data" | "gasLimit">>,
): Promise<Batch> {
  const isStillGenuine = ({ lock, payout }: Case): boolean => {
    const now = desk.verdicts.verdictOf(lock.lockId);
    return now?.key === payout.key && now.verdict === "genuine";
  };
  const whole = {
    ...(await encode(cases)),
    action,
    to: desk.releaser.contract.address,
    lockIds: cases.map(({ lock }) => lock.lockId),
    isWarranted: (): boolean => cases.every(isStillGenuine),
  };
  if (cases.length === 1) return whole;
  return { ...whole, shrink: () => toBatch(desk, action, cases.slice(0, Math.ceil(cases.length / 2)), encode) };
}
