import { ReleaseReader } from "../../generated/readers.ts";
import { earlyRelease, isOnSchedule, type EarlyRelease } from "../early-release.ts";
import type { Lock } from "./locks.ts";
import { ask, readAll, type Reading } from "./source.ts";

/** The struct of ReleaseReader.sol. */
interface Entry {
  readonly windowSec: bigint;
  readonly budgets: readonly { readonly token: string; readonly amount: bigint }[];
  readonly available: readonly bigint[];
  readonly readyAt: readonly bigint[];
}

const LOCKS_PER_CALL = 1_000;

/** For each lock that a releaser will release early, the soonest time that any allows. */
export async function readReleases(
  reading: Reading,
  locks: readonly Lock[],
  time: bigint,
): Promise<Map<bigint, EarlyRelease>> {
  const waiting = locks.filter(({ status }) => isOnSchedule(status));
  const releases = await readAll(reading, waiting, LOCKS_PER_CALL, async (batch) => {
    const lockIds = batch.map(({ lockId }) => lockId);
    const { entries } = await ask<{ entries: Entry[] }>(reading, ReleaseReader, reading.zerem, lockIds);
    return batch.map((lock, index) => ({ lockId: lock.lockId, release: soonestOf(entries, lock, index, time) }));
  });
  return new Map(releases.flatMap(({ lockId, release }) => (release ? [[lockId, release]] : [])));
}

function soonestOf(releasers: readonly Entry[], lock: Lock, index: number, time: bigint): EarlyRelease | undefined {
  let soonest: EarlyRelease | undefined;
  for (const { windowSec, budgets, available, readyAt } of releasers) {
    const place = budgets.findIndex(({ token }) => token === lock.token.toLowerCase());
    const budget = budgets[place]?.amount ?? 0n;
    const terms = { readyAt: readyAt[index] ?? 0n, budget, available: available[place] ?? 0n, windowSec };
    soonest = earlyRelease({ ...lock, unlockEnd: soonest?.at ?? lock.unlockEnd }, terms, time) ?? soonest;
  }
  return soonest;
}
