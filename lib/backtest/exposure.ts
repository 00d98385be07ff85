import { max, min } from "../base/integers.ts";
import type { Limits } from "../math/budget.ts";
import { amountDue, unlockCurve, type Schedule } from "../math/curve.ts";
import type { Transfer } from "./history/types.ts";
import type { Traffic } from "./simulate.ts";

/** The most that a thief gets if nobody reacts for `withinSec`. */
export interface Exposure {
  readonly withinSec: bigint;
  /** A full budget, its refill, and with credit on, a full cap of it and the most that was deposited in such a span. */
  readonly instantAmount: bigint;
  /** The share of a lock, opened at the start, that has unlocked by then, in parts per million. */
  readonly unlockedPpm: bigint;
  /** In all. Undefined if locks have begun to pay and the protocol's holdings, which the thief would lock, are unknown. */
  readonly amount: bigint | undefined;
}

export function exposure(
  traffic: Traffic,
  limits: Limits,
  schedule: Schedule,
  withinSec: bigint,
  tvl?: bigint,
): Exposure {
  const curve = unlockCurve(schedule, 0n);
  const instantAmount = min(instantExposure(traffic, limits, withinSec), tvl ?? 1n << 256n);
  const unlocking = withinSec > curve.unlockStart || withinSec >= curve.unlockEnd;

  let amount: bigint | undefined = instantAmount;
  if (unlocking)
    amount = tvl === undefined ? undefined : instantAmount + amountDue(curve, tvl - instantAmount, withinSec);
  return { withinSec, instantAmount, unlockedPpm: amountDue(curve, 1_000_000n, withinSec), amount };
}

/** The threshold is no limit here, as long as something fits under it: a thief splits the theft. */
export function instantExposure(traffic: Traffic, limits: Limits, withinSec: bigint): bigint {
  if (limits.lockThreshold <= 1n) return 0n;
  const budget = limits.instantBudget + (limits.instantBudget * withinSec) / limits.budgetWindowSec;
  if (limits.inflowCreditSec === 0n) return budget;

  // A thief can fill the cap with a loop that costs nothing, whatever the history shows.
  const creditInHand = limits.instantBudget;
  return budget + creditInHand + peakInflow(traffic.deposits ?? [], withinSec);
}

/** The most that was deposited in any span of this length. It is enough to try the spans that end on a deposit. */
function peakInflow(deposits: readonly Transfer[], spanSec: bigint): bigint {
  let peak = 0n;
  let inSpan = 0n;
  let oldest = 0;
  for (const deposit of deposits) {
    const start = deposit.time - spanSec;
    inSpan += deposit.amount;
    for (let old = deposits[oldest]; old && old.time < start; old = deposits[++oldest]) inSpan -= old.amount;
    peak = max(peak, inSpan);
  }
  return peak;
}
