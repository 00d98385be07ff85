// The forms for one token, as views of a protocol of one.
import { ZeremInputError } from "../base/errors.ts";
import type { BudgetOutcome, Limits } from "../math/budget.ts";
import type { Schedule } from "../math/curve.ts";
import { backtestProtocol, type TokenResult, type Totals } from "./backtest.ts";
import type { Traffic } from "./replay.ts";
import type { ProtocolReport } from "./report/sections.ts";
import type { Recommendation } from "./search/recommend.ts";
import { protocolOfOne } from "./tokens.ts";

export interface BacktestOptions extends Traffic {
  readonly limits: Limits;
  /** A day's delay, then a day's linear unlock, by default. */
  readonly schedule?: Schedule;
  /** What the protocol holds, and so the most that a thief can lock. */
  readonly tvl?: bigint;
}

/** As `ProtocolExposure`, in amounts of the token. */
export interface Exposure {
  readonly withinSec: bigint;
  readonly instantAmount: bigint;
  readonly unlockedPpm: bigint;
  /** In all. Undefined if it is unbounded. */
  readonly amount: bigint | undefined;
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

export interface Report extends Omit<ProtocolReport, "result" | "recommendation"> {
  readonly decimals: number;
  readonly token?: string;
  readonly result: Backtest;
  readonly recommendation?: Recommendation;
}

/** `backtestProtocol`, for one token. */
export function backtest({ withdrawals, deposits, limits, schedule, tvl }: BacktestOptions): Backtest {
  const result = backtestProtocol({ withdrawals, deposits, tvl, protocol: protocolOfOne(limits, schedule) });
  const token = result.tokens[0] as TokenResult;
  return {
    limits,
    schedule: token.schedule,
    tvl,
    ordinary: inAmounts(token.ordinary),
    exploit: result.exploit && inAmounts(token.exploit),
    exposure: result.exposure.map(({ withinSec, instantValue = 0n, unlockedPpm, value }) => ({
      withinSec,
      instantAmount: instantValue,
      unlockedPpm,
      amount: value,
    })),
    outcomes: result.outcomes as Backtest["outcomes"],
  };
}

function inAmounts({
  count,
  amount,
  instantCount,
  instantAmount,
  lockedCount,
  lockedAmount,
  lockedBy,
}: Totals): Totals {
  return { count, amount, instantCount, instantAmount, lockedCount, lockedAmount, lockedBy };
}

export function asProtocolReport(report: Report | ProtocolReport): ProtocolReport {
  if (!(report as Partial<Report>).result)
    throw new ZeremInputError("a report is { title, withdrawals, result }, and has `decimals` too for one token");
  if (!("decimals" in report)) return report;
  const { withdrawals, deposits, decimals, token, recommendation } = report;
  const { limits, schedule, tvl } = report.result;
  const protocol = protocolOfOne(limits, schedule, decimals, token);
  const reactWithinSec = recommendation?.reactWithinSec;
  const result = backtestProtocol({ withdrawals, deposits, protocol, tvl, reactWithinSec });
  return { ...report, result, recommendation: recommendation && { ...recommendation, decimals } };
}
