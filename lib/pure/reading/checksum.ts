import type { Hex } from "../../base/hex.ts";
import type { Source } from "./source.ts";

/** An address in the mixed case of ERC-55. */
export function checksum(address: string, { keccak256 }: Pick<Source, "keccak256">): Hex {
  const digits = [...address.slice(2).toLowerCase()];
  const hash = keccak256(`0x${digits.map((digit) => digit.charCodeAt(0).toString(16)).join("")}`).slice(2);
  return `0x${digits.map((digit, index) => (hash.charAt(index) >= "8" ? digit.toUpperCase() : digit)).join("")}`;
}
