import { Option, type Command } from "commander";
import { readHistory } from "../backtest/history/read.ts";
import type { History, HistoryOptions } from "../backtest/history/types.ts";
import { ZeremInputError } from "../base/errors.ts";
import { parseLimit, parseWindow } from "../client/config/bounds.ts";
import type { Limits } from "../math/budget.ts";
import { progressBar, type Io } from "./io.ts";
import { list, wholeNumber } from "./options.ts";

/** The flags that `zerem backtest` and the demo's replay have in common. */
export interface HistoryFlags extends Partial<HistoryOptions> {
  lockThreshold?: string;
  budget?: string;
  window?: string;
}

export function addHistoryOptions(command: Command): Command {
  return command
    .optionsGroup("Limits:")
    .option("--decimals <n>", "the token's decimals", wholeNumber(0, 255))
    .option("--lock-threshold <tokens>", "a withdrawal of this much or more is locked")
    .option("--budget <tokens>", "the most that is paid instantly in one burst")
    .option("--window <duration>", "how long an empty budget takes to refill (default: 24h)")
    .optionsGroup("Reading the file:")
    .option("--token <address|symbol>", "read only this token")
    .option("--sender <addresses>", 'read only what these addresses sent, or "any" for every row', list)
    .option("--raw", "amounts are in the token's smallest unit")
    .option("--no-raw", "amounts are in whole tokens")
    .option("--columns <names>", "name the columns of a file with no header: timestamp,to,amount", list)
    .option("--time-column <name>", "the column with the time")
    .option("--amount-column <name>", "the column with the amount")
    .addOption(new Option("--decimal-mark <mark>", "whether 1,234.5 or 1.234,5").choices(["dot", "comma"]))
    .addOption(
      new Option("--date-format <format>", "how to read 03/04/2022, or 44654").choices(["dmy", "mdy", "unix", "excel"]),
    )
    .addOption(
      new Option("--outflows <sign>", "the sign of withdrawals, if amounts are signed").choices([
        "negative",
        "positive",
      ]),
    );
}

export function requireDecimals({ decimals }: HistoryFlags): number {
  if (decimals === undefined) throw new ZeremInputError("--decimals is missing; give the token's, such as 6 for USDC");
  return decimals;
}

export function requireLimits(flags: HistoryFlags, inflowCreditSec: bigint = 0n): Limits {
  const { lockThreshold, budget, window = "24h" } = flags;
  if (lockThreshold === undefined || budget === undefined) {
    throw new ZeremInputError(
      `${lockThreshold === undefined ? "--lock-threshold" : "--budget"} is missing; give it in whole tokens`,
    );
  }
  return {
    lockThreshold: parseLimit(lockThreshold, requireDecimals(flags), "--lock-threshold"),
    instantBudget: parseLimit(budget, requireDecimals(flags), "--budget"),
    budgetWindowSec: parseWindow(window, "--window"),
    inflowCreditSec,
  };
}

export function loadHistory(io: Io, file: string, flags: HistoryFlags): Promise<History> {
  const onProgress = progressBar(io, `Reading ${flags.kind ?? "withdrawals"}`);
  return readHistory(file, { ...flags, decimals: requireDecimals(flags), onProgress });
}
