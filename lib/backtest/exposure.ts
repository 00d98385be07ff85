import { ascending, max, min, sum } from "../base/integers.ts";
import type { Limits } from "../math/budget.ts";
import { amountDue, unlockCurve } from "../math/curve.ts";
import type { ProtocolBacktestOptions } from "./backtest.ts";
import type { Transfer } from "./history/types.ts";
import type { Release } from "./release.ts";
import { lookUp, sumIfKnown, worth, type RuledToken } from "./tokens.ts";

/** The most value that a thief gets if nobody reacts for `withinSec`. A value is undefined if a price is missing. */
export interface ProtocolExposure {
  readonly withinSec: bigint;
  readonly instantValue: bigint | undefined;
  /** The same, if no budget were shared. */
  readonly unsharedValue: bigint | undefined;
  /** The share of a lock, opened at the start, that has unlocked by then, in parts per million. */
  readonly unlockedPpm: bigint;
  /** Whether locks have begun to pay while the protocol's holdings, which the thief would lock, are unknown. */
  readonly isUnbounded: boolean;
  /** Instantly and from locks. Undefined if it is unbounded. */
  readonly value: bigint | undefined;
  /** What a stolen quorum of verifiers adds to that. Undefined without a release budget. */
  readonly quorumValue: bigint | undefined;
}

export function exposureOf(
  tokens: readonly RuledToken[],
  { protocol, deposits = [], tvl }: ProtocolBacktestOptions,
  release: Release | undefined,
  withinSec: bigint,
): ProtocolExposure {
  const parts = tokens.flatMap((token) => {
    if (!token.limits) return [];
    const own = token.limits.inflowCreditSec === 0n ? [] : deposits.filter(lookUp([token]));
    const most = worth(token, instantExposure(token.limits, peakOf(own, withinSec + 1n), withinSec));
    return { shares: token.shares, most, budget: worth(token, token.limits.instantBudget) ?? 0n };
  });
  const unshared = sumIfKnown(parts.map(({ most }) => most));
  const held = (value: bigint): bigint => min(value, tvl ?? value);

  // A thief spends the shared budget on the token whose own budget is worth most, then on the next.
  const windowSec = protocol.sharedBudget?.windowSec ?? 1n;
  let roomSec = windowSec + withinSec;
  const takings = parts
    .sort((a, b) => ascending(b.budget, a.budget))
    .map(({ shares, most = 0n, budget }) => {
      const taken = shares ? min(most, (budget * roomSec) / windowSec) : most;
      if (shares && budget > 0n) roomSec = taken < most ? 0n : roomSec - (taken * windowSec) / budget;
      return taken;
    });
  const instantValue = unshared === undefined ? undefined : held(sum(takings));

  // The rest is locked at the start, and may all be of the token whose locks pay soonest.
  const curves = tokens.map(({ schedule }) => unlockCurve(schedule, 0n));
  const unlocked = (value: bigint): bigint => curves.map((curve) => amountDue(curve, value, withinSec)).reduce(max, 0n);
  const isPaying = curves.some(({ unlockStart, unlockEnd }) => withinSec > unlockStart || withinSec >= unlockEnd);
  const isUnbounded = isPaying && tvl === undefined;
  const value =
    isUnbounded || instantValue === undefined
      ? undefined
      : instantValue + unlocked((tvl ?? instantValue) - instantValue);

  const released =
    release && (withinSec < release.waitSec ? 0n : withRefill(release.budget, release.windowSec, withinSec));
  return {
    withinSec,
    instantValue,
    unsharedValue: unshared && held(unshared),
    unlockedPpm: unlocked(1_000_000n),
    isUnbounded,
    value,
    quorumValue: released && held((value ?? 0n) + released) - (value ?? 0n),
  };
}

/**
 * A full budget and its refill. With credit on, also a full cap of it, which a loop fills for nothing, and the most that
 * was deposited in such a span. The threshold is no limit, as long as something fits under it: a thief splits the theft.
 */
export function instantExposure(limits: Limits, deposited: bigint, withinSec: bigint): bigint {
  if (limits.lockThreshold <= 1n) return 0n;
  const budget = withRefill(limits.instantBudget, limits.budgetWindowSec, withinSec);
  return limits.inflowCreditSec === 0n ? budget : budget + limits.instantBudget + deposited;
}

function withRefill(budget: bigint, windowSec: bigint, withinSec: bigint): bigint {
  return budget + (budget * withinSec) / windowSec;
}

/** The most that these rows come to, in any run whose first and last are less than `spanSec` apart. */
export function peakOf(rows: readonly Transfer[], spanSec: bigint): bigint {
  let [peak, inSpan, oldest] = [0n, 0n, 0];
  for (const { time, amount } of rows) {
    inSpan += amount;
    for (let old = rows[oldest]; old && old.time <= time - spanSec; old = rows[++oldest]) inSpan -= old.amount;
    peak = max(peak, inSpan);
  }
  return peak;
}
