import { resolve } from "node:path";
import { ZeremInputError } from "../../lib/base/errors.ts";
import {
  addReplayOptions,
  checkLimitsGiven,
  loadHistory,
  loadProtocol,
  requireLimits,
  type ReplayFlags,
} from "../../lib/cli/flags/replay.ts";
import { processIo, progressBar } from "../../lib/cli/io/io.ts";
import { examples } from "../../lib/cli/flags/parsers.ts";
import { createCommand, execute } from "../../lib/cli/program.ts";
import { DEFAULT_SCHEDULE } from "../../lib/client/config/bounds.ts";
import { replay, type Outcome } from "./replay.ts";
import { tellStory } from "./story.ts";
import { oneTokenTable, tokensTable, totalsTable } from "./tables.ts";

interface Flags extends ReplayFlags {
  replay?: string;
}

const io = processIo();
const print = (text: string): void => io.out(`${text}\n`);
/** npm runs scripts from the package's root, and a path was typed from wherever the user stands. */
const locate = (path: string): string => resolve(io.env.INIT_CWD ?? ".", path);

const demo = createCommand("demo", io)
  .description("Tells the story of a theft on an in-process chain, or replays a history of withdrawals there.")
  .option("--replay <file>", "send these withdrawals through the example bridge, at their recorded times")
  .addHelpText(
    "after",
    examples(
      "npm run demo",
      "npm run demo -- --replay FILE --decimals 6 --lock-threshold 2000000 --budget 5000000",
      "npm run demo -- --replay FILE --config zerem.json --prices prices.csv",
    ),
  );

addReplayOptions(demo).action(async ({ replay: file, ...flags }: Flags) => {
  if (file === undefined) {
    if (Object.keys(flags).length > 0) throw new ZeremInputError("those options are for a replay; add --replay FILE");
    return tellStory(print);
  }
  if (flags.config !== undefined) return replayAllTokens(locate(file), locate(flags.config), flags);
  if (flags.prices !== undefined) throw new ZeremInputError("--prices needs --config");
  return replayOneToken(locate(file), flags);
});

async function replayOneToken(file: string, flags: Flags): Promise<void> {
  checkLimitsGiven(flags);
  const { transfers, notes, decimals } = await loadHistory(io, file, flags);
  const limits = requireLimits(flags, decimals);
  for (const note of notes) print(`Note: ${note}`);

  const token = "the file's token";
  const plan = {
    tokens: [{ token, symbol: undefined, decimals }],
    policies: [{ token, limits, schedule: DEFAULT_SCHEDULE }],
    sharedBudget: undefined,
    withdrawals: transfers.map((transfer) => ({ ...transfer, token })),
  };
  print(oneTokenTable(await replay(plan, progressBar(io, "Replaying")), decimals));
}

/** Replays a configuration that shares a budget twice, to show what sharing changes. */
async function replayAllTokens(file: string, configFile: string, flags: Flags): Promise<void> {
  const files = { config: configFile, prices: flags.prices && locate(flags.prices) };
  const { protocol, withdrawals, notes } = await loadProtocol(io, file, { ...flags, ...files });
  for (const note of notes) print(`Note: ${note}`);

  const runs: Record<string, Outcome[]> = {};
  for (const sharedBudget of new Set([undefined, protocol.sharedBudget])) {
    const title = sharedBudget ? "With the shared budget" : "Without a shared budget";
    const outcomes = await replay({ ...protocol, sharedBudget, withdrawals }, progressBar(io, "Replaying"));
    print(`${title}\n\n${tokensTable(outcomes, protocol.tokens)}\n`);
    runs[title] = outcomes;
  }
  print(totalsTable(runs, protocol.tokens));
}

process.exitCode = await execute(demo, process.argv.slice(2), io);
