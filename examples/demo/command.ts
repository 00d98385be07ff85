import { resolve } from "node:path";
import { VALUE_DECIMALS } from "../../lib/backtest/prices.ts";
import { ZeremInputError } from "../../lib/base/errors.ts";
import { parseAmount, parseDuration } from "../../lib/base/units.ts";
import { examples } from "../../lib/cli/flags/parsers.ts";
import {
  addReplayOptions,
  checkLimitsGiven,
  loadHistory,
  loadProtocol,
  requireLimits,
  type ReplayFlags,
} from "../../lib/cli/flags/replay.ts";
import { progressBar, type Io } from "../../lib/cli/io/io.ts";
import { createCommand, execute } from "../../lib/cli/program.ts";
import { DAY, DEFAULT_SCHEDULE } from "../../lib/client/config/bounds.ts";
import { replay, type Outcome } from "./replay.ts";
import { tellStory } from "./story.ts";
import {
  atPrices,
  inOneToken,
  oneTokenTable,
  tokensTable,
  totalsTable,
  worthInTokens,
  type TokenAmount,
} from "./tables.ts";
import { watchReport } from "./watch-report.ts";
import { replayWatched, type WatchTerms } from "./watched-replay.ts";

interface Flags extends ReplayFlags {
  replay?: string;
  watch?: boolean;
  clockSkew?: string;
  reaction?: string;
  releaseBudget?: string;
  releaseWait?: string;
}

/** Runs the demo with these arguments, and returns its exit code. */
export function runDemo(args: readonly string[], io: Io): Promise<number> {
  const demo = createCommand("demo", io)
    .description("Robs a bridge between two in-process chains, or replays a history of withdrawals through it.")
    .option("--replay <file>", "send these withdrawals through the example bridge, at their recorded times")
    .option("--watch", "make a deposit for each ordinary row on a second chain, and let the watcher verify all")
    .option("--clock-skew <duration>", "the clockSkew of the watcher's rule (default: 5m)")
    .option("--reaction <duration>", "how long the watcher takes once that has passed (default: 30s)")
    .option(
      "--release-budget <amount>",
      "let two verifiers release this much a day: in tokens, or with --config in the prices' currency",
    )
    .option("--release-wait <duration>", "from their vouchers to the release (default: 10m)")
    .addHelpText(
      "after",
      examples(
        "npm run demo",
        "npm run demo -- --replay FILE --decimals 6 --lock-threshold 2000000 --budget 5000000",
        "npm run demo -- --replay FILE --config zerem.json --prices prices.csv",
        "npm run demo -- --replay FILE --config zerem.json --prices prices.csv --watch",
        "npm run demo -- --replay FILE --config zerem.json --prices prices.csv --watch --release-budget 20000000",
      ),
    );
  addReplayOptions(demo).action((flags: Flags) => play(io, flags));
  return execute(demo, args, io);
}

async function play(io: Io, { replay: file, ...flags }: Flags): Promise<void> {
  if (file === undefined) {
    if (Object.keys(flags).length > 0) throw new ZeremInputError("those options are for a replay; add --replay FILE");
    return tellStory((text) => print(io, text));
  }

  // npm runs scripts from the package's root, and a path was typed from wherever the user stands.
  const locate = (path: string): string => resolve(io.env.INIT_CWD ?? ".", path);
  if (flags.config === undefined) return replayOneToken(io, locate(file), flags);
  const files = { config: locate(flags.config), prices: flags.prices && locate(flags.prices) };
  return replayAllTokens(io, locate(file), { ...flags, ...files });
}

