import { checkUint } from "../../base/integers.ts";
import { applyPayout, timeWhenInstant } from "../../math/budget.ts";
import { unlockCurve } from "../../math/curve.ts";
import { grossAmount, netAmount, type Fee } from "../../math/fee.ts";
import type { TokenState } from "./state.ts";

export type LockReason = "noPolicy" | "halted" | "threshold" | "budget" | "sharedBudget";

/** What a payout would do at the latest block. Others may use the budget before yours is mined. */
export interface Quote<H extends string = string> {
  readonly token: H;
  /** What the protocol sends. */
  readonly amount: bigint;
  /** What the recipient gets. For a lock, that is if it is paid in one transfer: each partial one pays the fee again. */
  readonly net: bigint;
  readonly instant: boolean;
  /** Undefined if instant. */
  readonly lockedBy: LockReason | undefined;
  /** When the recipient starts to get it: now, if instant. A hold can delay a lock. */
  readonly unlockStart: bigint;
  /** When they can have all of it. */
  readonly unlockEnd: bigint;
  /** If the token's budget or the shared one locks it, when it would be instant instead. Undefined otherwise, or if it never would. */
  readonly instantAt: bigint | undefined;
}

export function quote<H extends string>(state: TokenState<H>, amount: bigint, fee: Fee): Quote<H> {
  const { token, time, budget } = state;
  const lockedBy = lockReason(state, checkUint("amount", amount));
  const { unlockStart, unlockEnd } = lockedBy
    ? unlockCurve(state.schedule, time)
    : { unlockStart: time, unlockEnd: time };
  const waitingHelps = lockedBy === "budget" || lockedBy === "sharedBudget";
  return {
    token,
    amount,
    net: netAmount(amount, fee, lockedBy ? 2 : 1),
    instant: lockedBy === undefined,
    lockedBy,
    unlockStart,
    unlockEnd,
    instantAt: budget && waitingHelps ? timeWhenInstant(budget, amount) : undefined,
  };
}

export function quoteExact<H extends string>(state: TokenState<H>, net: bigint, fee: Fee): Quote<H> {
  // If the least amount for one hop is locked then so is any larger one, and the fee must be covered twice.
  const direct = quote(state, grossAmount(net, fee, 1), fee);
  return direct.instant ? direct : quote(state, grossAmount(net, fee, 2), fee);
}

function lockReason({ budget, halted }: TokenState, amount: bigint): LockReason | undefined {
  if (amount === 0n) return undefined;
  if (halted) return "halted";
  return budget ? applyPayout(budget, amount).lockedBy : "noPolicy";
}
