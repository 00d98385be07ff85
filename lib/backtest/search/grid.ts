// Budgets are tried on a grid of three significant digits: 1, 2, ... 999, 1000, 1010, ... Steps are at most 1% apart,
// and the contracts read such limits more cheaply.
import { bisect, divideUp } from "../../base/integers.ts";

const STEPS_PER_DECADE = 900n;

export function atStep(step: bigint): bigint {
  if (step < 100n) return step;
  return (100n + ((step - 100n) % STEPS_PER_DECADE)) * 10n ** ((step - 100n) / STEPS_PER_DECADE);
}

/** The first step at or above `amount`. */
export function stepOf(amount: bigint): bigint {
  return bisect(0n, 100n * STEPS_PER_DECADE, (step) => atStep(step) >= amount);
}

export function roundUpTo(amount: bigint, digits: number): bigint {
  const unit = 10n ** BigInt(Math.max(String(amount).length - digits, 0));
  return divideUp(amount, unit) * unit;
}
