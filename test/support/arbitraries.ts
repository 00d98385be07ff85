import * as fc from "fast-check";
import { fractionFee } from "../../lib/index.ts";

export const SEED = 20_260_101;

/** Checks a property on `numRuns` inputs that are the same in every run. */
export const forAll = (numRuns, ...args) => fc.assert(fc.asyncProperty(...args), { seed: SEED, numRuns });

/** Amounts of every order of magnitude up to `bits`. */
export const amounts = (bits) =>
  fc.integer({ min: 1, max: bits }).chain((size) => fc.bigInt(0n, 2n ** BigInt(size) - 1n));

/** One fee, of up to `percent`. */
export const fees = (percent = 100n, onTop = fc.boolean()) =>
  fc
    .record({
      denominator: fc.constantFrom(3n, 100n, 10_000n, 1_000_000n),
      share: fc.bigInt(0n, 10_000n * percent),
      roundUp: fc.boolean(),
      flat: fc.constantFrom(0n, 0n, 3n),
      min: fc.constantFrom(0n, 0n, 5n),
      max: fc.constantFrom(undefined, undefined, 5n, 40n, 10n ** 9n),
      onTop,
    })
    .map(({ denominator, share, ...options }) => fractionFee((denominator * share) / 1_000_000n, denominator, options));

export const limits = fc.record({
  lockThreshold: fc.constantFrom(0n, 700n, 1_000n, 1_000_003n),
  instantBudget: fc.constantFrom(0n, 997n, 2_400n, 600_001n),
  budgetWindowSec: fc.bigInt(60n, 5_000n),
  inflowCreditSec: fc.oneof(fc.constant(0n), fc.bigInt(60n, 600n)),
});

/** Deposits and withdrawals, each some seconds after the one before. */
export const traffic = (maxLength) =>
  fc.array(
    fc.record({ gap: fc.bigInt(1n, 150n), amount: fc.bigInt(0n, 1_100n), inflow: fc.constantFrom(false, false, true) }),
    {
      minLength: maxLength / 2,
      maxLength,
    },
  );
