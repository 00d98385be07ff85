// What is proved, and for each proof the faults that it must find when they are planted in the shipped source.

/** A library, a piece of its source, and what to put in that piece's place. */
export type Fault = readonly [library: string, original: string, faulty: string];

export interface Proof {
  /** A function in proofs/. */
  readonly name: string;
  readonly opaque?: readonly string[];
  /** Runs once for each of these, or once with every parameter free. */
  readonly cases?: readonly Record<string, bigint>[];
  /** Empty only for a lemma that calls no shipped code. */
  readonly faults: readonly Fault[];
}

const SHORT_FORM = ["ShortAmount.tryPack", "ShortAmount.unpack"];
const EXPONENTS = [1n, 2n, 3n, 4n, 5n, 6n, 7n, 8n].map((exponent) => ({ exponent }));

export const PROOFS: readonly Proof[] = [
  {
    name: "payoutTakesItsAmount",
    opaque: SHORT_FORM,
    faults: [
      ["Bucket", "usedScaled <= size * windowSec", "usedScaled <= size * windowSec + 1"],
      ["Credits", "_store(self, epochSec, 0, credit - amount)", "_store(self, epochSec, 0, newer)"],
      ["SharedBudgets", "Math.ceilDiv(amount * _UNITS, tokenBudget)", "(amount * _UNITS) / tokenBudget"],
      ["Budgets", "(uint136(used), uint40(block.timestamp))", "(uint128(used), uint40(block.timestamp))"],
    ],
  },
  {
    name: "inflowAddsNoMoreThanItself",
    opaque: SHORT_FORM,
    faults: [
      // The hole of version 1: credit with no cap.
      ["Credits", "Math.min(amount, cap - older - newer)", "Math.min(amount, type(uint112).max - older - newer)"],
      ["Budgets", "self.instantBudget, amount - givenBack)", "self.instantBudget, amount)"],
    ],
  },
  {
    name: "timeAddsOnlyTheRefill",
    opaque: SHORT_FORM,
    faults: [["Bucket", "(time - settledAt) * size", "(time - settledAt) * (size + 1)"]],
  },
  {
    name: "availableIsTheRoomAndCapped",
    opaque: SHORT_FORM,
    faults: [["Credits", "age == 1 ? newer : 0", "newer"]],
  },
  {
    name: "newLimitsRefillNothing",
    opaque: SHORT_FORM,
    faults: [
      ["Bucket", "Math.ceilDiv(usedScaled * nextWindowSec, windowSec)", "(usedScaled * nextWindowSec) / windowSec"],
    ],
  },
  {
    name: "firstLimitsAreSound",
    opaque: SHORT_FORM,
    faults: [["Budgets", "self.shortThreshold != 0 && limits.inflowCreditSec == 0", "self.shortThreshold != 0"]],
  },
  {
    name: "newSharedWindowRefillsNothing",
    opaque: SHORT_FORM,
    faults: [
      ["SharedBudgets", "Bucket.rescaledUp(usedScaledNow(self), self.windowSec, windowSec)", "usedScaledNow(self)"],
    ],
  },
  { name: "flagsAreApart", opaque: SHORT_FORM, faults: [["Budgets", "self.flags & ~flag", "0"]] },
  { name: "shortFormIsExact", faults: [["ShortAmount", "if (amount % 10 != 0) break;", ""]] },
  {
    name: "anyShortFormUnpacks",
    faults: [["ShortAmount", "10 ** (short & _MAX_EXPONENT)", "1000 ** (short & _MAX_EXPONENT)"]],
  },
  { name: "powersKeepTheirOrder", cases: EXPONENTS, faults: [] },
  {
    name: "curveKeepsToItsSchedule",
    opaque: ["**"],
    cases: EXPONENTS,
    faults: [
      ["Curve", "elapsed ** exponent - paid,", "elapsed ** exponent,"],
      ["Curve", "period ** exponent - paid);", "period ** exponent - paid) + 1;"],
    ],
  },
];
