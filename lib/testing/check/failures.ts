// Tells a protocol's refusal, which may be safe, from an exception in the adapter, which proves nothing.
import { messageOf } from "../../base/errors.ts";
import { displayAmount } from "../../base/units.ts";
import { parseRevert, type RevertName } from "../../client/revert.ts";
import { isExecutionFailure } from "../../rpc/faults.ts";
import { Failure } from "./report.ts";

export const show = (amount: bigint): string => (amount < 0n ? `-${show(-amount)}` : displayAmount(amount, 18));

/** Runs something that must not revert. An error that is no revert passes through. */
export async function reverting<T>(what: string, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (cause) {
    if (!isRevert(cause)) throw cause;
    throw new Failure("reverted", `${what} failed: ${messageOf(parseRevert(cause) ?? cause)}`, { cause });
  }
}

/** As `reverting`, for the adapter's function of this name. */
export function callAdapter<T>(name: string, action: () => Promise<T>): Promise<T> {
  return reverting(`the adapter's ${name}`, action).catch((cause: unknown) => {
    if (cause instanceof Failure) throw cause;
    const stack = cause instanceof Error ? (cause.stack ?? cause.message) : String(cause);
    throw new Failure("adapterThrew", `your adapter's ${name} threw ${stack}`, { cause });
  });
}

/** What the action gave, or undefined if it reverted. A revert loses nothing, so in an attack it is no failure. */
export async function unlessReverted<T>(action: Promise<T>): Promise<T | undefined> {
  try {
    return await action;
  } catch (error) {
    if (isRefused(error)) return undefined;
    throw error;
  }
}

export function isRefused(error: unknown): error is Failure {
  return error instanceof Failure && error.code === "reverted";
}

export function revertNameOf({ cause }: Failure): RevertName | undefined {
  return parseRevert(cause)?.errorName;
}

/** The adapter may use ethers 5 or 6, viem or Hardhat's own provider, and each wraps a revert in its own way. */
function isRevert(error: unknown, depth: number = 0): boolean {
  if (typeof error !== "object" || error === null || depth > 5) return false;
  const { code, cause, error: inner } = error as Record<string, unknown>;
  if (code === "CALL_EXCEPTION" || isExecutionFailure(error)) return true;
  return [cause, inner].some((part) => isRevert(part, depth + 1));
}
