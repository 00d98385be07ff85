import type { Limits } from "../../math/budget.ts";
import type { Transfer } from "../history/types.ts";
import { replay, type Traffic } from "../replay.ts";
import { protocolOfOne } from "../tokens.ts";

/** Far above what millions of floating-point steps can lose, as a share of the budget. */
export const MARGIN = 1e-9;

/** With no branch, which the processor would guess wrong half the time. */
const atLeastZero = (value: number): number => (value + Math.abs(value)) / 2;

/** `replay` for one token, in floating point and many times faster, for a search that makes a thousand of them. */
export class QuickReplay {
  readonly amounts: Float64Array;
  readonly #traffic: Traffic;
  readonly #times: Float64Array;
  readonly #depositAmounts: Float64Array;
  readonly #depositTimes: Float64Array;
  /** Of the last run: 1 for each withdrawal that it locked, and whether any was too close to call. */
  readonly #locked: Uint8Array;
  #hadTie = false;

  constructor(traffic: Traffic) {
    const column = (rows: readonly Transfer[] = [], field: "time" | "amount"): Float64Array =>
      new Float64Array(rows.length).map((_, index) => Number(rows[index]?.[field]));
    this.#traffic = traffic;
    this.amounts = column(traffic.withdrawals, "amount");
    this.#times = column(traffic.withdrawals, "time");
    this.#depositAmounts = column(traffic.deposits, "amount");
    this.#depositTimes = column(traffic.deposits, "time");
    this.#locked = new Uint8Array(this.amounts.length);
  }

  /** Returns a test of whether these limits lock the withdrawal at an index. It is exact. */
  lockedUnder(limits: Limits): (index: number) => boolean {
    this.fits(limits, Infinity, Infinity);
    const outcomes = this.#hadTie ? replay(protocolOfOne(limits), this.#traffic) : this.#locked.slice();
    return (index) => Boolean(outcomes[index]);
  }

  /** Whether they lock no more than this count and value. A withdrawal that is too close to call is taken to be paid. */
  fits(limits: Limits, count: number, value: number): boolean {
    const [times, amounts, locked] = [this.#times, this.amounts, this.#locked.fill(0)];
    const [depositTimes, depositAmounts] = [this.#depositTimes, this.#depositAmounts];
    const threshold = Number(limits.lockThreshold);
    const budget = Number(limits.instantBudget);
    const refill = budget / Number(limits.budgetWindowSec);
    const epochSec = Number(limits.inflowCreditSec);
    const depositCount = epochSec > 0 ? depositTimes.length : 0;
    const margin = budget * MARGIN;
    this.#hadTie = false;

    let used = 0;
    let settledAt = 0;
    let credit = 0;
    let olderCredit = 0;
    let epochEnd = epochSec > 0 ? 0 : Infinity;
    for (let index = 0, deposit = 0; index < amounts.length;) {
      const isDeposit = deposit < depositCount && (depositTimes[deposit] as number) <= (times[index] as number);
      const time = (isDeposit ? depositTimes[deposit] : times[index]) as number;
      if (time >= epochEnd) {
        credit = time < epochEnd + epochSec ? credit - olderCredit : 0;
        olderCredit = credit;
        epochEnd = time - (time % epochSec) + epochSec;
      }
      if (isDeposit) {
        credit += depositAmounts[deposit++] as number;
        if (credit > budget) credit = budget;
        continue;
      }

      used = atLeastZero(used - (time - settledAt) * refill);
      settledAt = time;
      const amount = amounts[index] as number;
      const excess = used + amount - credit - budget;
      const isLarge =
        amount === threshold
          ? (this.#traffic.withdrawals[index] as Transfer).amount >= limits.lockThreshold
          : amount > threshold;
      if (isLarge || excess > margin) {
        locked[index] = 1;
        if (--count < 0 || (value -= amount) < 0) return false;
      } else {
        if (excess >= -margin) this.#hadTie = true;
        used += atLeastZero(amount - credit);
        credit = atLeastZero(credit - amount);
        olderCredit = atLeastZero(olderCredit - amount);
      }
      index++;
    }
    return true;
  }
}
