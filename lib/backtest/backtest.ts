import { ZeremInputError } from "../base/errors.ts";
import { DAY, DEFAULT_SCHEDULE, HOUR } from "../client/config/bounds.ts";
import type { BudgetOutcome, Limits } from "../math/budget.ts";
import type { Schedule } from "../math/curve.ts";
import { exposure, type Exposure } from "./exposure.ts";
import { Simulation, type Traffic } from "./simulate.ts";

export interface BacktestOptions extends Traffic {
  readonly limits: Limits;
  /** A day's delay, then a day's linear unlock, by default. */
  readonly schedule?: Schedule;
  /** What the protocol holds, and so the most that a thief can lock. */
  readonly tvl?: bigint;
}

export interface Tally {
  readonly count: number;
  readonly amount: bigint;
}

/** What became of a set of withdrawals. */
export interface Totals extends Tally {
  readonly instantCount: number;
  readonly instantAmount: bigint;
  readonly lockedCount: number;
  readonly lockedAmount: bigint;
  readonly lockedBy: { readonly threshold: Tally; readonly budget: Tally };
}

export interface Backtest {
  readonly limits: Limits;
  readonly schedule: Schedule;
  readonly tvl: bigint | undefined;
  readonly ordinary: Totals;
  /** Undefined if no withdrawal says whether it is part of an exploit. */
  readonly exploit: Totals | undefined;
  /** Within 1, 6 and 24 hours. */
  readonly exposure: readonly Exposure[];
  /** For each withdrawal, the limit that locked it, or undefined if it was instant. */
  readonly outcomes: readonly BudgetOutcome["lockedBy"][];
}

/** Plays a history through the contracts' own arithmetic, from a full budget and with nobody reacting. */
export function backtest(options: BacktestOptions): Backtest {
  const { withdrawals, deposits, limits, tvl, schedule = DEFAULT_SCHEDULE } = checkTraffic(options);
  const simulation = new Simulation(limits, deposits);
  const outcomes = withdrawals.map((withdrawal) => simulation.withdraw(withdrawal));

  const totals = (exploit: boolean): Totals => {
    const [instant, threshold, budget] = [0, 1, 2].map(() => ({ count: 0, amount: 0n })) as [Sum, Sum, Sum];
    for (const [index, withdrawal] of withdrawals.entries()) {
      if ((withdrawal.exploit ?? false) !== exploit) continue;
      const sum = outcomes[index] === undefined ? instant : outcomes[index] === "threshold" ? threshold : budget;
      sum.count++;
      sum.amount += withdrawal.amount;
    }
    const [lockedCount, lockedAmount] = [threshold.count + budget.count, threshold.amount + budget.amount];
    return {
      count: instant.count + lockedCount,
      amount: instant.amount + lockedAmount,
      instantCount: instant.count,
      instantAmount: instant.amount,
      lockedCount,
      lockedAmount,
      lockedBy: { threshold, budget },
    };
  };

  const honest = { withdrawals: withdrawals.filter(({ exploit }) => !exploit), deposits };
  return {
    limits,
    schedule,
    tvl,
    ordinary: totals(false),
    exploit: withdrawals.some(({ exploit }) => exploit !== undefined) ? totals(true) : undefined,
    exposure: [HOUR, 6n * HOUR, DAY].map((withinSec) => exposure(honest, limits, schedule, withinSec, tvl)),
    outcomes,
  };
}

export function checkTraffic<T extends Traffic>(traffic: T): T {
  for (const name of ["withdrawals", "deposits"] as const) {
    const transfers = traffic[name] ?? [];
    const early = transfers.findIndex(({ time }, index) => time < (transfers[index - 1]?.time ?? time));
    if (early !== -1)
      throw new ZeremInputError(`${name} must be in time order, and ${name}[${early}] is before the one above it`);
  }
  return traffic;
}

interface Sum {
  count: number;
  amount: bigint;
}
