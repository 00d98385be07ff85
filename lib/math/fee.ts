import { ZeremInputError } from "../base/errors.ts";
import { bisect, checkUint, divideUp, max, MAX_UINT256, min, sum, toUint } from "../base/integers.ts";

/** One charge: `amount * numerator / denominator + flat`, raised to `min`, then lowered to `max`. */
export interface FeePart {
  readonly numerator: bigint;
  readonly denominator: bigint;
  readonly roundUp: boolean;
  readonly flat: bigint;
  readonly min: bigint;
  readonly max: bigint;
}

/** What a token charges for one transfer. Build it with `bpsFee`, `fractionFee`, `flatFee` or `probeToken`. */
export interface Fee {
  /** Each is worked out on the whole amount and rounded by itself. */
  readonly parts: readonly FeePart[];
  /** Whether the sender pays the fee besides the amount, instead of the recipient out of it. */
  readonly onTop: boolean;
}

export interface FeeOptions {
  /** The most that is charged, as in USDT. */
  max?: bigint;
  /** The least that is charged. */
  min?: bigint;
  /** Added to the proportional charge. */
  flat?: bigint;
  /** Round the proportional charge up, as STA does, instead of down. */
  roundUp?: boolean;
  /** See `Fee.onTop`. */
  onTop?: boolean;
}

const MAX_HOPS = 100n;

/** The fee of an ordinary token. */
export const NO_FEE: Fee = { parts: [], onTop: false };

/** A fee of `bps` hundredths of a percent: 0 to 10,000. */
export function bpsFee(bps: bigint | number, options: FeeOptions = {}): Fee {
  return fractionFee(toUint("bps", bps, 10_000n), 10_000n, options);
}

/** A fee of any fraction up to 1, such as PAXG's `fractionFee(200, 1_000_000)`. */
export function fractionFee(numerator: bigint | number, denominator: bigint | number, options: FeeOptions = {}): Fee {
  const divisor = toUint("denominator", denominator);
  if (divisor === 0n) throw new ZeremInputError("denominator must not be 0");

  const part: FeePart = {
    numerator: toUint("numerator", numerator, divisor),
    denominator: divisor,
    roundUp: options.roundUp ?? false,
    flat: checkUint("flat", options.flat ?? 0n),
    max: checkUint("max", options.max ?? MAX_UINT256),
    min: checkUint("min", options.min ?? 0n, options.max),
  };
  return { parts: [part], onTop: options.onTop ?? false };
}

/** The same charge for every transfer. */
export function flatFee(amount: bigint, options: Pick<FeeOptions, "onTop"> = {}): Fee {
  return fractionFee(0n, 1n, { ...options, flat: amount });
}

/** Several fees on one transfer, each rounded by itself, as in SafeMoon. Their rates may add up to 99% at most. */
export function combineFees(...fees: readonly Fee[]): Fee {
  const charging = fees.filter((fee) => checkFee(fee).parts.length > 0);
  const onTop = charging.some((fee) => fee.onTop);
  if (charging.some((fee) => fee.onTop !== onTop)) {
    throw new ZeremInputError("cannot combine a fee that is charged on top with one that is taken from the amount");
  }
  return checkFee({ parts: charging.flatMap((fee) => fee.parts), onTop });
}

/** What one transfer of `amount` is charged. A fee that is taken from the amount is at most the amount. */
export function feeAmount(amount: bigint, fee: Fee): bigint {
  const charged = charge(checkUint("amount", amount), checkFee(fee));
  return fee.onTop ? charged : min(charged, amount);
}

/**
 * What arrives when `amount` is sent, and all that arrives is sent on, for `hops` transfers in all. An instant payout
 * is one hop and a lock is two.
 *
 * With a fee on top, the first sender pays it besides `amount`. Later holders, such as an escrow, have nothing else to
 * pay it from, and send the most that they can afford.
 */
export function netAmount(amount: bigint, fee: Fee, hops: bigint | number = 1): bigint {
  let held = checkUint("amount", amount);
  for (let hop = costlyHops(fee, hops); hop > 0n; hop--) held = deliverable(held, fee);
  return held;
}

/** The least amount whose `netAmount` is at least `net`. Throws if no amount up to 2^256 - 1 delivers that much. */
export function grossAmount(net: bigint, fee: Fee, hops: bigint | number = 1): bigint {
  // What arrives never rises by more than one unit at a time, so the least amount that delivers at least a target
  // delivers exactly that. Undoing one hop after another is therefore exact, even where sending more delivers less.
  let needed = checkUint("net", net);
  for (let hop = costlyHops(fee, hops); hop > 0n && needed > 0n; hop--) {
    needed = leastHolding(needed, fee);
    if (needed > MAX_UINT256) throw new ZeremInputError(`no amount delivers ${net}: the fee takes too much of each`);
  }
  return needed;
}

/** The most that arrives when a holder of `held`, and of nothing more, sends it on. */
export function deliverable(held: bigint, fee: Fee): bigint {
  if (!fee.onTop) return max(held - charge(held, fee), 0n);
  return bisect(1n, held + 1n, (amount) => amount + charge(amount, fee) > held) - 1n;
}

/** The least holding that delivers `net`, or a number above `MAX_UINT256` if there is none. */
function leastHolding(net: bigint, fee: Fee): bigint {
  if (fee.onTop) return net + charge(net, fee);
  if (fee.parts.length <= 1) return bisect(net, MAX_UINT256 + 1n, (held) => deliverable(held, fee) >= net);

  // Separate roundings make 19 deliver more than 20, which defeats bisection. The charge never falls, though, so
  // adding it again and again climbs to the least answer without passing it.
  let held = net;
  while (held <= MAX_UINT256 && deliverable(held, fee) < net) held = net + charge(held, fee);
  return held;
}

function charge(amount: bigint, fee: Fee): bigint {
  return sum(
    fee.parts.map((part) => {
      const scaled = amount * part.numerator;
      const share = part.roundUp ? divideUp(scaled, part.denominator) : scaled / part.denominator;
      return min(max(share + part.flat, part.min), part.max);
    }),
  );
}

/** How many of the hops reduce what arrives. */
function costlyHops(fee: Fee, hops: bigint | number): bigint {
  return toUint("hops", hops, MAX_HOPS) - (checkFee(fee).onTop ? 1n : 0n);
}

function checkFee(fee: Fee): Fee {
  if (!Array.isArray((fee as Partial<Fee> | undefined)?.parts)) {
    throw new ZeremInputError("fee must come from bpsFee, fractionFee, flatFee or probeToken, or be NO_FEE");
  }
  // The climb in `leastHolding` slows without bound as the total nears 100%.
  const partsPerMillion = fee.parts.map((part) => divideUp(part.numerator * 1_000_000n, part.denominator));
  if (fee.parts.length > 1 && sum(partsPerMillion) > 990_000n) {
    throw new ZeremInputError("combined fees may add up to 99% at most");
  }
  return fee;
}
