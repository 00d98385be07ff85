import type { Call } from "../../client/actions/types.ts";
import { deploymentOf, type ZeremClient } from "../../client/client.ts";
import { findCallWarnings } from "../../client/config/call-warnings.ts";
import type { Io } from "./io.ts";

export function printWarnings(io: Io, warnings: readonly string[]): void {
  for (const warning of warnings) io.err(`warning: ${warning}\n`);
}

/** Prints what these calls risk, after the command's `own` warnings, and returns a plan that has all in its JSON. */
export async function withWarnings(
  io: Io,
  zerem: ZeremClient,
  calls: readonly Call[],
  own: readonly string[] = [],
): Promise<{ calls: readonly Call[]; fields: { warnings: string[] } }> {
  const warnings = [...new Set([...own, ...(await findCallWarnings(deploymentOf(zerem), calls))])];
  printWarnings(io, warnings);
  return { calls, fields: { warnings } };
}
