import { ZeremInputError } from "../base/errors.ts";
import { bisect, checkUint, max } from "../base/integers.ts";

/** When a token's locks pay. See `Schedule` in the contracts. */
export interface Schedule {
  readonly unlockDelaySec: bigint;
  readonly unlockPeriodSec: bigint;
  readonly unlockExponent: bigint;
}

/** One lock's place on its schedule. A `Lock` from the client is one. */
export interface UnlockCurve {
  readonly unlockStart: bigint;
  readonly unlockEnd: bigint;
  readonly unlockExponent: bigint;
  /** Seconds from `unlockStart` to the last partial payout; 0 if there has been none. */
  readonly paidThroughSec: bigint;
}

/** The curve of a lock that is opened at `time`. */
export function unlockCurve(schedule: Schedule, time: bigint): UnlockCurve {
  const unlockExponent = checkUint("unlockExponent", schedule.unlockExponent, 8n);
  const unlockStart = checkUint("time", time) + checkUint("unlockDelaySec", schedule.unlockDelaySec);
  const period = unlockExponent === 0n ? 0n : checkUint("unlockPeriodSec", schedule.unlockPeriodSec);
  return { unlockStart, unlockEnd: unlockStart + period, unlockExponent, paidThroughSec: 0n };
}

/** What the schedule lets a lock pay at `time` when its escrow holds `balance`. Holds and rulings are not considered. */
export function amountDue(curve: UnlockCurve, balance: bigint, time: bigint): bigint {
  const { unlockStart, unlockEnd, unlockExponent, paidThroughSec } = curve;
  checkUint("balance", balance);
  if (checkUint("time", time) >= unlockEnd) return balance;
  if (time <= unlockStart + paidThroughSec) return 0n;
  if (checkUint("unlockExponent", unlockExponent, 8n) === 0n) {
    throw new ZeremInputError("a curve with unlockExponent 0 must have unlockEnd equal to unlockStart");
  }

  const paid = paidThroughSec ** unlockExponent;
  return (
    (balance * ((time - unlockStart) ** unlockExponent - paid)) / ((unlockEnd - unlockStart) ** unlockExponent - paid)
  );
}

/** The first second at which `amountDue` is at least `amount` and above 0, or undefined if the balance is too small. */
export function timeWhenDue(curve: UnlockCurve, balance: bigint, amount: bigint): bigint | undefined {
  const target = max(checkUint("amount", amount), 1n);
  if (target > checkUint("balance", balance)) return undefined;
  return bisect(curve.unlockStart, curve.unlockEnd, (time) => amountDue(curve, balance, time) >= target);
}
