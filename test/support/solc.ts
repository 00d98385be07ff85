import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { compile, type Output } from "../../scripts/solc.ts";
import { ROOT } from "./cli.ts";

const FOLDER = join(ROOT, "cache/solc");
const require = createRequire(import.meta.url);

const hashOf = (value: unknown): string => createHash("sha256").update(JSON.stringify(value)).digest("hex");

/** The hash of the files that a compilation read for itself. */
function hashImports({ sources = {} }: Output, given: Record<string, string>): string {
  const imported = Object.keys(sources).filter((path) => !(path in given));
  const files = imported.map((path) => join(ROOT, path.startsWith("@") ? "node_modules" : "", path));
  return hashOf(files.map((file) => existsSync(file) && readFileSync(file, "utf8")));
}

/** As `compile`. The output is kept under cache/ until the compiler, the settings, a source or an import changes. */
export function compileCached(sources: Record<string, string>, settings: object, compiler: string = "solc"): Output {
  const { version } = require(`${compiler}/package.json`) as { version: string };
  const driver = readFileSync(join(ROOT, "scripts/solc.ts"), "utf8");
  const file = join(FOLDER, `${hashOf([version, driver, settings, sources])}.json`);
  if (existsSync(file)) {
    const { imports, output } = JSON.parse(readFileSync(file, "utf8")) as { imports: string; output: Output };
    if (imports === hashImports(output, sources)) return output;
  }

  const output = compile(sources, settings, compiler);
  // A compilation that fails does not list all that it read.
  if (output.errors?.some(({ severity }) => severity === "error")) return output;
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(`${file}.${process.pid}`, JSON.stringify({ imports: hashImports(output, sources), output }));
  renameSync(`${file}.${process.pid}`, file);
  return output;
}
