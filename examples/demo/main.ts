import { resolve } from "node:path";
import {
  addHistoryOptions,
  loadHistory,
  requireDecimals,
  requireLimits,
  type HistoryFlags,
} from "../../lib/cli/history-options.ts";
import { processIo, progressBar } from "../../lib/cli/io.ts";
import { examples } from "../../lib/cli/options.ts";
import { createCommand, execute } from "../../lib/cli/program.ts";
import { ZeremInputError } from "../../lib/math/errors.ts";
import { replay } from "./replay.ts";
import { tellStory } from "./story.ts";

const io = processIo();
const print = (text: string): void => io.out(`${text}\n`);

const demo = createCommand("demo", io)
  .description("Tells the story of a theft on an in-process chain, or replays a history of withdrawals there.")
  .option("--replay <file>", "send these withdrawals through the example bridge, at their recorded times")
  .addHelpText(
    "after",
    examples("npm run demo", "npm run demo -- --replay FILE --decimals 6 --lock-threshold 2000000 --budget 5000000"),
  );

addHistoryOptions(demo).action(async ({ replay: file, ...flags }: HistoryFlags & { replay?: string }) => {
  if (file === undefined) {
    if (Object.keys(flags).length > 0) throw new ZeremInputError("those options are for a replay; add --replay FILE");
    return tellStory(print);
  }

  const limits = requireLimits(flags);
  // npm runs scripts from the package's root, and the path was typed from wherever the user stands.
  const { transfers, notes } = await loadHistory(io, resolve(io.env.INIT_CWD ?? ".", file), flags);
  for (const note of notes) print(`Note: ${note}`);
  print(await replay(transfers, requireDecimals(flags), limits, progressBar(io, "Replaying")));
});

process.exitCode = await execute(demo, process.argv.slice(2), io);
