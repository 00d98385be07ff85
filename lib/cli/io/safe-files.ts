import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { printable, ZeremInputError } from "../../base/errors.ts";
import { toSafeBatch } from "../../client/actions/safe.ts";
import type { Call } from "../../client/actions/types.ts";
import type { Io } from "./io.ts";

/** A stale file among new ones could be signed by mistake, and one that is replaced may still be needed. */
export function checkUnused(files: readonly string[], remedy: string): void {
  const taken = files.find((file) => existsSync(file));
  if (taken !== undefined) throw new ZeremInputError(`${printable(taken)} exists already; remove it, or ${remedy}`);
}

/** Writes one transaction for a Safe's Transaction Builder. It never replaces a file. */
export function writeSafeFile(io: Io, file: string, chainId: bigint, calls: readonly Call[]): Promise<void> {
  return writeFile(file, `${JSON.stringify(toSafeBatch(chainId, calls, io.clock), null, 2)}\n`, { flag: "wx" });
}
