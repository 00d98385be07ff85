import { id as hashText } from "ethers";
import { systemClock, type Clock } from "../../base/clock.ts";
import type { Hex } from "../../base/hex.ts";
import type { Call } from "./types.ts";

/** A file that the Transaction Builder app of a Safe imports. All its calls run in one transaction. */
export interface SafeBatch<Text extends string = string> {
  readonly version: "1.0";
  readonly chainId: string;
  readonly createdAt: number;
  readonly meta: { readonly name: string; readonly description: string; readonly checksum: Text };
  readonly transactions: readonly { readonly to: Text; readonly value: "0"; readonly data: Text }[];
}

/** Pass one call at a time where the client has split a list of locks, since together they would pass the gas cap. */
export function toSafeBatch(chainId: bigint, calls: readonly Call[], clock: Clock = systemClock): SafeBatch<Hex> {
  const description = calls.map((call) => call.description).join("; ");
  const transactions = calls.map(({ to, data }) => ({ to: to as Hex, value: "0" as const, data: data as Hex }));
  const batch = { version: "1.0" as const, chainId: String(chainId), createdAt: clock.now(), transactions };
  // The app warns of a file whose checksum is missing or wrong. The name is not covered by it.
  const checksum = hashText(canonical({ ...batch, meta: { name: null, description } })) as Hex;
  return { ...batch, meta: { name: "Zerem", description, checksum } };
}

/** The text that the app hashes: an object is its sorted keys, then each value and a comma. */
export function canonical(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonical).join()}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);

  const keys = Object.keys(value).sort();
  return `{${JSON.stringify(keys)}${keys.map((key) => `${canonical((value as Record<string, unknown>)[key])},`).join("")}}`;
}
