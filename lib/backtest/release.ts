// `ZeremReleaser`, tried on a history. Verifiers vouch for each honest lock as it opens, and every token that has a
// value gets a budget of the same value.
import { bisect, max, sum } from "../base/integers.ts";
import { unlockCurve } from "../math/curve.ts";
import { fullSharedBudget, refillShared, spendShared, timeWhenSharedFits } from "../math/shared-budget.ts";
import type { LockedRow } from "./backtest.ts";
import { atStep, stepOf } from "./search/grid.ts";

export interface ReleaseSettings {
  /** A value. Leave it out to have one suggested. */
  readonly budget?: bigint;
  readonly windowSec: bigint;
  readonly waitSec: bigint;
}

export interface Release extends Required<ReleaseSettings> {
  readonly isSuggested: boolean;
  /** The honest locks. Values leave out tokens that have none. */
  readonly locked: Portion;
  /** Those that are not released as soon as `waitSec` is over. */
  readonly waiting: Portion;
  /** Those of them that unlock before they fit the budget. */
  readonly unreleased: Portion;
}

interface Portion {
  readonly count: number;
  readonly value: bigint;
}

/** A suggested budget leaves at most this share of the locks waiting. */
const WAITING_SHARE = 0.1;

export function tryRelease(settings: ReleaseSettings, locks: readonly LockedRow[]): Release {
  const { windowSec, waitSec } = settings;
  const valued = locks.filter(({ value }) => value);
  const isEnough = (step: bigint): boolean => {
    const times = releaseTimes(valued, { ...settings, budget: atStep(step) });
    return valued.filter((lock) => times.get(lock) !== lock.time + waitSec).length <= WAITING_SHARE * valued.length;
  };
  const budget = settings.budget ?? atStep(bisect(0n, stepOf(portionOf(valued).value), isEnough));
  const times = releaseTimes(valued, { ...settings, budget });
  return {
    budget,
    windowSec,
    waitSec,
    isSuggested: settings.budget === undefined,
    locked: portionOf(locks),
    waiting: portionOf(locks.filter((lock) => times.get(lock) !== lock.time + waitSec)),
    unreleased: portionOf(locks.filter((lock) => !times.has(lock))),
  };
}

function portionOf(locks: readonly LockedRow[]): Portion {
  return { count: locks.length, value: sum(locks.map(({ value = 0n }) => value)) };
}

/** When each lock is released, if it fits before it has unlocked. Of those that wait, the smallest fits first. */
function releaseTimes(
  locks: readonly LockedRow[],
  { budget, windowSec, waitSec }: Required<ReleaseSettings>,
): Map<LockedRow, bigint> {
  const times = new Map<LockedRow, bigint>();
  let bucket = fullSharedBudget(windowSec);
  let largestFirst: { lock: LockedRow; value: bigint; end: bigint }[] = [];

  const releaseUntil = (until: bigint | undefined): void => {
    for (let next = largestFirst.at(-1); next; next = largestFirst.at(-1)) {
      const time = max(timeWhenSharedFits(bucket, next.value, budget), next.lock.time + waitSec);
      if (until !== undefined && time > until) return;
      largestFirst.pop();
      if (time >= next.end) continue;
      bucket = spendShared(refillShared(bucket, time), next.value, budget);
      times.set(next.lock, time);
    }
  };
  for (const [index, lock] of locks.entries()) {
    const { time, token, value = 0n } = lock;
    if (value > budget) continue;
    releaseUntil(time + waitSec);
    if (index % 1_000 === 0) largestFirst = largestFirst.filter(({ end }) => end > time);
    const place = bisect(0n, BigInt(largestFirst.length), (at) => (largestFirst[Number(at)]?.value ?? 0n) <= value);
    largestFirst.splice(Number(place), 0, { lock, value, end: unlockCurve(token.schedule, time).unlockEnd });
  }
  releaseUntil(undefined);
  return times;
}
