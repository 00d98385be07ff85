import { Option, type Command } from "commander";
import { listSome, ZeremError } from "../../base/errors.ts";
import { parseDuration } from "../../base/units.ts";
import { findDone } from "../../client/actions/done.ts";
import { packCalls } from "../../client/actions/packing.ts";
import { sendCalls } from "../../client/actions/send.ts";
import { findRefusals } from "../../client/actions/trial.ts";
import type { Call } from "../../client/actions/types.ts";
import { deploymentOf, type ZeremClient } from "../../client/client.ts";
import { chunks } from "../../client/reading/locks.ts";
import { explained } from "../../client/revert.ts";
import { signerOf } from "../../rpc/chain.ts";
import { unlessNodeFault } from "../../rpc/faults.ts";
import { outlast } from "../../rpc/retry.ts";
import type { SendOptions } from "../../rpc/send.ts";
import { addDeploymentOptions, addKeyOptions, loadKey, openZerem, type ConnectionFlags } from "./connection.ts";
import type { Io } from "../io/io.ts";
import { gweiOf, wholeNumber } from "./parsers.ts";
import { awaitPending } from "./pending.ts";
import { printResult } from "../io/print.ts";
import { placeSeries, type SafeJob } from "../io/safe-files.ts";
import { printSent } from "../io/sent.ts";
import { printWarnings } from "../io/warnings.ts";

export interface WritingFlags extends ConnectionFlags {
  calldata?: boolean;
  safe?: string;
  maxGasPrice?: string;
  replaceAfter?: number;
  timeout?: string;
}

/** What a command is about to do. */
export interface Plan {
  /** Any of them that has nothing left to do is left out. */
  readonly calls: readonly Call[];
  /** What was asked for and holds already, besides that. */
  readonly done?: readonly string[];
  /** What was asked for and cannot be done. The calls are made all the same, and then the command fails. */
  readonly failures?: readonly string[];
  /** Who makes the calls, if neither the owner nor the resolver can. */
  readonly sender?: string;
  /** Added to the command's JSON. */
  readonly fields?: object;
  /** Locks that were asked for, and that the calls leave out. */
  readonly skippedLockIds?: readonly bigint[];
  /** Runs once the calls are mined, and throws if they did not do what was meant. */
  readonly verify?: () => Promise<void>;
}

/** What a command was asked, by which a later run knows its Safe files. */
interface Job extends Pick<SafeJob, "command" | "request"> {
  /** Whether it stops a theft, and so does not wait for the key's pending transactions. */
  readonly isUrgent?: boolean;
}

/** How long a command waits out a failing node before it has anything to send. */
const READING_PATIENCE_MS = 20_000;
const CHECKS_AT_ONCE = 10;
const MOST_FAILURES_SHOWN = 10;

/** Flags that may differ between two runs of one job. */
const INCIDENTAL = ["force", "verify"];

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

export function patiently<T>(io: Io, read: () => Promise<T>): Promise<T> {
  return outlast(io.clock, READING_PATIENCE_MS, read);
}

export function isUnsigned({ calldata = false, safe }: WritingFlags): boolean {
  return calldata || safe !== undefined;
}

/** Makes `command` send the calls that `build` returns, or hand them over unsigned. */
export function writes<Flags>(
  command: Command,
  io: Io,
  build: (zerem: ZeremClient, args: string[], flags: Flags & WritingFlags) => Promise<Call[] | Plan>,
  { isUrgent }: Pick<Job, "isUrgent"> = {},
): Command {
  const own = command.options.map((option) => option.attributeName()).filter((name) => !INCIDENTAL.includes(name));
  const name = command.parent?.parent ? `${command.parent.name()} ${command.name()}` : command.name();
  return addWritingOptions(command).action(() => {
    const flags = command.opts<Flags & WritingFlags>();
    const request = [command.args, own.map((option): unknown => command.getOptionValue(option))];
    return write(io, flags, (zerem) => build(zerem, command.args, flags), { command: name, request, isUrgent });
  });
}

export async function write(
  io: Io,
  flags: WritingFlags,
  build: (zerem: ZeremClient) => Promise<Call[] | Plan>,
  { command, request, isUrgent = false }: Job,
): Promise<void> {
  const options = sendOptionsOf(io, flags);
  const key = isUnsigned(flags) ? undefined : await loadKey(io, flags);
  const account = await key?.getAddress();
  const zerem = await patiently(io, () => openZerem(io, flags, key));
  const deployment = deploymentOf(zerem);
  if (key && !isUrgent) await patiently(io, () => awaitPending(io, signerOf(zerem.contract.runner), options.timeoutMs));
  const built = await patiently(io, () => build(zerem));
  const plan: Plan = Array.isArray(built) ? { calls: built } : built;

  const alreadyDone: string[] = [];
  const noteDone = (words: string): void => {
    alreadyDone.push(words);
    io.err(`Already done: ${words}.\n`);
  };
  const isDone = async (call: Call): Promise<boolean> => {
    const done = await explained(() => findDone(deployment, call, account));
    if (done) noteDone(done.words);
    // Calldata may be prepared for a later time.
    return done !== undefined && !(flags.calldata && done.mayRecur);
  };
  plan.done?.forEach(noteDone);
  const calls: Call[] = [];
  for (const group of chunks(plan.calls, CHECKS_AT_ONCE)) {
    const answers = await Promise.all(group.map((call) => patiently(io, () => isDone(call))));
    calls.push(...group.filter((_, index) => !answers[index]));
  }

  if (!key && !isUrgent) printWarnings(io, await patiently(io, () => findRefusals(deployment, calls, plan.sender)));

  const { failures = [], skippedLockIds = [], verify } = plan;
  const fields = { ...plan.fields, alreadyDone };
  // "Nothing to do" would not be true.
  const output = calls.length === 0 && failures.length > 0 ? { ...io, out: () => undefined } : io;
  if (flags.safe !== undefined) {
    const transactions = await patiently(io, () => packCalls(deployment, calls, plan.sender));
    const { chainId } = await deployment.provider.getNetwork();
    await writeSafeFiles(output, flags, { chainId, command, request: [zerem.address, request] }, transactions, fields);
  } else if (flags.calldata) {
    printCalls(output, flags, calls, fields);
  } else {
    const sent = await sendCalls(deployment, calls, {
      ...options,
      haltDisplaces: true,
      onSent: (hash, call) => io.err(`${call.description}: sent as ${hash}\n`),
      isDone: async (call) => (await isDone(call).catch(unlessNodeFault)) ?? false,
    });
    const skipped = [...sent.skippedLockIds, ...skippedLockIds];
    await printSent(output, flags, deployment, { ...sent, skippedLockIds: skipped }, fields);
    if (verify) await patiently(io, verify);
  }
  if (failures.length > 0) throw new ZeremError(`left out: ${listSome(failures, MOST_FAILURES_SHOWN)}`);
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

/** Writes one file for each transaction that the Safe must make. */
export async function writeSafeFiles(
  io: Io,
  { safe = "", json }: WritingFlags,
  job: Omit<SafeJob, "remedy">,
  transactions: readonly (readonly Call[])[],
  more: object = {},
): Promise<void> {
  const { files, lines } = await placeSeries(io, job, safe, transactions);
  printResult(io, json, { files, ...more }, () => lines.join("\n") || "Nothing to do.");
}
