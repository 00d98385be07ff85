import { Result, type Interface } from "ethers";
import type { Hex } from "../../base/hex.ts";
import type { ZeremContract } from "../deployment.ts";
import type { Call } from "./types.ts";

/** The functions whose list of locks may be sent in parts. A ruling, once proposed, runs whole. */
const SPLITTABLE = ["unlockMany", "updateFundsFreezeStatus", "proposeRuling"];

const KINDS: Partial<Record<string, Call["kind"]>> = {
  halt: "halt",
  haltAll: "halt",
  unlockMany: "batch",
  updateFundsFreezeStatus: "batch",
  proposeRuling: "batch",
  releaseFunds: "batch",
  liquidateFunds: "batch",
};

export function toCall(to: string, abi: Interface, name: string, args: unknown[]): Call<Hex> {
  const description = `${name}(${args.map(describe).join(", ")})`;
  const kind = KINDS[name];
  return { to: to as Hex, data: abi.encodeFunctionData(name, args) as Hex, description, ...(kind && { kind }) };
}

/** The same call for each half of its locks. Empty if it cannot be split. */
export function splitCall({ interface: abi }: ZeremContract, { to, data }: Call): Call<Hex>[] {
  const parsed = abi.parseTransaction({ data });
  if (!parsed || !SPLITTABLE.includes(parsed.name)) return [];

  const args: unknown[] = [...parsed.args];
  const place = args.findIndex((arg) => arg instanceof Result);
  const lockIds = [...(args[place] as bigint[])];
  if (lockIds.length < 2) return [];

  const half = Math.ceil(lockIds.length / 2);
  return [lockIds.slice(0, half), lockIds.slice(half)].map((part) =>
    toCall(to, abi, parsed.name, args.with(place, part)),
  );
}

function describe(value: unknown): string {
  if (Array.isArray(value)) {
    // Whoever signs must see every address. Lock ids come by the hundred.
    const isLong = value.length > 6 && typeof value[0] === "bigint";
    const shown = isLong ? [...(value as unknown[]).slice(0, 3), `... ${value.length} in all`] : value;
    return `[${shown.map(describe).join(", ")}]`;
  }
  if (typeof value !== "object" || value === null) return String(value);
  return `{${Object.entries(value)
    .map(([key, field]) => `${key}: ${describe(field)}`)
    .join(", ")}}`;
}
