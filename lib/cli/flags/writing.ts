import { extname } from "node:path";
import { Option, type Command } from "commander";
import type { Provider } from "ethers";
import { printable } from "../../base/errors.ts";
import { parseDuration } from "../../base/units.ts";
import { sendCalls } from "../../client/actions/send.ts";
import type { Call } from "../../client/actions/types.ts";
import { deploymentOf, type ZeremClient } from "../../client/client.ts";
import { outlast } from "../../rpc/retry.ts";
import type { SendOptions } from "../../rpc/send.ts";
import { addDeploymentOptions, addKeyOptions, loadKey, openZerem, type ConnectionFlags } from "./connection.ts";
import type { Io } from "../io/io.ts";
import { gweiOf, wholeNumber } from "./parsers.ts";
import { printResult } from "../io/print.ts";
import { checkUnused, writeSafeFile } from "../io/safe-files.ts";
import { printSent } from "../io/sent.ts";

export interface WritingFlags extends ConnectionFlags {
  calldata?: boolean;
  safe?: string;
  maxGasPrice?: string;
  replaceAfter?: number;
  timeout?: string;
}

/** What a command is about to do. */
export interface Plan {
  readonly calls: readonly Call[];
  /** Added to the command's JSON. */
  readonly fields?: object;
  /** Locks that were asked for, and that the calls leave out. */
  readonly skippedLockIds?: readonly bigint[];
  /** Runs once the calls are mined, and throws if they did not do what was meant. */
  readonly verify?: () => Promise<void>;
}

/** How long a command waits out a failing node before it has anything to send. */
const READING_PATIENCE_MS = 20_000;

export function addSigningOptions(command: Command): Command {
  addKeyOptions(command)
    .addOption(new Option("--calldata", "print the unsigned calls instead of sending them").conflicts("safe"))
    .option("--safe <file>", "write them for a Safe's Transaction Builder instead");
  return addFeeOptions(command);
}

export function addFeeOptions(command: Command): Command {
  return command
    .option("--max-gas-price <gwei>", "bid no more (default: 100, or 5 times the market; for a halt 1000, or 20 times)")
    .option("--replace-after <seconds>", "outbid a transaction that is stuck this long (default: 30)", wholeNumber(1))
    .option("--timeout <duration>", "give up on a transaction after this long (default: 5m)");
}

export function sendOptionsOf({ clock }: Io, { maxGasPrice, replaceAfter, timeout }: WritingFlags): SendOptions {
  return {
    clock,
    maxGasPrice: gweiOf(maxGasPrice, "--max-gas-price"),
    replaceAfterMs: replaceAfter && replaceAfter * 1000,
    timeoutMs: timeout === undefined ? undefined : 1000 * Number(parseDuration(timeout, "--timeout")),
  };
}

export function addWritingOptions(command: Command): Command {
  return addSigningOptions(addDeploymentOptions(command));
}

/** Makes `command` send the calls that `build` returns, or hand them over unsigned. */
export function writes<Flags>(
  command: Command,
  io: Io,
  build: (zerem: ZeremClient, args: string[], flags: Flags) => Promise<Call[] | Plan>,
): Command {
  return addWritingOptions(command).action(() => {
    const flags = command.opts<Flags & WritingFlags>();
    return write(io, flags, (zerem) => build(zerem, command.args, flags));
  });
}

export async function write(
  io: Io,
  flags: WritingFlags,
  build: (zerem: ZeremClient) => Promise<Call[] | Plan>,
): Promise<void> {
  const unsigned = flags.calldata || flags.safe !== undefined;
  const options = sendOptionsOf(io, flags);
  const key = unsigned ? undefined : await loadKey(io, flags);
  const zerem = await outlast(io.clock, READING_PATIENCE_MS, () => openZerem(io, flags, key));
  const built = await outlast(io.clock, READING_PATIENCE_MS, () => build(zerem));
  const { calls, fields, skippedLockIds = [], verify }: Plan = Array.isArray(built) ? { calls: built } : built;
  const deployment = deploymentOf(zerem);

  if (flags.safe !== undefined) return writeSafeFiles(io, flags, deployment.provider, calls, fields);
  if (flags.calldata) return printCalls(io, flags, calls, fields);
  const onSent = (hash: string, call: Call): void => io.err(`${call.description}: sent as ${hash}\n`);
  const sent = await sendCalls(deployment, calls, { ...options, onSent, haltDisplaces: true });
  await printSent(
    io,
    flags,
    deployment,
    { ...sent, skippedLockIds: [...sent.skippedLockIds, ...skippedLockIds] },
    fields,
  );
  if (verify) await outlast(io.clock, READING_PATIENCE_MS, verify);
}

export function printCalls(
  io: Io,
  { json }: WritingFlags,
  calls: readonly (Omit<Call, "to"> & { to?: string })[],
  more: object = {},
): void {
  const lines = calls.map(
    ({ description, to = "nobody (it creates a contract)", data }) => `${description}\nto:   ${to}\ndata: ${data}`,
  );
  const fields = calls.map(({ to, data, description }) => ({ to, data, description }));
  printResult(io, json, { calls: fields, ...more }, () => lines.join("\n\n") || "Nothing to do.");
}

/** Writes one file for each transaction that the Safe must make: FILE.json, FILE-2.json and so on. */
export async function writeSafeFiles(
  io: Io,
  { safe = "", json }: WritingFlags,
  provider: Provider,
  calls: readonly Call[],
  more: object = {},
): Promise<void> {
  const { chainId } = await provider.getNetwork();
  const batches = calls.every(({ kind }) => kind === "batch") ? calls.map((call) => [call]) : [calls];
  const stem = safe.slice(0, safe.length - extname(safe).length);
  const files = batches.map((_, index) => (index === 0 ? safe : `${stem}-${index + 1}${extname(safe)}`));

  checkUnused([...files, `${stem}-${files.length + 1}${extname(safe)}`], "choose another name");
  for (const [index, file] of files.entries()) await writeSafeFile(io, file, chainId, batches[index] ?? []);
  printResult(
    io,
    json,
    { files, ...more },
    () => files.map((file) => `Wrote ${printable(file)}`).join("\n") || "Nothing to do.",
  );
}
