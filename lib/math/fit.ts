import { ascending, bisect, max } from "../base/integers.ts";
import { feeAmount, flatFee, fractionFee, NO_FEE, type Fee } from "./fee.ts";

/** One measured transfer. */
export interface TransferSample {
  /** What was asked for. */
  readonly amount: bigint;
  /** How far the sender's balance fell. */
  readonly sent: bigint;
  /** How far the recipient's rose. */
  readonly received: bigint;
}

type Fraction = readonly [numerator: bigint, denominator: bigint];

interface Point {
  readonly amount: bigint;
  readonly charged: bigint;
}

/** The simplest fee of one part that explains every sample to the unit, or undefined if none does. */
export function fitFee(samples: readonly TransferSample[]): Fee | undefined {
  const onTop = samples.some(({ amount, sent }) => sent > amount);
  if (samples.some(({ amount, sent, received }) => (onTop ? received : sent) !== amount || received > sent))
    return undefined;

  const points = samples
    .map(({ amount, sent, received }) => ({ amount, charged: sent - received }))
    .sort((a, b) => ascending(a.amount, b.amount));
  for (const fee of candidates(points, onTop)) {
    if (points.every(({ amount, charged }) => feeAmount(amount, fee) === charged)) return fee;
  }
  return undefined;
}

/** The amounts up to `limit` at which a fee that is nearly `fee` would differ from it. */
export function tellingAmounts(fee: Fee, limit: bigint): bigint[] {
  const [least, most] = [feeAmount(1n, fee), feeAmount(limit, fee)];
  const reaching = (level: bigint): bigint => bisect(1n, limit, (amount) => feeAmount(amount, fee) >= level);
  // Below this the fee takes everything, which hides how large it is.
  const firstToArrive = bisect(1n, limit, (amount) => feeAmount(amount, fee) < amount);
  const steps = [firstToArrive, ...[least + 1n, feeAmount(firstToArrive, fee) + 1n, most].map(reaching)];

  // Any other rate rounds differently first where the share is whole, or as near to whole as it gets on either side.
  const { numerator = 0n, denominator = 1n, max: cap } = fee.parts[0] ?? {};
  const top = cap === most ? reaching(most) - 1n : limit;
  const near = inverse(numerator, denominator);
  const edges = [0n, near, denominator - near].map((residue) => top - ((top + denominator - residue) % denominator));

  return [...steps, ...steps.map((step) => step - 1n), ...edges].filter((amount) => amount > 0n);
}

/** The number that gives 1 when multiplied by `value`, modulo `modulus`. The two must have no common factor. */
function inverse(value: bigint, modulus: bigint): bigint {
  if (modulus === 1n) return 0n;
  const rest = value % modulus;
  return ((1n + modulus * (rest - inverse(modulus, rest))) / rest) % modulus;
}

function* candidates(points: readonly Point[], onTop: boolean): Generator<Fee, void, void> {
  yield NO_FEE;
  // A transfer that the fee swallowed whole says little about the rule.
  const telling = points.filter(({ amount, charged }) => onTop || charged < amount);
  const [first, last] = [telling[0], telling.at(-1)];
  if (!first || !last) return yield fractionFee(1n, 1n);
  if (first.charged > last.charged) return;
  yield flatFee(first.charged, { onTop });

  for (const cap of [undefined, last.charged]) {
    for (const floor of [undefined, first.charged]) {
      const sloped = telling.filter(({ charged }) => charged !== cap && charged !== floor);
      for (const flat of flatCandidates(sloped)) {
        for (const roundUp of [false, true]) {
          const rate = simplestRate(sloped, flat, roundUp);
          if (rate) yield fractionFee(...rate, { flat, min: floor, max: cap, roundUp, onTop });
        }
      }
    }
  }
}

/** No flat part, or one near where the line through the outermost points meets zero. */
function flatCandidates(points: readonly Point[]): bigint[] {
  const [first, last] = [points[0], points.at(-1)];
  if (!first || !last || first === last) return [0n];

  const intercept = first.charged - (first.amount * (last.charged - first.charged)) / (last.amount - first.amount);
  return [0n, intercept, intercept - 1n, intercept + 1n].filter((flat) => flat >= 0n && flat <= first.charged);
}

function simplestRate(points: readonly Point[], flat: bigint, roundUp: boolean): Fraction | undefined {
  // Each point confines the rate to a half-open range. Scaling by `fine` lets the open end be moved just inside.
  const fine = 1n << 256n;
  const isBelow = ([a, b]: Fraction, [c, d]: Fraction): boolean => a * d < c * b;
  let [low, high]: [Fraction, Fraction] = [
    [0n, 1n],
    [1n, 1n],
  ];
  for (const { amount, charged } of points) {
    const share = (charged - flat) * fine;
    const from: Fraction = [max(roundUp ? share - fine + 1n : share, 0n), amount * fine];
    const to: Fraction = [roundUp ? share : share + fine - 1n, amount * fine];
    if (isBelow(low, from)) low = from;
    if (isBelow(to, high)) high = to;
  }
  return isBelow(high, low) ? undefined : simplestBetween(low, high);
}

/** The fraction with the least denominator from `a / b` to `c / d`, by continued fractions. */
function simplestBetween([a, b]: Fraction, [c, d]: Fraction): Fraction {
  const whole = a / b;
  if (whole * b === a) return [whole, 1n];
  if ((whole + 1n) * d <= c) return [whole + 1n, 1n];

  const [numerator, denominator] = simplestBetween([d, c - whole * d], [b, a - whole * b]);
  return [whole * numerator + denominator, numerator];
}
