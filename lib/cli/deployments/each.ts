// Runs a command on several deployments at once.
import type { Command } from "commander";
import { messageOf, ZeremError } from "../../base/errors.ts";
import type { Io } from "../io/io.ts";
import { printResult } from "../io/print.ts";
import { chooseDeployments, connectionOf, signs, type DeploymentsFlags } from "./choose.ts";
import type { Described } from "./described.ts";

/** @param name Undefined if there is no file, and the flags name the deployment. */
export type Run<Flags> = (io: Io, flags: Flags, name?: string) => Promise<void>;

interface Outcome {
  readonly chain: string;
  /** Undefined if it succeeded. */
  readonly error: string | undefined;
}

/**
 * Runs on each deployment of the file, or without one on that of the flags. Each is reported as soon as it is done.
 * @param check Refuses a choice of deployments before any node is asked.
 */
export async function runOnEach<Flags extends DeploymentsFlags>(
  io: Io,
  command: Command,
  run: Run<Flags>,
  check?: (chosen: readonly Described[]) => void,
): Promise<void> {
  const flags = command.opts<Flags>();
  const chosen = await chooseDeployments(io, command);
  if (!chosen) return run(io, flags);
  check?.(chosen);

  const width = Math.max(...chosen.map(({ name }) => name.length));
  const runOne = async (described: Described): Promise<Outcome> => {
    const chain = described.name;
    const own = namedIo(io, chain, width);
    let json = "";
    const out = flags.json ? (text: string): void => void (json += text) : own.out;
    let place = {};
    let error: string | undefined;
    try {
      const connection = connectionOf(described, flags, signs(command), own.err);
      place = { chainId: connection.chainId, address: connection.address };
      await run({ ...own, out }, { ...flags, ...connection }, chain);
    } catch (cause) {
      error = messageOf(cause);
      if (!flags.json) own.out(`FAILED: ${error}\n`);
    }
    return { chain, ...place, error, ...(JSON.parse(json || "{}") as object) };
  };

  const deployments = await Promise.all(chosen.map(runOne));
  if (flags.json) printResult(io, true, { deployments }, () => "");
  const failed = deployments.filter(({ error }) => error !== undefined).map(({ chain }) => chain);
  if (failed.length > 0)
    throw new ZeremError(`${command.name()} failed on ${failed.length} of ${chosen.length}: ${failed.join(", ")}`);
}

/** Begins every line with a deployment's name. */
function namedIo(io: Io, name: string, width: number): Io {
  const named = (text: string): string =>
    text.replace(/.*\n/g, (line) => `${`${name}:`.padEnd(width + 1)} ${line}`.trimEnd() + "\n");
  return { ...io, interactive: false, out: (text) => io.out(named(text)), err: (text) => io.err(named(text)) };
}
