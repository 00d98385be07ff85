import { stat, writeFile } from "node:fs/promises";
import { basename } from "node:path";
import type { Command } from "commander";
import { backtest } from "../backtest/backtest.ts";
import { reportToHtml } from "../backtest/html.ts";
import { reportToJson } from "../backtest/json.ts";
import { recommend } from "../backtest/recommend.ts";
import { formatReport, type Report } from "../backtest/report.ts";
import { ZeremInputError } from "../base/errors.ts";
import { parseAmount } from "../base/units.ts";
import * as bounds from "../client/config/bounds.ts";
import type { Limits } from "../math/budget.ts";
import {
  addHistoryOptions,
  loadHistory,
  requireDecimals,
  requireLimits,
  type HistoryFlags,
} from "./history-options.ts";
import { progressBar, type Io } from "./io.ts";
import { examples, list, percentage, wholeNumber } from "./options.ts";

interface Flags extends HistoryFlags {
  unlockDelay: string;
  unlockPeriod: string;
  unlockExponent: number;
  tvl?: string;
  deposits?: string;
  depositColumns?: string[];
  inflowCredit?: string;
  recommend?: boolean;
  maxDelayed?: number;
  json?: boolean;
  html?: string;
}

export function addBacktest(program: Command, io: Io): void {
  const command = program
    .command("backtest")
    .description("see whom some limits would have delayed, or find the best ones, from a history of withdrawals")
    .argument("<file>", "a CSV or TSV file with a time and an amount in each row");

  addHistoryOptions(command)
    .optionsGroup("Locks and credit:")
    .option("--unlock-delay <duration>", "how long a lock pays nothing", "24h")
    .option("--unlock-period <duration>", "how long it then takes to unlock", "24h")
    .option("--unlock-exponent <n>", "1 is linear, 2 holds more back early", wholeNumber(0, 8), 1)
    .option("--tvl <tokens>", "what the protocol holds, and so the most that a thief can lock")
    .option("--deposits <file>", "the deposits of the same period, read like the withdrawals")
    .option("--deposit-columns <names>", "as --columns, for the deposits", list)
    .option("--inflow-credit <duration>", "the length of a credit epoch (default: no credit)")
    .optionsGroup("Results:")
    .option("--recommend", "find the limits instead of giving them")
    .option("--max-delayed <percent>", "the share of ordinary withdrawals that may be locked (default: 1%)", percentage)
    .option("--json", "print JSON")
    .option("--html <file>", "also write a page with plots")
    .addHelpText(
      "after",
      examples(
        "zerem backtest withdrawals.csv --decimals 6 --lock-threshold 250000 --budget 1000000 --window 24h",
        "zerem backtest withdrawals.csv --decimals 6 --recommend --max-delayed 1% --html report.html",
        "zerem backtest etherscan.csv --decimals 6 --token USDC --sender 0xBridge --recommend \\",
        "    --deposits etherscan.csv --inflow-credit 1h",
      ),
    )
    .action(async (file: string, flags: Flags) => {
      await checkNotOverwriting(flags.html, [file, flags.deposits]);
      const report = await run(io, file, flags);
      if (flags.html !== undefined)
        await writeFile(flags.html, reportToHtml(report, { onProgress: progressBar(io, "Searching") }));
      io.out(`${flags.json ? reportToJson(report) : formatReport(report)}\n`);
    });
}

async function run(io: Io, file: string, flags: Flags): Promise<Report> {
  // Every flag is checked before a file is read, which may take a while.
  const decimals = requireDecimals(flags);
  const inflowCreditSec = bounds.parseCredit(flags.inflowCredit ?? 0, "--inflow-credit");
  if (inflowCreditSec > 0n && flags.deposits === undefined)
    throw new ZeremInputError("--inflow-credit needs --deposits");
  if (flags.recommend && (flags.lockThreshold ?? flags.budget) !== undefined) {
    throw new ZeremInputError("--recommend finds the limits, so leave out --lock-threshold and --budget");
  }
  if (!flags.recommend && flags.maxDelayed !== undefined) throw new ZeremInputError("--max-delayed needs --recommend");
  const given = flags.recommend ? undefined : requireLimits(flags, inflowCreditSec);
  const budgetWindowSec = flags.window === undefined ? undefined : bounds.parseWindow(flags.window, "--window");
  const tvl = flags.tvl === undefined ? undefined : parseAmount(flags.tvl, decimals, "--tvl");
  const schedule = {
    unlockDelaySec: bounds.parseDelay(flags.unlockDelay, "--unlock-delay"),
    unlockPeriodSec: bounds.parsePeriod(flags.unlockPeriod, "--unlock-period"),
    unlockExponent: BigInt(flags.unlockExponent),
  };

  const history = await loadHistory(io, file, flags);
  const columns = flags.depositColumns ?? (flags.deposits === file ? flags.columns : undefined);
  const inflows =
    flags.deposits === undefined
      ? undefined
      : await loadHistory(io, flags.deposits, { ...flags, columns, kind: "deposits" });
  const traffic = { withdrawals: history.transfers, deposits: inflows?.transfers };
  const notes = [...history.notes, ...(inflows?.notes.map((note) => `of the deposits, ${note}`) ?? [])];
  if (inflows && flags.inflowCredit === undefined) notes.push("deposits give no credit without --inflow-credit");

  const { maxDelayed = 0.01 } = flags;
  const recommendation = given
    ? undefined
    : recommend({ ...traffic, maxDelayed, budgetWindowSec, inflowCreditSec, onProgress: progressBar(io, "Searching") });
  const result = backtest({ ...traffic, limits: (given ?? recommendation?.limits) as Limits, schedule, tvl });
  return {
    ...traffic,
    title: basename(file),
    decimals,
    token: history.token ?? flags.token,
    notes,
    result,
    recommendation,
  };
}

async function checkNotOverwriting(output: string | undefined, inputs: (string | undefined)[]): Promise<void> {
  const identify = (path: string | undefined): Promise<string | undefined> =>
    stat(path ?? "").then(
      ({ dev, ino }) => `${dev}:${ino}`,
      () => undefined,
    );
  const target = await identify(output);
  if (target !== undefined && (await Promise.all(inputs.map(identify))).includes(target)) {
    throw new ZeremInputError("--html names a file that is being read; choose another");
  }
}
