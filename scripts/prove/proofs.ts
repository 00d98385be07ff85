// Each external function in proofs/ is a proof. proofs/Prover.sol says what its tags mean.
import { globSync, readFileSync } from "node:fs";
import type { Node, Program, Sources } from "./program.ts";

export interface Proof {
  /** The function's name, and any fixed parameter. */
  readonly name: string;
  readonly definition: Node;
  /** The parameters that have one value, and not any. */
  readonly fixed: Readonly<Record<string, bigint>>;
  /** The pure functions that the solver does not look into. */
  readonly seals: readonly string[];
  /** Whether each path through the shipped code that it calls must have an input. */
  readonly coversPaths: boolean;
}

export function readProofSources(): Sources {
  const files = globSync("proofs/*.sol").sort();
  return Object.fromEntries(files.map((file) => [file, readFileSync(file, "utf8")]));
}

export function listProofs(program: Program): Proof[] {
  const definitions = program.functions.filter((node) => program.isInProofs(node) && node.visibility === "external");
  return definitions.flatMap((definition) => {
    const { name } = definition;
    const seals = tagOf(program.nodeWith(definition.scope), "seals") ?? [];
    const proof = { name, definition, fixed: {}, seals, coversPaths: tagOf(definition, "repeats-paths") === undefined };
    const [parameter, ...values] = tagOf(definition, "each") ?? [];
    if (parameter === undefined) return [proof];
    return values.map((value) => ({ ...proof, name: `${name}(${value})`, fixed: { [parameter]: BigInt(value) } }));
  });
}

/** The words after a custom NatSpec tag. */
function tagOf(node: Node | undefined, tag: string): string[] | undefined {
  const [, words] = new RegExp(`@custom:${tag}(.*)`).exec(node?.documentation?.text ?? "") ?? [];
  return words?.trim().split(/\s+/);
}
