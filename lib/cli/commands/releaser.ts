// The commands that deploy a releaser, and that write what its two Safes must sign.
import { access, constants, mkdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Command } from "commander";
import { messageOf, printable, ZeremError, ZeremInputError } from "../../base/errors.ts";
import type { Call } from "../../client/actions/types.ts";
import { parseAddress } from "../../client/address.ts";
import { deploymentOf } from "../../client/client.ts";
import type { Deployment } from "../../client/deployment.ts";
import type { ReleaserConfig } from "../../client/releaser/config.ts";
import { checkReleaser, sendReleaser } from "../../client/releaser/deploy.ts";
import { creationOf, findReleasers, readReleaser } from "../../client/releaser/read.ts";
import { disableCall, enableCall, readRoleHolders, type RoleHolder } from "../../client/releaser/safes.ts";
import { describeNonSafes, describeUnknownCode } from "../../client/releaser/warnings.ts";
import { releaserBytecode } from "../../generated/releaser.ts";
import { readHead } from "../../rpc/chain.ts";
import { addDeploymentOptions, addKeyOptions, loadKey, openZerem } from "../flags/connection.ts";
import { examples } from "../flags/parsers.ts";
import { addFeeOptions, sendOptionsOf, type WritingFlags } from "../flags/writing.ts";
import { readJsonFile } from "../io/files.ts";
import type { Io } from "../io/io.ts";
import { formatFields, printResult } from "../io/print.ts";
import { checkUnused, writeSafeFile } from "../io/safe-files.ts";
import { printWarnings } from "../io/warnings.ts";

interface Flags extends WritingFlags {
  check?: boolean;
  out?: string;
}

/** The files of one step, which are known to be free. */
interface Outbox {
  readonly files: readonly string[];
  /** Writes each Safe its call. Returns the lines that say so. */
  readonly write: (callOf: (holder: RoleHolder) => Call) => Promise<string[]>;
}

export function addReleaser(program: Command, io: Io): void {
  const releaser = program
    .command("releaser")
    .description("deploy, enable or disable the Safe module that pays verified locks early")
    .addHelpText("after", examples("zerem releaser deploy releaser.json --check", "zerem releaser disable"));
  const subcommand = (name: string, description: string, folder: string): Command =>
    addDeploymentOptions(releaser.command(name).description(description)).option(
      "--out <folder>",
      `where to write the Safes' files (default: ${folder})`,
    );

  const deploying = subcommand("deploy", "check a file, deploy it, and write the files that enable it", "beside it")
    .argument("<file>", "a JSON file")
    .option("--check", "only check it, which needs no key");
  addFeeOptions(addKeyOptions(deploying)).action((file: string, flags: Flags) => deploy(io, file, flags));

  subcommand("enable", "write the files that enable a deployed releaser", "here")
    .argument("<releaser>", "its address")
    .action((address: string, flags: Flags) => enable(io, address, flags));

  subcommand("disable", "write the files that end a releaser; either Safe's is enough", "here")
    .argument("[releaser]", "its address (default: the one that is enabled)")
    .action((address: string | undefined, flags: Flags) => disable(io, address, flags));
}

async function deploy(io: Io, file: string, flags: Flags): Promise<void> {
  const config = (await readJsonFile(file)) as ReleaserConfig;
  const options = { ...sendOptionsOf(io, flags), onSent: (hash: string) => io.err(`sent as ${hash}\n`) };
  const zerem = await openZerem(io, flags);
  const deployment = deploymentOf(zerem);
  const checked = await checkReleaser(deployment, config);
  const { setup, holders } = checked;
  const warnings = [...checked.warnings, checked.hazard];
  printWarnings(io, warnings);
  if (flags.check) return printResult(io, flags.json, { setup, warnings }, () => "The releaser can be deployed.");

  const signer = (await loadKey(io, flags)).connect(deployment.provider);
  const { files, write } = await openOutbox(io, deployment, flags.out ?? dirname(file), "enable", holders);
  const { address, blockNumber } = await sendReleaser(deploymentOf(zerem.connect(signer)), checked, options);
  const lines = await write((holder) => enableCall(holder.address, address)).catch((cause: unknown) => {
    throw new ZeremError(
      `the releaser is deployed at ${address}, but its Safe files could not be written (${messageOf(cause)}). ` +
        `Do not deploy again: run "zerem releaser enable ${address} --out FOLDER"`,
      { cause },
    );
  });
  const constructorArguments = `0x${creationOf(setup).slice(releaserBytecode.length)}`;
  const fields = { Releaser: address, Block: String(blockNumber), "Constructor arguments": constructorArguments };
  printResult(io, flags.json, { address, blockNumber, constructorArguments, files, warnings }, () =>
    [formatFields(fields), ...lines, "It releases nothing until both Safes have run theirs."].join("\n"),
  );
}

