import { show, ZeremInputError } from "./errors.ts";

/**
 * An address, a hash or calldata that the package returns. viem takes it as it is. What is accepted is any string.
 * So a type that users may also build has a parameter `H`: they get `Lock<Hex>`, and a plain `Lock` has strings.
 */
export type Hex = `0x${string}`;

/** A list that can be searched for any string. */
export interface HexList<H extends string = Hex> extends ReadonlyArray<H> {
  includes(item: string, fromIndex?: number): boolean;
  indexOf(item: string, fromIndex?: number): number;
}

/** Whether this is "0x" and whole bytes: so many, or any number. */
export function isHex(value: unknown, bytes?: number): value is Hex {
  if (typeof value !== "string" || !/^0x[\da-f]*$/i.test(value)) return false;
  return bytes === undefined ? value.length % 2 === 0 : value.length === 2 + 2 * bytes;
}

/** Checks the form alone, and not the checksum. */
export function checkAddress(name: string, value: unknown): Hex {
  if (typeof value === "string" && /^0x[\da-f]{40}$/i.test(value)) return value as Hex;
  // A private key pasted in the wrong place must not end up in a log.
  const mayBeKey = (typeof value === "string" || typeof value === "bigint") && /[\da-f]{64}/i.test(String(value));
  const got = mayBeKey ? "64 hex digits or more" : show(value);
  throw new ZeremInputError(`${name} must be an address (0x and 40 hex digits); got ${got}`);
}
