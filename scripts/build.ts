// Compiles the contracts, generates the TypeScript that carries their ABIs and bytecode, and bundles dist/.
// Does nothing if no input has changed since the last build.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, globSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { generateModules, writeVerificationInput } from "./generate.ts";
import { buildPage } from "./page/build.ts";

const STAMP = "cache/build-inputs.sha256";
const INPUTS = [
  "{contracts,mocks,examples,lib,bench,test/fixtures}/**/*.sol",
  "{lib,scripts}/**/*.ts",
  "examples/claim-page/{src,public}/**/*.*",
  "{package.json,package-lock.json,remappings.txt,tsconfig.json,hardhat.config.ts,tsup.config.ts}",
];
const OUTPUTS = [
  STAMP,
  "artifacts",
  "lib/generated",
  "examples/generated",
  "bench/generated",
  "dist/verify",
  "dist/claim-page",
];

function hashInputs(): string {
  const hash = createHash("sha256");
  for (const file of globSync(INPUTS, { exclude: ["**/generated/**"] }).sort()) {
    hash.update(file).update(readFileSync(file));
  }
  return hash.digest("hex");
}

/** Runs a tool and returns what it printed, which is shown only if it fails. */
function run(command: string): string {
  const { status, stdout, stderr } = spawnSync(command, { shell: true, encoding: "utf8" });
  if (status !== 0) throw new Error(`${command} failed:\n${stdout}${stderr}`);
  return stdout + stderr;
}

/** Compiles, and fails on any warning that does not come from a dependency. */
function compile(): void {
  const messages = run("hardhat build --no-tests").split(/(?=^\S*Warning)/m);
  const ours = messages.filter((text) => text.includes("Warning") && !/--> \S*node_modules/.test(text));
  if (ours.length > 0) throw new Error(`The compiler warned:\n${ours.join("")}`);
}

const inputs = hashInputs();
if (!OUTPUTS.every((path) => existsSync(path)) || readFileSync(STAMP, "utf8") !== inputs) {
  console.error("Building...");
  try {
    compile();
    generateModules();
    rmSync("dist", { recursive: true, force: true });
    run("tsup");
    writeVerificationInput();
    buildPage();
    writeFileSync(STAMP, inputs);
  } catch (error) {
    console.error(error instanceof Error ? error.message : error);
    process.exitCode = 1;
  }
}
