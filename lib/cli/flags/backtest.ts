// The flags of `zerem backtest`, and what can be checked of them before a file is read.
import { Option, type Command } from "commander";
import type { RecommendOptions } from "../../backtest/recommend.ts";
import { ZeremInputError } from "../../base/errors.ts";
import * as bounds from "../../client/config/bounds.ts";
import type { Schedule } from "../../math/curve.ts";
import { addReplayOptions, type ReplayFlags } from "./replay.ts";
import { progressBar, type Io } from "../io/io.ts";
import { list, percentage, wholeNumber } from "./parsers.ts";

export interface BacktestFlags extends ReplayFlags {
  unlockDelay?: string;
  unlockPeriod?: string;
  unlockExponent?: number;
  tvl?: string;
  deposits?: string;
  depositColumns?: string[];
  inflowCredit?: string;
  recommend?: boolean;
  maxDelayed?: number;
  reactWithin?: string;
  json?: boolean;
  html?: string;
}

export type SearchOptions = Omit<RecommendOptions, "withdrawals" | "deposits">;

export function addBacktestOptions(command: Command): Command {
  // A configuration has its own.
  const ofOneToken = (flags: string, description: string): Option => new Option(flags, description).conflicts("config");
  return addReplayOptions(command)
    .optionsGroup("Locks and credit:")
    .addOption(ofOneToken("--unlock-delay <duration>", "how long a lock pays nothing (default: 24h)"))
    .addOption(ofOneToken("--unlock-period <duration>", "how long it then takes to unlock (default: 24h)"))
    .addOption(
      ofOneToken("--unlock-exponent <n>", "2 holds more back early (default: 1, linear)").argParser(wholeNumber(0, 8)),
    )
    .addOption(
      new Option("--tvl <tokens>", "what the protocol holds, and so the most that a thief can lock").conflicts([
        "config",
        "prices",
      ]),
    )
    .option("--deposits <file>", "the deposits of the same period, read like the withdrawals")
    .option("--deposit-columns <names>", "as --columns, for the deposits", list)
    .addOption(
      new Option("--inflow-credit <duration>", "the length of a credit epoch (default: no credit)").conflicts([
        "config",
        "prices",
      ]),
    )
    .optionsGroup("Results:")
    .addOption(ofOneToken("--recommend", "find the limits instead of giving them"))
    .option("--max-delayed <percent>", "the share of ordinary withdrawals that may be locked (default: 1%)", percentage)
    .option("--react-within <duration>", "lower what a thief gets in this time (default: 24h)")
    .option("--json", "print JSON")
    .option("--html <file>", "also write a page with plots");
}

export function checkBacktestFlags(flags: BacktestFlags): void {
  if (flags.recommend && (flags.lockThreshold ?? flags.budget) !== undefined) {
    throw new ZeremInputError("--recommend finds the limits, so leave out --lock-threshold and --budget");
  }
  if (!flags.recommend && flags.maxDelayed !== undefined) throw new ZeremInputError("--max-delayed needs --recommend");
  if (!flags.recommend && flags.reactWithin !== undefined && flags.config === undefined) {
    throw new ZeremInputError("--react-within needs --recommend or --config");
  }
  if (flags.prices !== undefined && !flags.recommend && flags.config === undefined) {
    throw new ZeremInputError("--prices needs --config or --recommend");
  }
}

export function scheduleOf({ unlockDelay = "24h", unlockPeriod = "24h", unlockExponent = 1 }: BacktestFlags): Schedule {
  return {
    unlockDelaySec: bounds.parseDelay(unlockDelay, "--unlock-delay"),
    unlockPeriodSec: bounds.parsePeriod(unlockPeriod, "--unlock-period"),
    unlockExponent: BigInt(unlockExponent),
  };
}

export function searchOptionsOf(io: Io, flags: BacktestFlags): SearchOptions & { readonly reactWithinSec: bigint } {
  const inflowCreditSec = bounds.parseCredit(flags.inflowCredit ?? 0, "--inflow-credit");
  if (inflowCreditSec > 0n && flags.deposits === undefined)
    throw new ZeremInputError("--inflow-credit needs --deposits");
  return {
    maxDelayed: flags.maxDelayed ?? 0.01,
    budgetWindowSec: flags.window === undefined ? undefined : bounds.parseWindow(flags.window, "--window"),
    inflowCreditSec,
    reactWithinSec: bounds.parseWindow(flags.reactWithin ?? "24h", "--react-within"),
    onProgress: progressBar(io, "Searching"),
  };
}

/** How to read the deposits. They take the withdrawals' column names only if they are in the same file. */
export function depositFlagsOf(file: string, flags: BacktestFlags): ReplayFlags {
  return {
    ...flags,
    kind: "deposits",
    columns: flags.depositColumns ?? (flags.deposits === file ? flags.columns : undefined),
  };
}
