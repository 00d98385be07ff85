import { Option, type Command } from "commander";
import { readOneToken } from "../../backtest/history/read.ts";
import type { HistoryOptions } from "../../backtest/history/types.ts";
import { readProtocol } from "../../backtest/history/protocol.ts";
import { ZeremInputError } from "../../base/errors.ts";
import { parseLimit, parseLimitForm, parseWindow } from "../../client/config/bounds.ts";
import type { ZeremConfig } from "../../client/config/types.ts";
import type { Limits } from "../../math/budget.ts";
import { readJsonFile } from "../io/files.ts";
import { progressBar, type Io } from "../io/io.ts";
import { wholeNumber } from "./parsers.ts";
import { addReadingOptions, loadPrices } from "./reading.ts";

/** The flags that `zerem backtest` and the demo's replay have in common. */
export interface ReplayFlags extends Partial<HistoryOptions> {
  lockThreshold?: string;
  budget?: string;
  window?: string;
  config?: string;
  prices?: string;
}

export function addReplayOptions(command: Command): Command {
  command
    .optionsGroup("All tokens:")
    .addOption(
      new Option("--config <file>", "play every token through this configuration").conflicts([
        "decimals",
        "lockThreshold",
        "budget",
        "window",
      ]),
    )
    .addOption(
      new Option("--prices <file>", "a CSV file of prices; written for you to fill in if it is missing").conflicts(
        "decimals",
      ),
    )
    .optionsGroup("One token:")
    .option("--decimals <n>", "the token's decimals, unless the file has them", wholeNumber(0, 255))
    .option("--lock-threshold <tokens>", "a withdrawal of this much or more is locked")
    .option("--budget <tokens>", "the most that is paid instantly in one burst")
    .option("--window <duration>", "how long an empty budget takes to refill (default: 24h)");
  return addReadingOptions(command);
}

/** What can be checked of the limits without the decimals. */
export function checkLimitsGiven({ lockThreshold, budget, window = "24h" }: ReplayFlags): void {
  for (const [name, amount] of [
    ["--lock-threshold", lockThreshold],
    ["--budget", budget],
  ] as const) {
    if (amount === undefined) throw new ZeremInputError(`${name} is missing; give it in whole tokens`);
    parseLimitForm(amount, name);
  }
  parseWindow(window, "--window");
}

export function requireLimits(flags: ReplayFlags, decimals: number, inflowCreditSec: bigint = 0n): Limits {
  const { lockThreshold = "", budget = "", window = "24h" } = flags;
  return {
    lockThreshold: parseLimit(lockThreshold, decimals, "--lock-threshold"),
    instantBudget: parseLimit(budget, decimals, "--budget"),
    budgetWindowSec: parseWindow(window, "--window"),
    inflowCreditSec,
  };
}

export function loadHistory(io: Io, file: string, flags: ReplayFlags): ReturnType<typeof readOneToken> {
  const onProgress = progressBar(io, `Reading ${flags.kind ?? "withdrawals"}`);
  return readOneToken(file, { ...flags, onProgress });
}

/** With no configuration, no token has a policy. */
export async function loadProtocol(io: Io, file: string, flags: ReplayFlags): ReturnType<typeof readProtocol> {
  const prices = await loadPrices(file, flags);
  const config = flags.config === undefined ? { policies: [] } : await readJsonFile(flags.config);
  return readProtocol(file, config as ZeremConfig, prices, {
    ...flags,
    onProgress: progressBar(io, "Reading withdrawals"),
  });
}
