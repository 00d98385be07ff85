import { ZeremInputError } from "../base/errors.ts";
import { checkUint, divideUp, max } from "../base/integers.ts";

/** The budget that several tokens share, at one moment. A payout costs the share of its own budget that it is. */
export interface SharedBudget {
  /** How long it takes to refill. */
  readonly windowSec: bigint;
  /** The moment, as a Unix time. */
  readonly time: bigint;
  /** How many of its 10^33 units are in use, multiplied by `windowSec`. */
  readonly usedScaled: bigint;
}

const UNITS = 1_000_000_000_000_000_000_000_000_000_000_000n;

/** A shared budget with nothing used, as when tokens first share one. */
export function fullSharedBudget(windowSec: bigint, time: bigint = 0n): SharedBudget {
  if (checkUint("windowSec", windowSec) === 0n) throw new ZeremInputError("windowSec must be above 0");
  return { windowSec, time: checkUint("time", time), usedScaled: 0n };
}

export function refillShared(shared: SharedBudget, time: bigint): SharedBudget {
  if (time < shared.time) {
    throw new ZeremInputError(`time ${time} is before the shared budget's own time, ${shared.time}`);
  }
  const usedScaled = max(shared.usedScaled - (time - shared.time) * UNITS, 0n);
  return { windowSec: shared.windowSec, time, usedScaled };
}

/** The largest payout that fits, of a token whose own budget is `instantBudget`. */
export function roomInShared({ usedScaled, windowSec }: SharedBudget, instantBudget: bigint): bigint {
  const unitsLeft = UNITS - divideUp(usedScaled, windowSec);
  return (unitsLeft * instantBudget) / UNITS;
}

/** The shared budget after a payout of a token whose own budget is above 0. It does not check that the payout fits. */
export function spendShared(shared: SharedBudget, amount: bigint, instantBudget: bigint): SharedBudget {
  const cost = divideUp(amount * UNITS, instantBudget);
  return { windowSec: shared.windowSec, time: shared.time, usedScaled: shared.usedScaled + cost * shared.windowSec };
}

/** The first second at which a payout of at most `instantBudget` fits. */
export function timeWhenSharedFits(shared: SharedBudget, amount: bigint, instantBudget: bigint): bigint {
  const excess = spendShared(shared, amount, instantBudget).usedScaled - UNITS * shared.windowSec;
  return shared.time + divideUp(max(excess, 0n), UNITS);
}

/** The share in use, in whole percent, rounded down. */
export function sharedPercentUsed({ usedScaled, windowSec }: SharedBudget): bigint {
  return (100n * usedScaled) / (UNITS * windowSec);
}
