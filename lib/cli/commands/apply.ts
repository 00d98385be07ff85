import { Option, type Command } from "commander";
import { ZeremError, ZeremInputError } from "../../base/errors.ts";
import { deploymentOf, type ZeremClient } from "../../client/client.ts";
import { findDifferences, type Difference, type Role } from "../../client/config/differences.ts";
import { ConfigReader, lookUpOnChain } from "../../client/config/reader.ts";
import { findHazards } from "../../client/config/setup-hazards.ts";
import type { ZeremConfig } from "../../client/config/types.ts";
import { findWarnings } from "../../client/config/warnings.ts";
import type { Settings } from "../../client/reading/state.ts";
import { parseRevert } from "../../client/revert.ts";
import { describeChange, TokenCache } from "../../client/describe.ts";
import { readHead, signerOf } from "../../rpc/chain.ts";
import { openZerem } from "../flags/connection.ts";
import { readJsonFile } from "../io/files.ts";
import type { Io } from "../io/io.ts";
import { withWarnings } from "../io/warnings.ts";
import { examples } from "../flags/parsers.ts";
import { formatFields, printResult } from "../io/print.ts";
import { addWritingOptions, isUnsigned, write, type Plan, type WritingFlags } from "../flags/writing.ts";

interface Flags extends WritingFlags {
  check?: boolean;
  as?: Role;
}

/** A difference in words, and the call that is due. */
type Row = Omit<Difference, "is" | "wanted"> & { readonly is: string; readonly wanted: string };

export function addApply(program: Command, io: Io): void {
  const command = program
    .command("apply")
    .description("show how the deployment differs from a configuration, and close the difference (owner, resolver)")
    .argument("<config>", "a JSON file")
    .addOption(new Option("--check", "only show it, and fail if there is any").conflicts(["calldata", "safe"]))
    .addOption(
      new Option("--as <role>", "whose calls to make (default: the key's role, or owner)").choices([
        "owner",
        "resolver",
      ]),
    )
    .addHelpText("after", examples("zerem apply zerem.json --check", "zerem apply zerem.json --safe owner.json"));

  addWritingOptions(command).action(async (file: string, flags: Flags) => {
    const config = (await readJsonFile(file)) as ZeremConfig;
    const job = { command: "apply", request: [file, flags.as ?? "owner"] };
    if (!flags.check) return write(io, flags, (zerem) => plan(io, flags, zerem, config), job);

    const zerem = await openZerem(io, flags);
    const { differences, warnings } = await compare(io, zerem, await zerem.getSettings(), config);
    printResult(io, flags.json, { differences, warnings }, () => formatRows(differences));
    if (differences.length > 0) throw new ZeremError("the deployment differs from the configuration");
  });
}

async function plan(io: Io, flags: Flags, zerem: ZeremClient, config: ZeremConfig): Promise<Plan> {
  const settings = await zerem.getSettings();
  const { differences, warnings } = await compare(io, zerem, settings, config);
  io.err(`${formatRows(differences)}\n`);

  const role = flags.as ?? (isUnsigned(flags) ? "owner" : await roleOfKey(zerem, settings));
  const other = differences.find(({ by }) => by !== undefined && by !== role)?.by;
  if (other) io.err(`Calls of the ${other} are due too: run this with that key, or with --as ${other}\n`);
  const calls = differences.flatMap(({ by, call }) => (call && by === role ? [call] : []));
  return { calls, fields: { differences, warnings } };
}

async function roleOfKey(zerem: ZeremClient, { owner, liquidationResolver }: Settings): Promise<Role> {
  const address = await signerOf(zerem.contract.runner).getAddress();
  if (address === owner) return "owner";
  if (address === liquidationResolver) return "resolver";
  throw new ZeremInputError(`${address} is neither the owner nor the resolver; use --check, --safe or --calldata`);
}

async function compare(
  io: Io,
  zerem: ZeremClient,
  settings: Settings,
  config: ZeremConfig,
): Promise<{ differences: Row[]; warnings: string[] }> {
  const deployment = deploymentOf(zerem);
  const { provider } = deployment;
  const reader = new ConfigReader(lookUpOnChain(provider), Infinity);
  const { setup, sharedBudget } = reader.finish(await reader.deployment(config));
  const differences = findDifferences({
    deployment,
    settings,
    queued: (await zerem.listChanges()).filter(({ status }) => status === "queued"),
    time: (await readHead(provider)).time,
    mayInitSenders: await mayInitSenders(zerem, settings),
    sharedWindowSec: (await zerem.getSharedBudget())?.windowSec,
    setup,
    sharedBudget,
  });
  const calls = differences.flatMap(({ call }) => call ?? []);
  const senders = setup.senders.length > 0 ? setup.senders : settings.senders;
  const newSharing = differences.some(({ field }) => field === "sharedBudget") ? sharedBudget : undefined;
  const ofConfig: string[] = [];
  if (calls.length > 0) {
    ofConfig.push(...(await findWarnings({ ...setup, senders }, newSharing, provider)));
    ofConfig.push(...(await findHazards(setup, newSharing, provider)));
  }
  const { warnings } = (await withWarnings(io, zerem, calls, ofConfig)).fields;

  const names = new TokenCache(provider);
  const words = async (value: Difference["is"]): Promise<string> =>
    typeof value === "object" ? describeChange(value, names) : (value ?? "none");
  const rows: Row[] = [];
  for (const each of differences) rows.push({ ...each, is: await words(each.is), wanted: await words(each.wanted) });
  return { differences: rows, warnings };
}

/** No view tells a deployment that never had a sender from one whose senders were removed, so the call is tried. */
async function mayInitSenders(zerem: ZeremClient, { senders, owner, recovery }: Settings): Promise<boolean> {
  if (senders.length > 0) return false;
  const data = zerem.contract.interface.encodeFunctionData("initSenders", [[recovery]]);
  try {
    await deploymentOf(zerem).provider.call({ from: owner, to: zerem.address, data });
    return true;
  } catch (error) {
    if (parseRevert(error)) return false;
    throw error;
  }
}

function formatRows(rows: readonly Row[]): string {
  const blocks = rows.map(({ field, is, wanted, next, by }) =>
    formatFields({ Differs: field, Now: is, "In the file": wanted, Next: by ? `${next} (${by})` : next }),
  );
  return blocks.join("\n\n") || "The deployment matches the configuration.";
}
