// Which functions a contract has: their selectors from its code, and their names from the ABIs within reach.
import { Fragment, FunctionFragment, getBytes, hexlify, toBeHex, type JsonFragment } from "ethers";

const [EQ, SUB, DUP2, JUMPI, INVALID] = [0x14, 0x03, 0x81, 0x57, 0xfe];
const [PUSH1, PUSH3, PUSH4, PUSH32] = [0x60, 0x62, 0x63, 0x7f];
/** `Error` and `Panic`, which a `catch` tells apart in the same way, and a mask. */
const NO_FUNCTIONS = ["0x08c379a0", "0x4e487b71", "0xffffffff"];
/** How deep in what `deploy` returned a contract is looked for. */
const SEARCH_DEPTH = 4;

/** An ABI that was found, and the address that it was attached to. */
export interface FoundAbi {
  readonly address: string | undefined;
  readonly fragments: readonly Fragment[];
}

/** Finds each place where the code compares a selector and jumps, as solc's dispatchers do. */
export function selectorsIn(code: string): string[] {
  const instructions = instructionsOf(getBytes(code));
  return instructions.flatMap(({ op, data }, index) => {
    // A selector that begins with a zero byte is pushed without it.
    if (op !== PUSH4 && op !== PUSH3) return [];
    const following = instructions.slice(index + 1, index + 5).map((each) => each.op);
    const [comparison, , jump] = following[0] === DUP2 ? following.slice(1) : following;
    const selector = toBeHex(hexlify(data), 4);
    const dispatches = (comparison === EQ || comparison === SUB) && jump === JUMPI;
    return dispatches && !NO_FUNCTIONS.includes(selector) ? [selector] : [];
  });
}

/** Stops where solc's code ends. What follows is data, such as the code of contracts that this one creates. */
function instructionsOf(code: Uint8Array): { op: number; data: Uint8Array }[] {
  const instructions = [];
  for (let at = 0; at < code.length && code[at] !== INVALID;) {
    const op = code[at++] as number;
    const size = op >= PUSH1 && op <= PUSH32 ? op - PUSH1 + 1 : 0;
    instructions.push({ op, data: code.subarray(at, at + size) });
    at += size;
  }
  return instructions;
}

/** The ABIs of all contracts of ethers 5 or 6 or of viem, and of all artifacts, in an object or an array. */
export function abisIn(value: unknown, depth: number = SEARCH_DEPTH): FoundAbi[] {
  if (typeof value !== "object" || value === null || depth === 0) return [];

  const held = value as { interface?: { fragments?: unknown }; abi?: unknown; target?: unknown; address?: unknown };
  const abi = held.interface?.fragments ?? held.abi;
  if (!Array.isArray(abi)) return Object.values(value).flatMap((part) => abisIn(part, depth - 1));

  const address = [held.target, held.address].find((each) => typeof each === "string");
  return [{ address: address?.toLowerCase(), fragments: abi.flatMap(toFragments) }];
}

export function isFunction(fragment: Fragment): fragment is FunctionFragment {
  return FunctionFragment.isFragment(fragment);
}

/** A fragment may be of another release of ethers than ours. One that cannot be read leaves its selector unnamed. */
function toFragments(entry: unknown): Fragment[] {
  try {
    const foreign = entry as { format?: (style: string) => string };
    return [Fragment.from(foreign.format ? (JSON.parse(foreign.format("json")) as JsonFragment) : entry)];
  } catch {
    return [];
  }
}
