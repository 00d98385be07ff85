// The commands that deploy a releaser, and that write what its two Safes must sign.
import { access, constants, mkdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Command } from "commander";
import { messageOf, printable, ZeremError, ZeremInputError } from "../../base/errors.ts";
import { parseAddress } from "../../client/address.ts";
import { deploymentOf } from "../../client/client.ts";
import type { Deployment } from "../../client/deployment.ts";
import type { ReleaserConfig } from "../../client/releaser/config.ts";
import { checkReleaser, sendReleaser } from "../../client/releaser/deploy.ts";
import { creationOf, findReleasers, isReleaser, readReleaser } from "../../client/releaser/read.ts";
import { disableCall, enableCall, readRoleHolders, type RoleHolder } from "../../client/releaser/safes.ts";
import { describeNonSafes, describeUnknownCode } from "../../client/releaser/warnings.ts";
import { releaserBytecode } from "../../generated/releaser.ts";
import { readHead } from "../../rpc/chain.ts";
import { addDeploymentOptions, addKeyOptions, loadKey, openZerem } from "../flags/connection.ts";
import { deployOnce, unlessOtherContract } from "../flags/deploying.ts";
import { examples } from "../flags/parsers.ts";
import { addFeeOptions, sendOptionsOf, type WritingFlags } from "../flags/writing.ts";
import { readJsonFile } from "../io/files.ts";
import type { Io } from "../io/io.ts";
import { formatFields, printResult } from "../io/print.ts";
import { checkUnused, describePlaced, placeSafeFiles } from "../io/safe-files.ts";
import { printWarnings } from "../io/warnings.ts";

interface Flags extends WritingFlags {
  check?: boolean;
  again?: boolean;
  out?: string;
}

const REMEDY = "choose another folder with --out";

type Step = "enable" | "disable";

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
    .option("--check", "only check it, which needs no key")
    .option("--again", "deploy another, even if this key has deployed the same");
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
  const folder = flags.out ?? dirname(file);
  const { address, blockNumber, alreadyDone } = await deployOnce(io, signer, flags, {
    matches: async (candidate) => {
      const found = await readReleaser(zerem, candidate).catch(unlessOtherContract);
      return found?.hasKnownCode === true && creationOf(found) === creationOf(setup);
    },
    create: async () => {
      checkUnused(filesOf(folder, "enable", holders), REMEDY);
      await checkWritable(folder);
      return sendReleaser(deploymentOf(zerem.connect(signer)), checked, options);
    },
  });
  const { files, lines } = await writeStep(io, deployment, folder, "enable", address, holders).catch(
    (cause: unknown) => {
      throw new ZeremError(
        `the releaser is deployed at ${address}, but its Safe files could not be written (${messageOf(cause)}). ` +
          `Do not deploy again: run "zerem releaser enable ${address} --out FOLDER"`,
        { cause },
      );
    },
  );
  const constructorArguments = `0x${creationOf(setup).slice(releaserBytecode.length)}`;
  const fields = { Releaser: address, Block: blockNumber?.toString(), "Constructor arguments": constructorArguments };
  printResult(io, flags.json, { address, blockNumber, constructorArguments, files, warnings, alreadyDone }, () =>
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

  const { files, lines } = await writeStep(io, deployment, flags.out ?? ".", "enable", address, holders);
  printResult(io, flags.json, { address, files }, () => lines.join("\n") || "Both Safes have it enabled already.");
}

/** A module that is named need not be a true releaser, since a false one is all the more to be removed. */
async function disable(io: Io, input: string | undefined, flags: Flags): Promise<void> {
  const deployment = deploymentOf(await openZerem(io, flags));
  const { blockTag } = await readHead(deployment.provider);
  const enabled = (await findReleasers(deployment, blockTag)).map(({ address }) => address);
  if (input === undefined && enabled.length > 1)
    throw new ZeremInputError(`name the releaser to disable: ${enabled.join(" or ")}`);

  const address = input === undefined ? enabled[0] : parseAddress(input, "the releaser");
  const holders = await readRoleHolders(deployment, blockTag);
  const isOff = address === undefined || !holders.some(({ modules }) => modules?.includes(address));
  const words = `neither the owner nor the resolver has ${address ?? "a releaser"} enabled`;
  // A slip of the hand must not pass for a releaser that has been ended.
  if (isOff && address !== undefined && !(await isReleaser(deployment, address, blockTag)))
    throw new ZeremInputError(words);
  if (isOff) io.err(`Already done: ${words}.\n`);
  printWarnings(
    io,
    enabled.filter((each) => each !== address).map((each) => `the releaser ${each} stays enabled`),
  );

  const { files, lines } = await writeStep(io, deployment, flags.out ?? ".", "disable", address, holders);
  printResult(io, flags.json, { address, files, alreadyDone: isOff ? [words] : [] }, () =>
    isOff ? "Nothing to do." : [...lines, `${address} releases nothing once either Safe has disabled it.`].join("\n"),
  );
}

/** Writes its call for each Safe that has yet to take the step. Returns the files, and the lines that say so. */
async function writeStep(
  io: Io,
  { contract, provider }: Deployment,
  folder: string,
  step: Step,
  module: string | undefined,
  holders: readonly RoleHolder[],
): Promise<{ files: string[]; lines: string[] }> {
  const due = holders.flatMap((holder) => {
    if (module === undefined || holder.modules?.includes(module) !== (step === "disable")) return [];
    const call = step === "enable" ? enableCall(holder.address, module) : disableCall(holder, module);
    return [{ ...holder, file: fileOf(folder, step, holder), call }];
  });
  if (due.length > 0) await checkWritable(folder);

  const { chainId } = await provider.getNetwork();
  // A file that disables is known without its releaser, which a later run cannot name once it is disabled.
  const request = step === "enable" ? module : contract.address;
  const job = { chainId, command: `releaser ${step}`, request, remedy: REMEDY };
  const wanted = new Map(due.map(({ file, call }) => [file, [call]]));
  const written = await placeSafeFiles(io, job, wanted, filesOf(folder, step, holders));
  const lines = due.map(
    ({ file, role, address }) => `${describePlaced(file, written)} for the ${role}'s Safe, ${address}`,
  );
  return { files: [...wanted.keys()], lines };
}

function fileOf(folder: string, step: Step, { role }: RoleHolder): string {
  return join(folder, `${step}-releaser-${role}.json`);
}

function filesOf(folder: string, step: Step, holders: readonly RoleHolder[]): string[] {
  return holders.map((holder) => fileOf(folder, step, holder));
}

async function checkWritable(folder: string): Promise<void> {
  try {
    await mkdir(folder, { recursive: true });
    await access(folder, constants.W_OK);
  } catch (cause) {
    throw new ZeremInputError(`cannot write in ${printable(folder)}: ${messageOf(cause)}`, { cause });
  }
}
