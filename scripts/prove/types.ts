// The Solidity types that the prover models: unsigned integers, bool, address, bytes32, and structs of those.
import type { Node, Program } from "./program.ts";

/** A value that is no struct, and the way to it from the variable that holds it, such as ".credit.older". */
export interface Leaf {
  readonly path: string;
  readonly node: Node;
}

const BITS: Readonly<Record<string, number>> = { t_bool: 1, t_address: 160, t_bytes32: 256 };

export const typeOf = (node: Node): string => node.typeDescriptions.typeIdentifier;
export const isBool = (node: Node): boolean => typeOf(node) === "t_bool";
export const isStruct = (node: Node): boolean => typeOf(node).startsWith("t_struct$");
export const isText = (node: Node): boolean => typeOf(node) === "t_string_memory_ptr";
export const isUserDefined = (node: Node): boolean => typeOf(node).startsWith("t_userDefinedValueType$");

/** The definition of a node's struct or user-defined type. */
export function definitionOf(program: Program, node: Node): Node {
  const [, id] = /\$(\d+)(_[a-z_]+)?$/.exec(typeOf(node)) ?? [];
  return program.nodeWith(Number(id)) ?? program.refuse(node);
}

/** The largest value of a node's type. */
export function mostOf(program: Program, node: Node): bigint {
  if (isUserDefined(node)) return mostOf(program, definitionOf(program, node).underlyingType);
  const [, bits = BITS[typeOf(node)]] = /^t_uint(\d+)$/.exec(typeOf(node)) ?? [];
  if (bits === undefined) program.refuse(node, `the type ${node.typeDescriptions.typeString}`);
  return 2n ** BigInt(bits) - 1n;
}

/** Refuses a node whose type is not modelled. */
export const checkType = (program: Program, node: Node): void => void leavesOf(program, node);

/** A string has none: it can only be passed on. */
export function leavesOf(program: Program, node: Node): Leaf[] {
  if (isText(node)) return [];
  if (!isStruct(node)) {
    mostOf(program, node);
    return [{ path: "", node }];
  }
  return definitionOf(program, node).members.flatMap((member) =>
    leavesOf(program, member).map((leaf) => ({ ...leaf, path: `.${member.name}${leaf.path}` })),
  );
}
