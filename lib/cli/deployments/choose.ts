// Which deployments of the file a command acts on, and how the file and the flags combine.
import type { Command } from "commander";
import { messageOf, printable, show, ZeremInputError } from "../../base/errors.ts";
import type { ConnectionFlags } from "../flags/connection.ts";
import { list } from "../flags/parsers.ts";
import { isUnsigned } from "../flags/writing.ts";
import type { Io } from "../io/io.ts";
import { readDeployments } from "./file.ts";
import { Described } from "./described.ts";

export interface DeploymentsFlags extends ConnectionFlags {
  deployments?: string;
  chain?: string[];
  keyName?: string;
}

/** Flags that make sense for one deployment only. */
const PARTICULAR = ["rpc", "rpcHeader", "state", "fromBlock", "verify", "releaser"];
const KEY_FLAGS = ["keyEnv", "keystore", "signer", "signerAddress"] as const;

/** For a command that acts on all of them by itself. */
export function addDeploymentsOptions(command: Command, isSingle: boolean = false): Command {
  const chain = isSingle ? "which of them (default: $ZEREM_CHAIN)" : "only these of them";
  command
    .optionsGroup("Many chains:")
    .option("--deployments <file>", "a file that describes every deployment (default: $ZEREM_DEPLOYMENTS)")
    .option(`--chain <${isSingle ? "name" : "names"}>`, chain, list);
  if (takes(command, "--key-env")) command.option("--key-name <name>", "sign with another of the file's keys");
  return command;
}

/** Lets every other command about a deployment take it from the file. */
export function addDeploymentChoice(program: Command, io: Io): void {
  const all = program.commands.flatMap((command) => [command, ...command.commands]);
  const singles = all.filter((command) => takes(command, "--address") && !takes(command, "--deployments"));
  for (const command of singles) addDeploymentsOptions(command, true);
  program.hook("preAction", (_, command) => (singles.includes(command) ? chooseOne(io, command) : undefined));
}

/** Undefined if there is no file, and the flags name the deployment. */
export async function chooseDeployments(io: Io, command: Command, names?: string[]): Promise<Described[] | undefined> {
  const flags = command.opts<DeploymentsFlags>();
  const path = flags.deployments ?? (flags.address === undefined && io.env.ZEREM_DEPLOYMENTS);
  if (typeof path !== "string" || (path === "" && flags.deployments === undefined)) {
    if (flags.chain || flags.keyName) throw new ZeremInputError("--chain and --key-name need --deployments");
    return undefined;
  }
  if (flags.address !== undefined) throw new ZeremInputError("give --address or --deployments, and not both");

  const entries = await readDeployments(path);
  io.spare?.(entries.map(({ name }) => name));
  const wanted = flags.chain ?? names;
  const isNamed = (name: string, text: string): boolean => name.toLowerCase() === text.toLowerCase();
  const unknown = wanted?.find((text) => !entries.some(({ name }) => isNamed(name, text)));
  if (unknown !== undefined)
    throw new ZeremInputError(`${printable(path)} has no deployment ${show(unknown)}; it has ${namesOf(entries)}`);

  const chosen = entries.filter(({ name }) => wanted?.some((text) => isNamed(name, text)) ?? true);
  const particular = command.options.find((option) => {
    const name = option.attributeName();
    return PARTICULAR.includes(name) && command.getOptionValue(name) !== undefined;
  });
  if (particular && chosen.length > 1)
    throw new ZeremInputError(`${particular.long} is for one deployment; name it with --chain (${namesOf(chosen)})`);
  return chosen.map((entry) => new Described(io, entry));
}

/**
 * The flags that reach a deployment. Those of the command line come first.
 * @param warn As for `Described.nodes`.
 */
export function connectionOf(
  described: Described,
  flags: DeploymentsFlags,
  signs: boolean,
  warn?: Io["err"],
): ConnectionFlags {
  const hasOwnKey = KEY_FLAGS.some((name) => flags[name] !== undefined);
  if (hasOwnKey && flags.keyName !== undefined) throw new ZeremInputError("give one key, and not --key-name too");
  if (flags.rpcHeader && !flags.rpc) throw new ZeremInputError("--rpc-header needs --rpc; or put it in the file");
  const { nodes, rpcTimeout } = flags.rpc ? flags : described.nodes(warn);
  return {
    chainId: described.chainId,
    address: described.address,
    nodes,
    rpcTimeout: flags.rpcTimeout ?? rpcTimeout,
    ...(signs && !hasOwnKey && described.key(flags.keyName)),
  };
}

/** Whether the command will sign, and so needs the key's secrets. */
export function signs(command: Command): boolean {
  return takes(command, "--key-env") && !isUnsigned(command.opts());
}

export function namesOf(deployments: readonly { name: string }[]): string {
  return deployments.map(({ name }) => name).join(", ");
}

async function chooseOne(io: Io, command: Command): Promise<void> {
  const chosen = await chooseDeployments(io, command, io.env.ZEREM_CHAIN ? [io.env.ZEREM_CHAIN] : undefined);
  if (!chosen) return;
  const [described] = chosen;
  if (!described || chosen.length > 1)
    throw new ZeremInputError(`this acts on one deployment; name it with --chain (${namesOf(chosen)})`);

  const flags = command.opts<DeploymentsFlags & { verify?: string; verdict?: string[] }>();
  const needsRule = flags.verdict !== undefined || (command.name() === "confirm" && takes(command, "--verify"));
  try {
    const verify = needsRule ? (flags.verify ?? described.rulePath) : flags.verify;
    const values = { ...connectionOf(described, flags, signs(command), io.err), verify };
    for (const [name, value] of Object.entries(values)) if (value !== undefined) command.setOptionValue(name, value);
  } catch (error) {
    throw new ZeremInputError(`${described.name}: ${messageOf(error)}`);
  }
  // The name may have come from a variable that was set long ago.
  io.err(`On ${described.name}, chain ${described.chainId}.\n`);
}

function takes(command: Command, flag: string): boolean {
  return command.options.some(({ long }) => long === flag);
}
