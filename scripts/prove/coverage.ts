// No function of the libraries that the core calls may go without a proof.
import { readFileSync } from "node:fs";
import { Program, type Node } from "./program.ts";

const CORE = ["contracts/Zerem.sol", "contracts/ZeremEscrow.sol"];
const LIBRARIES = "contracts/libraries/";

/** These call other contracts, which the prover does not model. docs/security.md says that they are only tested. */
const ONLY_TESTED = [
  "Transfers.trySend(address,address,uint256)",
  "Transfers.trySendNative(address,uint256,uint256)",
  "Transfers.balanceOf(address,address)",
];

export const readCore = (): Program =>
  new Program(Object.fromEntries(CORE.map((file) => [file, readFileSync(file, "utf8")])));

/** @param covered The signatures of the functions that a proof calls, with an input for each path. */
export function findUncovered(core: Program, covered: ReadonlySet<string>): string[] {
  const isInLibrary = (node: Node): boolean => core.fileOf(node).startsWith(LIBRARIES);
  return core.nodes.flatMap((node) => {
    const definition = core.declarationOf(node);
    if (definition?.nodeType !== "FunctionDefinition" || !isInLibrary(definition) || isInLibrary(node)) return [];
    const signature = core.signatureOf(definition);
    const isAccountedFor = covered.has(signature) || ONLY_TESTED.includes(signature);
    return isAccountedFor ? [] : [`${core.quote(node)}: no proof calls ${signature}`];
  });
}