async function replayOneToken(io: Io, file: string, flags: Flags): Promise<void> {
  if (flags.prices !== undefined) throw new ZeremInputError("--prices needs --config");
  checkWatchFlags(flags);
  checkLimitsGiven(flags);
  const { transfers, notes, decimals } = await loadHistory(io, file, flags);
  const limits = requireLimits(flags, decimals);
  for (const note of notes) print(io, `Note: ${note}`);

  const token = "the file's token";
  const plan = {
    tokens: [{ token, symbol: undefined, decimals }],
    policies: [{ token, limits, schedule: DEFAULT_SCHEDULE }],
    sharedBudget: undefined,
    withdrawals: transfers.map((transfer) => ({ ...transfer, token })),
  };
  const terms = readWatchTerms(flags, (text) => [{ token, amount: parseAmount(text, decimals, "--release-budget") }]);
  if (!terms) return print(io, oneTokenTable(await replay(plan, progressBar(io, "Replaying")), decimals));

  const watched = await replayWatched(plan, terms, progressBar(io, "Replaying"));
  print(io, `${oneTokenTable(watched.outcomes, decimals)}\n`);
  print(io, watchReport(watched, terms, inOneToken(decimals)));
}

async function replayAllTokens(io: Io, file: string, flags: Flags): Promise<void> {
  checkWatchFlags(flags);
  const { protocol, withdrawals, notes } = await loadProtocol(io, file, flags);
  for (const note of notes) print(io, `Note: ${note}`);

  const terms = readWatchTerms(flags, (text) =>
    worthInTokens(parseAmount(text, VALUE_DECIMALS, "--release-budget"), protocol.tokens),
  );
  if (terms) {
    const watched = await replayWatched({ ...protocol, withdrawals }, terms, progressBar(io, "Replaying"));
    print(io, `${tokensTable(watched.outcomes, protocol.tokens)}\n`);
    return print(io, watchReport(watched, terms, atPrices(protocol.tokens)));
  }

  // A configuration that shares a budget is replayed twice, to show what sharing changes.
  const runs: Record<string, Outcome[]> = {};
  for (const sharedBudget of new Set([undefined, protocol.sharedBudget])) {
    const title = sharedBudget ? "With the shared budget" : "Without a shared budget";
    const outcomes = await replay({ ...protocol, sharedBudget, withdrawals }, progressBar(io, "Replaying"));
    print(io, `${title}\n\n${tokensTable(outcomes, protocol.tokens)}\n`);
    runs[title] = outcomes;
  }
  print(io, totalsTable(runs, protocol.tokens));
}

function checkWatchFlags({ watch, clockSkew, reaction, releaseBudget, releaseWait }: Flags): void {
  if (!watch && (clockSkew ?? reaction) !== undefined)
    throw new ZeremInputError("--clock-skew and --reaction need --watch");
  if (!watch && releaseBudget !== undefined) throw new ZeremInputError("--release-budget needs --watch");
  if (releaseBudget === undefined && releaseWait !== undefined)
    throw new ZeremInputError("--release-wait needs --release-budget");
}

/** Undefined if nobody is to watch. */
function readWatchTerms(flags: Flags, toBudgets: (text: string) => TokenAmount[]): WatchTerms | undefined {
  const { watch, clockSkew = "5m", reaction = "30s", releaseBudget, releaseWait = "10m" } = flags;
  if (!watch) return undefined;
  const clockSkewSec = parseDuration(clockSkew, "--clock-skew");
  const reactionSec = parseDuration(reaction, "--reaction");
  if (reactionSec === 0n) throw new ZeremInputError("--reaction must be a second or more");
  if (releaseBudget === undefined) return { clockSkewSec, reactionSec, release: undefined };

  const waitSec = parseDuration(releaseWait, "--release-wait");
  if (waitSec < 60n || waitSec > DAY) throw new ZeremInputError("--release-wait must be from 1m to 1d");
  const budgets = toBudgets(releaseBudget).filter(({ amount }) => amount > 0n);
  if (budgets.length === 0)
    throw new ZeremInputError("--release-budget must be above 0, and with --config it needs --prices");
  if (budgets.some(({ amount }) => amount >= 2n ** 112n))
    throw new ZeremInputError("--release-budget is more than a releaser can hold");
  return { clockSkewSec, reactionSec, release: { waitSec, budgets } };
}

function print(io: Io, text: string): void {
  io.out(`${text}\n`);
}