async function enable(io: Io, input: string, flags: Flags): Promise<void> {
  const zerem = await openZerem(io, flags);
  const { address, hasKnownCode } = await readReleaser(zerem, input);
  if (!hasKnownCode) throw new ZeremInputError(`${describeUnknownCode(address)}. No file is written for it`);

  const deployment = deploymentOf(zerem);
  const { blockTag } = await readHead(deployment.provider);
  const holders = await readRoleHolders(deployment, blockTag);
  const problem = describeNonSafes(holders);
  if (problem) throw new ZeremInputError(problem);

  const due = holders.filter(({ modules }) => !modules?.includes(address));
  const { files, write } = await openOutbox(io, deployment, flags.out ?? ".", "enable", due);
  const lines = await write((holder) => enableCall(holder.address, address));
  printResult(io, flags.json, { address, files }, () => lines.join("\n") || "Both Safes have it enabled already.");
}

/** A module that is named need not be a true releaser, since a false one is all the more to be removed. */
async function disable(io: Io, input: string | undefined, flags: Flags): Promise<void> {
  const deployment = deploymentOf(await openZerem(io, flags));
  const { blockTag } = await readHead(deployment.provider);
  const address =
    input === undefined ? await findOnlyReleaser(deployment, blockTag) : parseAddress(input, "the releaser");
  const due = (await readRoleHolders(deployment, blockTag)).filter(({ modules }) => modules?.includes(address));
  if (due.length === 0) throw new ZeremInputError(`neither the owner nor the resolver has ${address} enabled`);

  const { files, write } = await openOutbox(io, deployment, flags.out ?? ".", "disable", due);
  const lines = await write((holder) => disableCall(holder, address));
  printResult(io, flags.json, { address, files }, () =>
    [...lines, `${address} releases nothing once either Safe has disabled it.`].join("\n"),
  );
}

async function findOnlyReleaser(deployment: Deployment, blockTag: number): Promise<string> {
  const addresses = (await findReleasers(deployment, blockTag)).map(({ address }) => address);
  const [only] = addresses;
  if (only === undefined) throw new ZeremInputError("neither the owner nor the resolver has a releaser enabled");
  if (addresses.length > 1) throw new ZeremInputError(`name the releaser to disable: ${addresses.join(" or ")}`);
  return only;
}

async function openOutbox(
  io: Io,
  { provider }: Deployment,
  folder: string,
  step: "enable" | "disable",
  holders: readonly RoleHolder[],
): Promise<Outbox> {
  const fileOf = ({ role }: RoleHolder): string => join(folder, `${step}-releaser-${role}.json`);
  const files = holders.map(fileOf);
  checkUnused(files, "choose another folder with --out");
  try {
    await mkdir(folder, { recursive: true });
    await access(folder, constants.W_OK);
  } catch (cause) {
    throw new ZeremInputError(`cannot write in ${printable(folder)}: ${messageOf(cause)}`, { cause });
  }

  const { chainId } = await provider.getNetwork();
  const write: Outbox["write"] = async (callOf) => {
    for (const holder of holders) await writeSafeFile(io, fileOf(holder), chainId, [callOf(holder)]);
    return holders.map((each) => `Wrote ${printable(fileOf(each))} for the ${each.role}'s Safe, ${each.address}`);
  };
  return { files, write };
}
