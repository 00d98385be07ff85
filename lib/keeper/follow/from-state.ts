// Reads locks from the contract's state, for when the logs are behind, incomplete or not to be had.
import { min } from "../../base/integers.ts";
import type { Deployment } from "../../client/deployment.ts";
import type { ZeremEvent } from "../../client/reading/events.ts";
import { readLocks, type Lock } from "../../client/reading/locks.ts";
import type { Head } from "../../rpc/chain.ts";

export interface StateLock extends Lock {
  /** Worked out from the token's schedule as it is now, so it is off if that has changed since. */
  readonly openedAt: bigint;
  /** Whether a person has frozen it or ruled on it, or it is paid. */
  readonly dealtWith: boolean;
}

/** An event of the logs, or one that stands in for the missing log of a lock. */
export type ScannedEvent = ZeremEvent & { readonly fromState?: StateLock };

/** The locks from `first` to `last`, both included. */
export async function readStateLocks(
  deployment: Deployment,
  first: bigint,
  last: bigint,
  head: Head,
): Promise<StateLock[]> {
  const lockIds = Array.from({ length: Number(last - first) + 1 }, (_, index) => first + BigInt(index));
  const locks = await readLocks(deployment, lockIds, head.blockTag);

  // A thief can make up any number of tokens, and all of those have the default schedule.
  const { contract } = deployment;
  const [listed, fallback] = await Promise.all([contract.tokens(), contract.defaultSchedule()]);
  const seen = [...listed].filter((token) => locks.some((lock) => lock.token === token));
  const policies = await Promise.all(seen.map((token) => contract.getPolicy(token)));

  return locks.map((lock) => {
    const { unlockDelaySec } = policies.find(({ token }) => token === lock.token)?.schedule ?? fallback;
    const dealtWith = lock.released || ["frozen", "liquidated", "paid"].includes(lock.status);
    return { ...lock, openedAt: min(lock.unlockStart - unlockDelaySec, head.time), dealtWith };
  });
}

/** The amount is what the escrow holds now. The block is only where the event is filed. */
export function toEvent(lock: StateLock, blockNumber: number, blockHash: string): ScannedEvent {
  const { lockId, token, beneficiary, balance = 0n, escrow, unlockStart, unlockEnd } = lock;
  const args = { lockId, token, to: beneficiary, amount: balance, escrow, unlockStart, unlockEnd };
  return { name: "TransferLocked", args, blockNumber, blockHash, transactionHash: "", logIndex: -1, fromState: lock };
}
