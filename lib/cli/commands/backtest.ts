import { stat, writeFile } from "node:fs/promises";
import { basename } from "node:path";
import type { Command } from "commander";
import { backtest } from "../../backtest/backtest.ts";
import { readTokenHistory } from "../../backtest/history/read.ts";
import { backtestProtocol } from "../../backtest/protocol/backtest.ts";
import { recommendProtocol } from "../../backtest/protocol/recommend.ts";
import { recommend, type Recommendation } from "../../backtest/recommend.ts";
import { reportToHtml } from "../../backtest/report/html.ts";
import { reportToJson } from "../../backtest/report/json.ts";
import {
  formatProtocolReport,
  protocolReportToHtml,
  protocolReportToJson,
  type ProtocolReport,
} from "../../backtest/report/protocol.ts";
import { formatReport, type Report } from "../../backtest/report/report.ts";
import { ZeremInputError } from "../../base/errors.ts";
import { ascending } from "../../base/integers.ts";
import { parseAmount } from "../../base/units.ts";
import { DAY, HOUR } from "../../client/config/bounds.ts";
import type { Limits } from "../../math/budget.ts";
import {
  addBacktestOptions,
  checkBacktestFlags,
  depositFlagsOf,
  scheduleOf,
  searchOptionsOf,
  type BacktestFlags,
} from "../flags/backtest.ts";
import { checkLimitsGiven, loadHistory, loadProtocol, requireLimits } from "../flags/replay.ts";
import { progressBar, type Io } from "../io/io.ts";
import { examples } from "../flags/parsers.ts";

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
        "zerem backtest history.csv --config zerem.json --prices prices.csv",
        "zerem backtest withdrawals.csv --decimals 6 --lock-threshold 250000 --budget 1000000 --window 24h",
        "zerem backtest etherscan.csv --decimals 6 --token USDC --sender 0xBridge --recommend \\",
        "    --deposits etherscan.csv --inflow-credit 1h",
      ),
    )
    .action(async (file: string, flags: BacktestFlags) => {
      const { html, json, deposits, config, prices } = flags;
      checkBacktestFlags(flags);
      await checkNotOverwriting(html, [file, deposits, config, prices]);
      if ((config ?? prices) === undefined) {
        const report = await runOneToken(io, file, flags);
        if (html !== undefined)
          await writeFile(html, reportToHtml(report, { onProgress: progressBar(io, "Searching") }));
        io.out(`${json ? reportToJson(report) : formatReport(report)}\n`);
      } else {
        const report = await runAllTokens(io, file, flags);
        if (html !== undefined) await writeFile(html, protocolReportToHtml(report));
        io.out(`${json ? protocolReportToJson(report) : formatProtocolReport(report)}\n`);
      }
    });
}

async function runOneToken(io: Io, file: string, flags: BacktestFlags): Promise<Report> {
  // Flags are checked before a file is read, which may take a while. Amounts may have to wait for its decimals.
  const search = searchOptionsOf(io, flags);
  const schedule = scheduleOf(flags);
  if (!flags.recommend) checkLimitsGiven(flags);

  const { decimals, ...history } = await loadHistory(io, file, flags);
  const given = flags.recommend ? undefined : requireLimits(flags, decimals, search.inflowCreditSec);
  const tvl = flags.tvl === undefined ? undefined : parseAmount(flags.tvl, decimals, "--tvl");
  const inflows =
    flags.deposits === undefined
      ? undefined
      : await loadHistory(io, flags.deposits, { ...depositFlagsOf(file, flags), decimals });
  const traffic = { withdrawals: history.transfers, deposits: inflows?.transfers };
  const notes = [...history.notes, ...(inflows?.notes.map((note) => `of the deposits, ${note}`) ?? [])];
  if (inflows && flags.inflowCredit === undefined) notes.push("deposits give no credit without --inflow-credit");

  const recommendation = given ? undefined : recommend({ ...traffic, ...search });
  const result = backtest({ ...traffic, limits: (given ?? recommendation?.limits) as Limits, schedule, tvl });
  notes.push(...noteKnockOn(result.ordinary.lockedCount, recommendation));
  const token = history.token ?? [flags.token].flat()[0];
  return { ...traffic, title: basename(file), decimals, token, notes, result, recommendation };
}

async function runAllTokens(io: Io, file: string, flags: BacktestFlags): Promise<ProtocolReport> {
  const search = searchOptionsOf(io, flags);
  const schedule = scheduleOf(flags);
  const { withdrawals, notes, protocol: given } = await loadProtocol(io, file, flags);
  const inflows =
    flags.deposits === undefined
      ? undefined
      : await readTokenHistory(flags.deposits, given.tokens, depositFlagsOf(file, flags));
  notes.push(...(inflows?.notes.map((note) => `of the deposits, ${note}`) ?? []));

  const advice = flags.recommend
    ? recommendProtocol({ ...search, tokens: given.tokens, withdrawals, schedule })
    : undefined;
  const protocol = advice?.protocol ?? given;
  const hasCredit = protocol.policies.some(({ limits }) => limits.inflowCreditSec > 0n);
  if (hasCredit && !inflows) notes.push("inflow credit is on, and was left unused; give --deposits");
  if (inflows && !hasCredit) notes.push("deposits give no credit, since no policy has inflowCredit");

  const traffic = { withdrawals, deposits: inflows?.transfers };
  const spans = [...new Set([HOUR, 6n * HOUR, DAY, search.reactWithinSec])].sort(ascending);
  const result = backtestProtocol(protocol, traffic, spans);
  if (result.exploit?.count) notes.push(...noteKnockOn(result.ordinary.lockedCount, advice?.byValue));
  return { ...traffic, title: basename(file), notes, protocol, result, recommendation: advice?.byValue };
}

/** The search never sees the exploit, so it cannot count the honest users who come after it and find no budget. */
function noteKnockOn(lockedCount: number, recommendation: Recommendation | undefined): string[] {
  const more = lockedCount - (recommendation?.delayedCount ?? lockedCount);
  return more > 0 ? [`${more} of the locked ordinary withdrawals would have been instant but for the exploit`] : [];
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
