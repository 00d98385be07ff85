// The syntax tree that solc makes of the proofs, and of all that they import.
import { readFileSync } from "node:fs";
import { compile } from "../solc.ts";

/** The fields that any node may have. Each kind of node has only some. */
export interface Node {
  readonly id: number;
  readonly nodeType: string;
  readonly src: string;
  readonly name: string;
  readonly kind: string;
  readonly scope: number;
  readonly operator: string;
  readonly prefix: boolean;
  readonly memberName: string;
  readonly visibility: string;
  readonly constant: boolean;
  readonly stateVariable: boolean;
  readonly referencedDeclaration?: number;
  readonly typeDescriptions: { readonly typeIdentifier: string };
  readonly value: Node | string;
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
  readonly initializationExpression: Node;
  readonly loopExpression: Node;
  readonly eventCall: Node;
  readonly names: readonly string[];
  readonly modifiers: readonly Node[];
  readonly arguments: readonly Node[];
  readonly components: readonly Node[];
  readonly statements: readonly Node[];
  readonly declarations: readonly (Node | null)[];
  readonly parameters: { readonly parameters: readonly Node[] };
  readonly returnParameters: { readonly parameters: readonly Node[] };
}

export class Program {
  readonly #nodes = new Map<number, Node>();
  readonly #files = new Map<Node, string>();
  readonly #sources: Record<string, string>;

  /** @param sources The files to compile, and any that stand in for the project's own. */
  constructor(sources: Record<string, string>) {
    this.#sources = sources;
    const output = compile(sources, { outputSelection: { "*": { "": ["ast"] } } });
    const errors = output.errors?.filter(({ severity }) => severity === "error") ?? [];
    if (errors.length > 0) throw new Error(errors.map(({ formattedMessage }) => formattedMessage).join(""));
    for (const [file, { ast }] of Object.entries(output.sources ?? {})) this.#index(ast, file);
  }

  get nodes(): Node[] {
    return [...this.#nodes.values()];
  }

  declarationOf({ referencedDeclaration }: Node): Node | undefined {
    return this.#nodes.get(referencedDeclaration ?? -1);
  }

  /** Such as "Bucket.taken". */
  nameOf(definition: Node): string {
    return `${this.#nodes.get(definition.scope)?.name}.${definition.name}`;
  }

  fileOf(node: Node): string {
    return this.#files.get(node) ?? "";
  }

  /** As FILE:LINE. */
  placeOf(node: Node): string {
    const file = this.fileOf(node);
    const before = Buffer.from(this.#sources[file] ?? readFileSync(file)).subarray(0, parseInt(node.src));
    return `${file}:${before.toString().split("\n").length}`;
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

/** The largest value of a node's type. Undefined unless that is an unsigned integer or an address. */
export function mostOf({ typeDescriptions: { typeIdentifier } }: Node): bigint | undefined {
  const [, bits = typeIdentifier === "t_address" ? "160" : undefined] = /^t_uint(\d+)$/.exec(typeIdentifier) ?? [];
  return bits === undefined ? undefined : 2n ** BigInt(bits) - 1n;
}

export function isNarrowing(node: Node): boolean {
  const [argument] = node.kind === "typeConversion" ? node.arguments : [];
  return argument !== undefined && (mostOf(node) ?? Infinity) < (mostOf(argument) ?? 0n);
}
