// Lists small changes to the contracts, each of which the tests ought to notice.
import { globSync, readFileSync } from "node:fs";
import { compile } from "../solc.ts";

export interface Mutant {
  /** The function and the change, which stays the same when lines move. */
  readonly name: string;
  readonly file: string;
  readonly source: string;
}

interface AstNode {
  nodeType: string;
  src: string;
  name?: string;
  kind?: string;
  operator?: string;
  value?: unknown;
  leftExpression?: AstNode;
  rightExpression?: AstNode;
}

/** Each comparison moves by one, or flips. */
const OPERATORS: Record<string, string> = {
  "<": "<=",
  "<=": "<",
  ">": ">=",
  ">=": ">",
  "==": "!=",
  "!=": "==",
  "&&": "||",
  "||": "&&",
  "+": "-",
  "-": "+",
};

export function listMutants(): Mutant[] {
  const files = globSync("contracts/**/*.sol", { exclude: ["**/ZeremDeployer.sol"] }).sort();
  const sources = Object.fromEntries(files.map((file) => [file, readFileSync(file, "utf8")]));
  const output = compile(sources, { outputSelection: { "*": { "": ["ast"] } } });

  const seen = new Map<string, number>();
  return Object.entries(sources).flatMap(([file, source]) =>
    [...edits(output.sources?.[file]?.ast, source, "")].map(({ scope, node, replacement }): Mutant => {
      const [start, end] = span(node);
      const oneLine = (text: string): string => text.replace(/\s+/g, " ");
      const name = `${scope}: ${oneLine(source.slice(start, end))} => ${replacement === "{}" || !replacement ? "(removed)" : oneLine(replacement)}`;
      const count = (seen.get(name) ?? 0) + 1;
      seen.set(name, count);
      // A statement's span may leave out its semicolon.
      const rest = source.slice(end).replace(replacement === "{}" ? /^;/ : /^$/, "");
      return {
        name: count > 1 ? `${name} #${count}` : name,
        file,
        source: source.slice(0, start) + replacement + rest,
      };
    }),
  );
}

function* edits(
  value: unknown,
  source: string,
  scope: string,
): Generator<{ scope: string; node: AstNode; replacement: string }> {
  if (typeof value !== "object" || value === null) return;
  const node = value as AstNode;
  if (node.nodeType === "ContractDefinition") scope = node.name ?? "";
  if (/^(Function|Modifier)Definition$/.test(node.nodeType)) scope = `${scope}.${node.name || node.kind}`;

  const replacement = replacementOf(node, source);
  if (replacement !== undefined) yield { scope, node, replacement };
  for (const child of Object.values(node)) yield* edits(child, source, scope);
}

function replacementOf(node: AstNode, source: string): string | undefined {
  const text = (part: AstNode | undefined): string => (part ? source.slice(...span(part)) : "");
  switch (node.nodeType) {
    case "BinaryOperation": {
      const operator = OPERATORS[node.operator ?? ""];
      return operator && `${text(node.leftExpression)} ${operator} ${text(node.rightExpression)}`;
    }
    case "ModifierInvocation":
      return node.kind === "modifierInvocation" ? "" : undefined;
    case "ExpressionStatement":
    case "EmitStatement":
    case "RevertStatement":
      // A loop's own step is an expression statement too, and without it the loop only runs out of gas.
      return /^(\+\+(i|exponent))$/.test(text(node)) ? undefined : "{}";
    case "Literal":
      return node.kind === "bool" ? String(node.value !== "true") : undefined;
    default:
      return undefined;
  }
}

/** The sources are ASCII, so the compiler's byte offsets are offsets into the text. */
function span({ src }: AstNode): [number, number] {
  const [start = 0, length = 0] = src.split(":").map(Number);
  return [start, start + length];
}
