import type { Command } from "commander";
import { deploymentOf, type ZeremClient } from "../../client/client.ts";
import { loadCheck, verifyOnce } from "../../verify/index.ts";
import type { Check, Verification } from "../../verify/types.ts";
import { collectGarbageSooner } from "../io/heap.ts";
import type { Io } from "../io/io.ts";

export interface VerifyFlags {
  verify?: string;
  /** What the file of `--verify` holds. */
  check?: Check;
}

/** Adds `--verify`. Its file is read before the command begins, so a bad one is refused before any node is asked. */
export function addVerifyOption(command: Command, io: Io): Command {
  return command
    .option("--verify <file>", "give payouts verdicts by this rule in JSON, or this JavaScript module")
    .hook("preAction", async () => {
      const { verify } = command.opts<VerifyFlags>();
      if (verify !== undefined) command.setOptionValue("check", await openCheck(io, verify));
    });
}

export async function openCheck(io: Io, path: string): Promise<Check> {
  const check = await loadCheck(path, io.env);
  io.hide?.(check.urls);
  collectGarbageSooner();
  return check;
}

/** Verifies every payout up to the head, and warns of whatever got in the way. */
export async function verifyAll(io: Io, zerem: ZeremClient, check: Check, fromBlock?: number): Promise<Verification> {
  const onProgress = (message: string): void => io.err(`${message}\n`);
  const deployment = deploymentOf(zerem);
  const verification = await verifyOnce({ deployment, check, clock: io.clock, fromBlock, onProgress });
  for (const { message } of verification.problems) io.err(`warning: ${message}\n`);
  return verification;
}
