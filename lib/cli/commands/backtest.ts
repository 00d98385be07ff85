import { stat, writeFile } from "node:fs/promises";
import { basename } from "node:path";
import type { Command } from "commander";
import { backtestProtocol } from "../../backtest/backtest.ts";
import type { Protocol } from "../../backtest/history/protocol.ts";
import { readTokenHistory } from "../../backtest/history/read.ts";
import type { Traffic } from "../../backtest/replay.ts";
import { formatReport, reportToHtml, reportToJson } from "../../backtest/report/report.ts";
import type { ProtocolReport } from "../../backtest/report/sections.ts";
import { counted } from "../../backtest/report/words.ts";
import { recommendProtocol } from "../../backtest/search/protocol.ts";
import { protocolOfOne } from "../../backtest/tokens.ts";
import { ZeremInputError } from "../../base/errors.ts";
import { DEFAULT_SCHEDULE, parseWindow } from "../../client/config/bounds.ts";
import {
  addBacktestOptions,
  checkBacktestFlags,
  depositFlagsOf,
  incidentOf,
  scheduleOf,
  type BacktestFlags,
} from "../flags/backtest.ts";
import { examples } from "../flags/parsers.ts";
import { checkLimitsGiven, loadHistory, loadProtocol, requireLimits } from "../flags/replay.ts";
import { progressBar, type Io } from "../io/io.ts";

export function addBacktest(program: Command, io: Io): void {
  const command = program
    .command("backtest")
    .description("see whom some limits would have delayed, or find the best ones, from a history of withdrawals")
    .argument("<file>", "a CSV or JSON file with a time and an amount in each row");

  addBacktestOptions(command)
    .addHelpText(
      "after",
      examples(
        "zerem backtest history.csv --recommend --prices prices.csv --react-within 6h --html report.html",
        "zerem backtest history.csv --config zerem.json --prices prices.csv --halt-above $USDC=2000000 --release-budget 20000000",
        "zerem backtest withdrawals.csv --decimals 6 --lock-threshold 250000 --budget 1000000 --window 24h",
        "zerem backtest etherscan.csv --decimals 6 --token USDC --sender 0xBridge --recommend \\",
        "    --deposits etherscan.csv --inflow-credit 1h",
      ),
    )
    .action(async (file: string, flags: BacktestFlags) => {
      const { html, json, deposits, config, prices } = flags;
      checkBacktestFlags(flags);
      await checkNotOverwriting(html, [file, deposits, config, prices]);
      const report = await run(io, file, flags);
      if (html !== undefined) await writeFile(html, reportToHtml(report, { onProgress: progressBar(io, "Searching") }));
      io.out(`${json ? reportToJson(report) : formatReport(report)}\n`);
    });
}

async function run(io: Io, file: string, flags: BacktestFlags): Promise<ProtocolReport> {
  const search = {
    maxDelayed: flags.maxDelayed ?? 0.01,
    maxDelayedValue: flags.maxDelayedValue,
    budgetWindowSec: flags.window === undefined ? undefined : parseWindow(flags.window, "--window"),
    inflowCreditSec: flags.inflowCredit,
    reactWithinSec: flags.reactWithin,
    schedule: scheduleOf(flags),
    onProgress: progressBar(io, "Searching"),
  };
  const { notes, ...given } = await load(io, file, flags);
  const advice = flags.recommend ? recommendProtocol({ ...given, ...search }) : undefined;
  const protocol = advice?.protocol ?? given.protocol;
  const withdrawals = advice?.withdrawals ?? given.withdrawals;
  const result = backtestProtocol({ ...given, ...incidentOf(flags, protocol), protocol, withdrawals });

  const leftOut = given.withdrawals.length - withdrawals.length;
  if (leftOut > 0)
    notes.push(
      `left out ${counted(leftOut, "ordinary withdrawal")} of tokens that get no policy, which would all be locked`,
    );
  const hasCredit = protocol.policies.some(({ limits }) => limits.inflowCreditSec > 0n);
  const lacking = flags.config === undefined ? " without --inflow-credit" : ", since no policy has inflowCredit";
  if (hasCredit && !given.deposits) notes.push("inflow credit is on, and was left unused; give --deposits");
  if (given.deposits && !hasCredit) notes.push(`deposits give no credit${lacking}`);

  // The search never sees the exploit, so it cannot count the honest users who come after it and find no budget.
  const more = advice && result.exploit?.count ? result.ordinary.lockedCount - advice.recommendation.delayedCount : 0;
  if (more > 0) notes.push(`${more} of the locked ordinary withdrawals would have been instant but for the exploit`);
  return { ...given, withdrawals, title: basename(file), notes, result, recommendation: advice?.recommendation };
}

async function load(
  io: Io,
  file: string,
  flags: BacktestFlags,
): Promise<Traffic & { protocol: Protocol; notes: string[] }> {
  const isOneToken = (flags.config ?? flags.prices) === undefined;
  const { protocol, withdrawals, notes } = await (isOneToken ? loadOneToken : loadProtocol)(io, file, flags);
  if (flags.deposits === undefined) return { protocol, withdrawals, notes };

  const options = depositFlagsOf(file, flags);
  const inflows = isOneToken
    ? await loadHistory(io, flags.deposits, { ...options, decimals: protocol.tokens[0]?.decimals })
    : await readTokenHistory(flags.deposits, protocol.tokens, options);
  notes.push(...inflows.notes.map((note) => `of the deposits, ${note}`));
  return { protocol, withdrawals, deposits: inflows.transfers, notes };
}

async function loadOneToken(io: Io, file: string, flags: BacktestFlags): ReturnType<typeof load> {
  // Limits are checked before the file is read, which may take a while. Their amounts must wait for its decimals.
  if (!flags.recommend) checkLimitsGiven(flags);
  const { transfers, decimals, token = [flags.token].flat()[0], notes } = await loadHistory(io, file, flags);
  const limits = flags.recommend ? undefined : requireLimits(flags, decimals, flags.inflowCredit);
  const protocol = protocolOfOne(limits, { ...DEFAULT_SCHEDULE, ...scheduleOf(flags) }, decimals, token);
  return { protocol, withdrawals: transfers, notes: [...notes] };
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
