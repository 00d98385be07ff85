// Writes and compiles a contract through which the EVM can call shipped functions from any state.
import config from "../../hardhat.config.ts";
import { compileOrThrow, type Node, type Program } from "./program.ts";
import { definitionOf, isBool, isStruct, isText, isUserDefined, leavesOf, typeOf } from "./types.ts";

/** The compiler decides some of what source code means, so the harness is compiled as the core is. */
const { settings } = (config.solidity as unknown as CoreSettings).profiles.default.overrides["contracts/Zerem.sol"];

interface CoreSettings {
  profiles: { default: { overrides: { "contracts/Zerem.sol": { settings: object } } } };
}

/**
 * For each definition, the harness has a function of this type, named by `entryOf`. It takes the leaves of the
 * arguments, and transient slots with their contents. It returns the leaves of the arguments and of the results, and
 * then what those slots hold.
 */
export const ENTRY_TYPE = "(uint256[] calldata leaves, uint256[] calldata slots, uint256[] calldata contents)";

export const entryOf = ({ id }: Node): string => `call${id}`;

/** The runtime code. */
export function compileHarness(program: Program, definitions: readonly Node[]): string {
  const files = new Set(definitions.map((definition) => program.fileOf(definition)));
  const source = `
    // SPDX-License-Identifier: MIT
    pragma solidity ^0.8.24;
    ${[...files].map((file) => `import "${file}";`).join("\n")}
    contract Harness {
      ${definitions.map((definition) => writeEntry(program, definition)).join("\n")}
      function _tload(uint256 slot) private view returns (uint256 value) { assembly ("memory-safe") { value := tload(slot) } }
      function _tstore(uint256 slot, uint256 value) private { assembly ("memory-safe") { tstore(slot, value) } }
    }`;
  const outputSelection = { "Harness.sol": { Harness: ["evm.deployedBytecode.object"] } };
  const { contracts } = compileOrThrow({ ...program.sources, "Harness.sol": source }, { ...settings, outputSelection });
  return `0x${contracts?.["Harness.sol"]?.Harness?.evm.deployedBytecode.object}`;
}

function writeEntry(program: Program, definition: Node): string {
  const nameOf = (variable: Node): string => (isText(variable) ? '""' : `v${variable.id}`);
  const declare = (variable: Node, location: string): string =>
    `${typeNameOf(program, variable)} ${isStruct(variable) ? location : ""} ${nameOf(variable)};`;
  const leaves = (variables: readonly Node[]): { place: string; node: Node }[] =>
    variables.flatMap((variable) =>
      leavesOf(program, variable).map(({ path, node }) => ({ place: nameOf(variable) + path, node })),
    );

  const { parameters } = definition.parameters;
  const results = definition.returnParameters.parameters;
  const stored = parameters.filter(({ storageLocation }) => storageLocation === "storage");
  const locals = [...parameters, ...results].filter((variable) => !stored.includes(variable) && !isText(variable));
  const assignment = results.length > 0 ? `(${results.map(nameOf).join()}) =` : "";
  const outputs = leaves([...parameters, ...results]);
  return `
    ${stored.map((variable) => declare(variable, "")).join("\n")}
    function ${entryOf(definition)}${ENTRY_TYPE} external returns (uint256[] memory out) {
      ${locals.map((variable) => declare(variable, "memory")).join("\n")}
      ${leaves(parameters)
        .map(({ place, node }, index) => `${place} = ${fromWord(program, node, `leaves[${index}]`)};`)
        .join("\n")}
      for (uint256 i; i < slots.length; ++i) _tstore(slots[i], contents[i]);
      ${assignment} ${program.nameOf(definition)}(${parameters.map(nameOf).join()});
      out = new uint256[](${outputs.length} + slots.length);
      ${outputs.map(({ place, node }, index) => `out[${index}] = ${toWord(program, node, place)};`).join("\n")}
      for (uint256 i; i < slots.length; ++i) out[${outputs.length} + i] = _tload(slots[i]);
    }`;
}

function typeNameOf(program: Program, node: Node): string {
  return isStruct(node) || isUserDefined(node)
    ? definitionOf(program, node).canonicalName
    : node.typeDescriptions.typeString;
}

function fromWord(program: Program, node: Node, word: string): string {
  if (isBool(node)) return `${word} != 0`;
  if (typeOf(node) === "t_address") return `address(uint160(${word}))`;
  if (!isUserDefined(node)) return `${typeNameOf(program, node)}(${word})`;
  return `${typeNameOf(program, node)}.wrap(${fromWord(program, definitionOf(program, node).underlyingType, word)})`;
}

function toWord(program: Program, node: Node, value: string): string {
  if (isBool(node)) return `${value} ? 1 : 0`;
  if (typeOf(node) === "t_address") return `uint160(${value})`;
  if (!isUserDefined(node)) return `uint256(${value})`;
  return toWord(program, definitionOf(program, node).underlyingType, `${typeNameOf(program, node)}.unwrap(${value})`);
}
