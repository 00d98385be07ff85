import { execute } from "../../scripts/prove/executor.ts";
import { Program } from "../../scripts/prove/program.ts";
import { listProofs } from "../../scripts/prove/proofs.ts";
import type { Trace } from "../../scripts/prove/trace.ts";

export const LIBRARY_FILE = "contracts/libraries/Sample.sol";
/** The line of that file that has the first body. */
export const FIRST_LINE = 3;

const HELPERS = `
  struct Pair { uint128 a; uint128 b; }
  struct Nest { Pair pair; }
  type Word is uint256;
  using {plus as +} for Word global;
  function plus(Word, Word) pure returns (Word) { return Word.wrap(0); }
  function bump(Pair storage pair) returns (uint128) { pair.a = pair.a / 2 + 1; return pair.a; }
  function pick(uint256) pure returns (uint256) { return 1; }
  function pick(bool) pure returns (uint256) { return 2; }
  function twice(uint256 x) pure returns (uint256) { return twice(x) + twice(x); }
  library Math { function min(uint256, uint256) internal pure returns (uint256) { return 7; } }`;

/** Each body becomes that of a shipped function, which a proof calls with any state and input. */
export function compileBodies(bodies: readonly string[]): { program: Program; traceOf(index: number): Trace } {
  const parameters = "Pair storage p, Pair storage q, uint64 x";
  const functions = bodies.map((body, index) => `function f${index}(${parameters}) returns (uint256 r) { ${body} }`);
  const proofs = bodies.map((_, index) => `function proof${index}(uint64 x) external { f${index}(_p, _q, x); }`);
  const program = new Program({
    [LIBRARY_FILE]: ["// SPDX-License-Identifier: MIT", "pragma solidity ^0.8.24;", ...functions, HELPERS].join("\n"),
    "proofs/Sample.sol": `import "../${LIBRARY_FILE}"; contract Sample { Pair _p; Pair _q; ${proofs.join("\n")} }`,
  });
  return { program, traceOf: (index) => execute(program, listProofs(program)[index]) };
}
