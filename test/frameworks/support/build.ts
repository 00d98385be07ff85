// Compiles contracts against the frameworks' own packages, with a compiler from npm.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
const MODULES = join(ROOT, "test/frameworks/packages/node_modules");
const CACHE = join(ROOT, "cache/frameworks");

/** Loads one of the installed packages. They have a folder of their own, so that their ethers 5 does not hide ours. */
export const requirePackage = createRequire(MODULES);

export interface Toolchain {
  solc?: "0.8.20" | "0.8.26";
  /** What `@openzeppelin/contracts` and its upgradeable twin stand for. An import may also name its own version. */
  openzeppelin?: "4.8.3" | "4.9.6" | "5.3.0";
  /** Replaces keys of the compiler's settings. */
  settings?: object;
}

const hashOf = (value: unknown): string => createHash("sha256").update(JSON.stringify(value)).digest("hex");

function locate(source: string, openzeppelin: string): string {
  if (!source.startsWith("@")) return join(ROOT, source);
  const aliased = source.replace(
    /^(@openzeppelin\/contracts(?:-upgradeable)?)(?:@([\d.]+))?\//,
    (_, name, version = openzeppelin) => `${name}-${version}/`,
  );
  return join(MODULES, aliased);
}

/** Compiles a standard input, and throws on any error. */
export function compileInput(input: object, solc: string, readImport?: (source: string) => object) {
  const callbacks = readImport && { import: readImport };
  const output = JSON.parse(requirePackage(`solc-${solc}`).compile(JSON.stringify(input), callbacks));
  failOn(output, ({ severity }) => severity === "error");
  return output;
}

function failOn({ errors = [] }, isFault: (message) => boolean): void {
  const faults = errors.filter(isFault).map(({ formattedMessage }) => formattedMessage);
  if (faults.length > 0) throw new Error(faults.join("\n"));
}

/** The compiler's input and output. They are kept under cache/ until a setting, a source or an import changes. */
export function compile(files: string[], outputSelection: object, toolchain: Toolchain = {}) {
  const { solc = "0.8.26", openzeppelin = "5.3.0" } = toolchain;
  const settings = {
    remappings: ["zerem/="],
    optimizer: { enabled: true, runs: 200 },
    outputSelection,
    ...toolchain.settings,
  };
  const read = (source: string): string => readFileSync(locate(source, openzeppelin), "utf8");
  const isCurrent = ([source, { content }]) => existsSync(locate(source, openzeppelin)) && read(source) === content;

  const kept = join(CACHE, `${hashOf([files, solc, openzeppelin, settings])}.json`);
  if (existsSync(kept)) {
    const result = JSON.parse(readFileSync(kept, "utf8"));
    if (Object.entries(result.input.sources).every(isCurrent)) return result;
  }

  const sources = Object.fromEntries(files.map((file) => [file, { content: read(file) }]));
  const input = { language: "Solidity", sources, settings };
  const addImport = (source: string) => {
    if (!existsSync(locate(source, openzeppelin))) return { error: "no such file" };
    sources[source] = { content: read(source) };
    return { contents: sources[source].content };
  };
  const output = compileInput(input, solc, addImport);
  // A warning about what we ship is a fault too.
  failOn(output, ({ sourceLocation }) => /^(contracts|frameworks)\//.test(sourceLocation?.file));

  const result = { input, output, solc };
  mkdirSync(CACHE, { recursive: true });
  writeFileSync(`${kept}.${process.pid}`, JSON.stringify(result));
  renameSync(`${kept}.${process.pid}`, kept);
  return result;
}

/** Splits "path/File.sol:Name". The name may be left out if it is the file's. */
export function parseTarget(target: string): { file: string; name: string } {
  const [file, name = basename(file, ".sol")] = target.split(":");
  return { file, name };
}

/** Artifacts for `chain.deploy`, by name. A target's path starts at the project's root, or with a package's name. */
export function build(targets: string[], toolchain: Toolchain = {}) {
  const contracts = targets.map(parseTarget);
  const selection = {};
  for (const { file, name } of contracts) (selection[file] ??= {})[name] = ["abi", "evm.bytecode.object"];
  const { output } = compile(Object.keys(selection), selection, toolchain);
  return Object.fromEntries(
    contracts.map(({ file, name }) => {
      const compiled = output.contracts?.[file]?.[name];
      if (!compiled) throw new Error(`${file} has no contract ${name}`);
      return [name, { abi: compiled.abi, bytecode: `0x${compiled.evm.bytecode.object}` }];
    }),
  );
}
