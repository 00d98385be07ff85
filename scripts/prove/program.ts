// The syntax tree that solc makes of some sources, and of all that they import.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { compile, type Output } from "../solc.ts";

/** The fields that any node may have. Each kind of node has only some. */
export interface Node {
  readonly id: number;
  readonly nodeType: string;
  readonly src: string;
  readonly name: string;
  readonly kind: string;
  readonly scope: number;
  readonly operator: string;
  readonly memberName: string;
  readonly visibility: string;
  readonly stateMutability: string;
  readonly storageLocation: string;
  readonly canonicalName: string;
  readonly constant: boolean;
  readonly virtual: boolean;
  readonly stateVariable: boolean;
  readonly isInlineArray: boolean;
  /** Of a user-defined operator. */
  readonly function?: number;
  readonly referencedDeclaration?: number;
  readonly linearizedBaseContracts: readonly number[];
  readonly documentation?: { readonly text: string };
  readonly typeDescriptions: { readonly typeIdentifier: string; readonly typeString: string };
  readonly value: Node | string;
  readonly underlyingType: Node;
  readonly expression: Node;
  readonly subExpression: Node;
  readonly leftExpression: Node;
  readonly rightExpression: Node;
  readonly leftHandSide: Node;
  readonly rightHandSide: Node;
  readonly condition: Node;
  readonly trueExpression: Node;
  readonly falseExpression: Node;
  readonly trueBody: Node;
  readonly falseBody?: Node;
  readonly body: Node;
  readonly initialValue?: Node;
  readonly initializationExpression?: Node;
  readonly loopExpression?: Node;
  readonly eventCall: Node;
  readonly errorCall: Node;
  readonly names: readonly string[];
  readonly nodes: readonly Node[];
  readonly members: readonly Node[];
  readonly modifiers: readonly Node[];
  readonly arguments: readonly Node[];
  readonly components: readonly (Node | null)[];
  readonly statements: readonly Node[];
  readonly declarations: readonly (Node | null)[];
  readonly parameters: { readonly parameters: readonly Node[] };
  readonly returnParameters: { readonly parameters: readonly Node[] };
}

export type Sources = Readonly<Record<string, string>>;

/** Something in the source that the prover does not model. */
export class Refusal extends Error {}

const require = createRequire(import.meta.url);

export function compileOrThrow(sources: Sources, settings: object): Output {
  const output = compile(sources, settings);
  const errors = output.errors?.filter(({ severity }) => severity === "error") ?? [];
  if (errors.length > 0) throw new Error(errors.map(({ formattedMessage }) => formattedMessage).join(""));
  return output;
}

export class Program {
  /** The files to compile, and any that stand in for the project's own. */
  readonly sources: Sources;
  readonly #nodes = new Map<number, Node>();
  readonly #files = new Map<Node, string>();

  constructor(sources: Sources) {
    this.sources = sources;
    const output = compileOrThrow(sources, { outputSelection: { "*": { "": ["ast"] } } });
    for (const [file, { ast }] of Object.entries(output.sources ?? {})) this.#index(ast, file);
  }

  get nodes(): Node[] {
    return [...this.#nodes.values()];
  }

  get functions(): Node[] {
    return this.nodes.filter(({ nodeType }) => nodeType === "FunctionDefinition");
  }

  nodeWith(id: number | undefined): Node | undefined {
    return id === undefined ? undefined : this.#nodes.get(id);
  }

  declarationOf({ referencedDeclaration }: Node): Node | undefined {
    return this.nodeWith(referencedDeclaration);
  }

  /** Such as "Bucket.taken". */
  nameOf({ scope, name }: Node): string {
    const owner = this.nodeWith(scope)?.name;
    return owner === undefined ? name : `${owner}.${name}`;
  }

  /** Such as "Math.min(uint256,uint256)", which tells overloads apart. */
  signatureOf(definition: Node): string {
    const types = definition.parameters.parameters.map(({ typeDescriptions }) => typeDescriptions.typeString);
    return `${this.nameOf(definition)}(${types.join()})`;
  }

  fileOf(node: Node): string {
    return this.#files.get(node) ?? "";
  }

  isInProofs(node: Node): boolean {
    return this.fileOf(node).startsWith("proofs/");
  }

  /** The node's file, cut where the node starts and where it ends. */
  around(node: Node): [before: string, text: string, after: string] {
    const file = this.fileOf(node);
    const source = Buffer.from(this.sources[file] ?? readFileSync(file.startsWith("@") ? require.resolve(file) : file));
    const [start = 0, length = 0] = node.src.split(":").map(Number);
    const cut = (from: number, to?: number): string => source.subarray(from, to).toString();
    return [cut(0, start), cut(start, start + length), cut(start + length)];
  }

  /** As FILE:LINE: SOURCE. */
  quote(node: Node): string {
    const [before, text] = this.around(node);
    return `${this.fileOf(node)}:${before.split("\n").length}: \`${text.replace(/\s+/g, " ").slice(0, 100)}\``;
  }

  refuse(node: Node, what: string = `this ${node.nodeType}`): never {
    throw new Refusal(`${this.quote(node)}: the prover does not model ${what}`);
  }

  #index(tree: unknown, file: string): void {
    if (typeof tree !== "object" || tree === null) return;
    if ("nodeType" in tree && "id" in tree) {
      this.#nodes.set(tree.id as number, tree as Node);
      this.#files.set(tree as Node, file);
    }
    for (const child of Object.values(tree)) this.#index(child, file);
  }
}
