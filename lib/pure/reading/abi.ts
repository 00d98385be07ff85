// As much of the ABI's encoding as the readers need.
import type { Hex } from "../../base/hex.ts";
import { NodeError } from "../../rpc/faults.ts";

export interface AbiType {
  readonly name: string;
  readonly type: string;
  readonly components?: readonly AbiType[];
}

/** A number, or an address. */
type Word = bigint | number | string;

export type Argument = Word | readonly Word[];

const DIGITS = 64;

const digitsOf = (word: Word): string => BigInt(word).toString(16).padStart(DIGITS, "0");

export const toTopic = (word: Word): Hex => `0x${digitsOf(word)}`;

/** With no "0x". Only the last argument may be a list. */
export function encode(values: readonly Argument[]): string {
  const words = values.flatMap((value) =>
    typeof value === "object" ? [32 * values.length, value.length, ...value] : [value],
  );
  return words.map(digitsOf).join("");
}

/**
 * The values by their names, with addresses in lower case. Throws a `NodeError` if the data is cut short.
 * @param digits With no "0x".
 */
export function decode(types: readonly AbiType[], digits: string): unknown {
  const slice = (at: number, length: number): string => {
    if (at + length > digits.length) throw new NodeError("the node's answer is cut short or malformed");
    return digits.slice(at, at + length);
  };
  const wordAt = (at: number): bigint => BigInt(`0x${slice(at, DIGITS)}`);

  const sequenceAt = (members: readonly AbiType[], start: number): unknown[] => {
    let head = start;
    return members.map((member) => {
      const size = sizeOf(member);
      const at = size === undefined ? start + 2 * Number(wordAt(head)) : head;
      head += size ?? DIGITS;
      return valueAt(member, at);
    });
  };
  const valueAt = ({ name, type, components = [] }: AbiType, at: number): unknown => {
    if (type.endsWith("[]")) {
      const length = Number(wordAt(at));
      slice(at + DIGITS, length * DIGITS); // Before a list of that length is made.
      return sequenceAt(Array<AbiType>(length).fill({ name, type: type.slice(0, -2), components }), at + DIGITS);
    }
    if (type === "tuple") {
      const values = sequenceAt(components, at);
      return Object.fromEntries(components.map((member, index) => [member.name, values[index]]));
    }
    if (type === "bytes") return `0x${slice(at + DIGITS, 2 * Number(wordAt(at)))}`;
    if (type === "address") return `0x${slice(at + 24, 40).toLowerCase()}`;
    return type === "bool" ? wordAt(at) !== 0n : wordAt(at);
  };
  return valueAt({ name: "", type: "tuple", components: types }, 0);
}

/** In digits. Undefined for a type whose size varies. */
function sizeOf({ type, components = [] }: AbiType): number | undefined {
  if (type === "bytes" || type.endsWith("[]")) return undefined;
  if (type !== "tuple") return DIGITS;
  const sizes = components.map(sizeOf);
  return sizes.includes(undefined) ? undefined : sizes.reduce<number>((total, size = 0) => total + size, 0);
}
