// Lists what a program can be written against: exports and their members, ABI fragments, commands and flags.
// After a release, `node scripts/surface.ts > test/releases/surface.txt` records it, and the tests keep all of it.
import { globSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { Fragment, type JsonFragment } from "ethers";
import ts from "typescript";
import { systemClock } from "../lib/base/clock.ts";
import type * as Program from "../lib/cli/program.ts";

const ENTRIES = ["index", "pure", "testing", "backtest", "keeper"];
const PUBLIC_SOURCES = ["contracts/interfaces/*.sol", "contracts/libraries/Zerem*.sol", "mocks/**/*.sol"];

/** @param root A built checkout. */
export async function listSurface(root: string): Promise<string[]> {
  const lines = [
    ...listExports(root),
    ...(await listAbis(root)),
    ...listSolidity(root),
    ...(await listFlags(root, [])),
  ];
  return [...new Set(lines)].sort();
}

function listExports(root: string): string[] {
  const fileOf = (entry: string): string => join(root, "dist", `${entry}.d.ts`);
  const program = ts.createProgram(ENTRIES.map(fileOf), { module: ts.ModuleKind.NodeNext, strict: true });
  const checker = program.getTypeChecker();

  return ENTRIES.flatMap((entry) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(fileOf(entry)) as ts.SourceFile) as ts.Symbol;
    return checker.getExportsOfModule(module).flatMap((alias) => {
      const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
      const kind = symbol.flags & ts.SymbolFlags.Value ? "value" : "type";
      const name = `export ${entry} ${kind} ${alias.name}`;
      return [name, ...membersOf(checker.getDeclaredTypeOfSymbol(symbol)).map((member) => `${name}.${member}`)];
    });
  });
}

/** The fields of an interface or a class, and the strings of a union. Those from other packages are left out. */
function membersOf(type: ts.Type): string[] {
  if (type.isStringLiteral()) return [JSON.stringify(type.value)];
  if (type.isUnion()) return type.types.flatMap(membersOf);
  const isOurs = (node: ts.Node): boolean => !node.getSourceFile().fileName.includes("node_modules");
  return type.getProperties().flatMap(({ name, declarations }) => (declarations?.some(isOurs) ? [name] : []));
}

async function listAbis(root: string): Promise<string[]> {
  const load = (entry: string): Promise<unknown> => import(pathToFileURL(join(root, "dist", `${entry}.js`)).href);
  const { zeremAbi, zeremLibAbi } = (await load("index")) as Record<"zeremAbi" | "zeremLibAbi", JsonFragment[]>;
  const { mockArtifacts } = (await load("testing")) as { mockArtifacts: Record<string, { abi: JsonFragment[] }> };
  const abis = { Zerem: { abi: zeremAbi }, ZeremLib: { abi: zeremLibAbi }, ...mockArtifacts };
  return Object.entries(abis).flatMap(([name, { abi }]) =>
    abi.map((fragment) => `abi ${name} ${formatFragment(fragment)}`),
  );
}

/** Callers pass a function's arguments by position, so their names are left out. All other names can be read. */
function formatFragment(fragment: JsonFragment): string {
  const inputs = fragment.inputs?.map((input) => (fragment.type === "function" ? { ...input, name: "" } : input));
  return Fragment.from({ ...fragment, inputs }).format("full");
}

/** The files that integrators import, and the internal functions that they call or override. */
function listSolidity(root: string): string[] {
  return globSync(PUBLIC_SOURCES, { cwd: root }).flatMap((file) => {
    const source = readFileSync(join(root, file), "utf8");
    const functions = [...source.matchAll(/function (\w+)\(([^)]*)\)\s+internal/g)].map(([, name, list = ""]) => {
      const types = list.split(",").map((parameter) => parameter.trim().split(/\s/)[0]);
      return `solidity ${file} ${name}(${types.join()})`;
    });
    return [`solidity ${file}`, ...functions];
  });
}

async function listFlags(root: string, command: readonly string[]): Promise<string[]> {
  const help = await readHelp(root, command);
  const name = ["command zerem", ...command].join(" ");
  const flags = [...help.matchAll(/^ {2}(?:-\w, )?(--[\w-]+)/gm)].map(([, flag]) => `${name} ${flag}`);
  const [, listed = ""] = /^Commands:\n(.*?)(?:\n\n|(?![^]))/ms.exec(help) ?? [];
  const subcommands = [...listed.matchAll(/^ {2}([\w-]+)/gm)].map(([, word = ""]) => word);
  const below = subcommands.filter((word) => word !== "help").map((word) => listFlags(root, [...command, word]));
  return [flags, ...(await Promise.all(below))].flat();
}

/** In this process, since one for each command would take longer than all the rest. */
async function readHelp(root: string, command: readonly string[]): Promise<string> {
  const { runZerem } = (await import(pathToFileURL(join(root, "lib/cli/program.ts")).href)) as typeof Program;
  let help = "";
  await runZerem([...command, "--help"], {
    out: (text) => void (help += text),
    err: (text) => void process.stderr.write(text),
    flush: () => Promise.resolve(),
    interactive: false,
    clock: systemClock,
    env: {},
    onInterrupt: () => new AbortController().signal,
  });
  return help;
}

if (import.meta.main) console.log((await listSurface(resolve(process.argv[2] ?? "."))).join("\n"));
