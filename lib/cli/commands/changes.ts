// The commands that change a deployment's configuration.
import { Option, type Command } from "commander";
import { printable, ZeremInputError } from "../../base/errors.ts";
import type { Call } from "../../client/actions/types.ts";
import { deploymentOf, type ZeremClient } from "../../client/client.ts";
import { ConfigReader, lookUpOnChain } from "../../client/config/reader.ts";
import type { ZeremConfig } from "../../client/config/types.ts";
import { describeChange, TokenCache } from "../../client/describe.ts";
import { readJsonFile } from "../io/files.ts";
import type { Io } from "../io/io.ts";
import { withWarnings } from "../io/warnings.ts";
import { examples } from "../flags/parsers.ts";
import { parseIds } from "../flags/ids.ts";
import { writes } from "../flags/writing.ts";

export function addChangeCommands(program: Command, io: Io): void {
  addInitSenders(program, io);
  addShareBudget(program, io);

  const apply = program
    .command("apply-change")
    .description("put queued changes in force, once their wait is over (owner)")
    .argument("<ids...>");
  writes(apply, io, async (zerem, ids) => {
    const calls: Call[] = [];
    for (const id of parseIds(ids)) {
      // Signing for a change that does not exist yet would approve whatever is queued next.
      const change = await zerem.getChange(id);
      io.err(`change ${id}: ${await describeChange(change, new TokenCache(deploymentOf(zerem).provider))}\n`);
      calls.push(...(await zerem.calldata.applyChange(id)));
    }
    return withWarnings(io, zerem, calls);
  });

  const cancel = program
    .command("cancel-change")
    .description("cancel queued changes (resolver or owner)")
    .argument("<ids...>");
  writes(cancel, io, async (zerem, ids) =>
    (await Promise.all(parseIds(ids).map((id) => zerem.calldata.cancelChange(id)))).flat(),
  );

  const block = program.command("block-changes").description("void every queued change and refuse new ones (resolver)");
  writes(block, io, (zerem) => zerem.calldata.blockChanges(true));

  const unblock = program.command("unblock-changes").description("let the owner queue changes again (resolver)");
  writes(unblock, io, (zerem) => zerem.calldata.blockChanges(false));
}

function addInitSenders(program: Command, io: Io): void {
  const command = program
    .command("init-senders")
    .description("name the protocol's contracts, once (owner)")
    .argument("<addresses...>")
    .option("--config <file>", "also put the shared budget of this configuration in force")
    .addHelpText("after", examples("zerem init-senders 0xBridge --config zerem.json --safe owner.json"));

  writes<{ config?: string }>(command, io, async (zerem, addresses, { config }) => {
    const naming = await zerem.calldata.initSenders(addresses);
    // Sharing comes first, so that no payout is made without it.
    const sharing = config === undefined ? [] : await shareAsConfigured(zerem, config);
    return withWarnings(io, zerem, [...sharing, ...naming]);
  });
}

function addShareBudget(program: Command, io: Io): void {
  const command = program
    .command("share-budget")
    .description("make tokens share one budget, at once (owner)")
    .argument("[tokens...]", 'addresses, or "native" (default: every token with a policy)')
    .option("--window <duration>", "how long it takes to refill (default: the window that is set, or 24h)")
    .addOption(new Option("--config <file>", "take both from this configuration").conflicts("window"))
    .addHelpText("after", examples("zerem share-budget --config zerem.json", "zerem share-budget 0xToken native"));

  writes<{ window?: string; config?: string }>(command, io, async (zerem, tokens, { window, config }) => {
    if (config === undefined) {
      const named = tokens.length > 0 ? tokens : undefined;
      return withWarnings(io, zerem, await zerem.calldata.shareBudget({ tokens: named, window }));
    }
    if (tokens.length > 0) throw new ZeremInputError("name the tokens or pass --config, but not both");
    const calls = await shareAsConfigured(zerem, config);
    if (calls.length === 0) throw new ZeremInputError(`${printable(config)} has no sharedBudget`);
    return withWarnings(io, zerem, calls);
  });
}

async function shareAsConfigured(zerem: ZeremClient, file: string): Promise<Call[]> {
  const reader = new ConfigReader(lookUpOnChain(deploymentOf(zerem).provider));
  const { sharedBudget } = reader.finish(await reader.rules((await readJsonFile(file)) as ZeremConfig));
  if (!sharedBudget) return [];
  return zerem.calldata.shareBudget({ tokens: sharedBudget.tokens, window: sharedBudget.windowSec });
}
