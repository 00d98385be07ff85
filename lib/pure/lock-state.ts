import { show, ZeremInputError } from "../base/errors.ts";
import { checkUint } from "../base/integers.ts";
import { amountDue, timeWhenDue, type UnlockCurve } from "../math/curve.ts";

export const STATUSES = ["waiting", "unlocking", "unlocked", "paid", "frozen", "halted", "liquidated"] as const;

/** The contract's own `LockStatus`, in its order. */
const STORED = ["open", "frozen", "released", "liquidated"] as const;

/**
 * Where a lock stands. It goes from `waiting` through `unlocking` and `unlocked` (by its schedule or by a ruling) to
 * `paid`. `frozen` and `halted` last only while they hold it.
 */
export type LockStatus = (typeof STATUSES)[number];

/** What the contract's `getLock` returns, through viem or ethers. */
export interface ContractLock extends UnlockCurve {
  readonly holdDeadline: bigint;
  readonly status: number | bigint;
  readonly held: boolean;
}

/** What the beneficiary can do. */
export type NextStep =
  /** `unlockFor` pays something now. */
  | { readonly action: "claim" }
  /** Something is due from `until` on. A halt or a freeze may be lifted sooner, or end in a liquidation. */
  | { readonly action: "wait"; readonly until: bigint }
  /** The lock is empty or liquidated, or its token does not tell the balance. */
  | { readonly action: "none" };

export interface LockState {
  readonly status: LockStatus;
  /** What `unlockFor` would send now. For a liquidated lock, that goes to `recovery`. */
  readonly due: bigint;
  /** Whether a ruling ended its wait. */
  readonly released: boolean;
  readonly next: NextStep;
}

/**
 * Says where a lock stands. Read the lock and the balance at one block.
 * @param balance What the lock's escrow holds of its token. Undefined if the token does not answer.
 * @param time That block's timestamp.
 */
export function lockState(lock: ContractLock, balance: bigint | undefined, time: bigint): LockState {
  const stored = STORED[Number(lock.status)];
  if (stored === undefined)
    throw new ZeremInputError(`expected what getLock returns, and its status is ${show(lock.status)}`);

  const funds = checkUint("balance", balance ?? 0n);
  const released = stored === "released";
  const whole = checkUint("time", time) >= lock.unlockEnd || released || stored === "liquidated";
  const scheduled = whole ? funds : amountDue(lock, funds, time);
  const due = lock.held ? 0n : scheduled;

  let status: LockStatus;
  if (stored === "liquidated") status = "liquidated";
  else if (whole && balance === 0n) status = "paid";
  else if (lock.held) status = stored === "frozen" ? "frozen" : "halted";
  else if (whole) status = "unlocked";
  else status = time > lock.unlockStart ? "unlocking" : "waiting";

  return { status, due, released, next: nextStep(lock, status, funds, due) };
}

export function nextStep(
  lock: UnlockCurve & { readonly holdDeadline: bigint },
  status: LockStatus,
  funds: bigint,
  due: bigint,
): NextStep {
  if (status === "liquidated" || funds === 0n) return { action: "none" };
  if (due > 0n) return { action: "claim" };
  const held = status === "frozen" || status === "halted";
  return { action: "wait", until: held ? lock.holdDeadline : (timeWhenDue(lock, funds, 1n) ?? lock.unlockEnd) };
}
