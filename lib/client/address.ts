import { getAddress } from "ethers";
import { show, ZeremInputError } from "../base/errors.ts";
import { checkAddress, type Hex } from "../base/hex.ts";
import { NATIVE } from "../base/native.ts";

export { NATIVE };

/** An address, or anything that has one, such as a wallet or a mock. */
export type AddressInput = string | { readonly address: string };

/** The checksummed form of an address that is well formed and not zero. */
export function parseAddress(value: AddressInput, name: string): Hex {
  const inner = typeof value === "object" ? (value as { address?: unknown } | null)?.address : undefined;
  const text = checkAddress(name, inner ?? value);
  if (BigInt(text) === 0n) throw new ZeremInputError(`${name} must not be the zero address`);
  try {
    return getAddress(text) as Hex;
  } catch {
    throw new ZeremInputError(`${name} has a wrong checksum, so it may be mistyped: ${text}`);
  }
}

/** As `parseAddress`, and "native" stands for `NATIVE`. */
export function parseToken(value: AddressInput, name: string = "token"): Hex {
  if (typeof value !== "string" || /^0x|[0-9a-f]{40}/i.test(value)) return parseAddress(value, name);
  if (value.toLowerCase() === "native") return NATIVE;
  throw new ZeremInputError(`${name} must be an address (0x and 40 hex digits) or "native"; got ${show(value)}`);
}
