// Mutation testing of contracts/: `npm run mutate [-- PATTERN]`. Fails if a mutant survives the contract tests and is not
// listed, with the reason why it changes nothing, in equivalent.json. It works on a copy, and leaves the project alone.
import { spawnSync } from "node:child_process";
import { cpSync, globSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { compile } from "../solc.ts";
import equivalent from "./equivalent.json" with { type: "json" };
import { listMutants, type Mutant } from "./mutants.ts";

/** The contracts that the tests deploy, and that a mutant can change. */
const TARGETS = [
  "contracts/Zerem.sol",
  "contracts/ZeremReleaser.sol",
  "test/fixtures/Courier.sol",
  "test/fixtures/Protocol.sol",
  "test/fixtures/Libraries.sol",
  "test/fixtures/Movable.sol",
];

/** The tests that are most likely to notice a change of each file. They run first, which only saves time. */
const LIKELY: Record<string, string> = {
  Base: "deployment holds",
  Bucket: "budget sharing changes",
  Budgets: "credit-within credit sharing budget changes",
  Changes: "block-changes sharing changes access",
  Checks: "deployment sharing",
  Credits: "credit credit-within",
  Curve: "unlocking",
  Holds: "holds access",
  Locks: "routing changes holds",
  Policies: "deployment changes",
  Roles: "roles access deployment",
  Routing: "route-for routing credit access",
  Rulings: "rulings access",
  SharedBudgets: "sharing",
  Sharing: "sharing",
  ShortAmount: "internals",
  Transfers: "internals unlocking",
  Unlocking: "unlocking rulings",
  ZeremArrivals: "parcels",
  ZeremEscrow: "unlocking",
  ZeremLib: "ZeremLib route-for",
  ZeremParcel: "parcels",
  ZeremParcelCode: "parcels",
  ZeremParcels: "parcels",
  ZeremReleaser: "releaser releaser-safes",
  ZeremReplaceable: "replaceable",
};

const copy = mkdtempSync(join(tmpdir(), "zerem-mutants-"));

/** The file and all that it imports from this package. */
function reachOf(file: string): string[] {
  const imports = [...readFileSync(file, "utf8").matchAll(/^import [^;]*?"(\.|zerem\/)(.*)";/gm)];
  const paths = imports.map(([, start, rest = ""]) => (start === "." ? join(dirname(file), `.${rest}`) : rest));
  return [file, ...paths.flatMap(reachOf)];
}

/** The targets whose artifacts in the copy are not those of the original sources. */
let changed = TARGETS;

/** Puts the mutant's bytecode in the copy's artifacts. Returns false if it does not compile. */
function build({ file, source }: Pick<Mutant, "file" | "source">): boolean {
  const affected = TARGETS.filter((path) => reachOf(path).includes(file));
  const targets = [...new Set([...changed, ...affected])];
  const sources = { ...Object.fromEntries(targets.map((path) => [path, readFileSync(path, "utf8")])), [file]: source };
  const outputSelection = Object.fromEntries(targets.map((path) => [path, { "*": ["evm.bytecode.object"] }]));
  const { contracts, errors = [] } = compile(sources, { evmVersion: "cancun", outputSelection });
  if (errors.some(({ severity }) => severity === "error")) return false;

  for (const path of targets) {
    const name = basename(path, ".sol");
    const artifact = join(copy, "artifacts", path, `${name}.json`);
    const bytecode = `0x${contracts?.[path]?.[name]?.evm.bytecode.object}`;
    writeFileSync(artifact, JSON.stringify({ ...(JSON.parse(readFileSync(artifact, "utf8")) as object), bytecode }));
  }
  changed = affected;
  return true;
}

function passes(file: string): boolean {
  const likely = (LIKELY[basename(file, ".sol")] ?? "").split(" ").reverse();
  const rank = (test: string): number =>
    test.includes("mass-theft") ? -2 : likely.indexOf(basename(test, ".test.ts"));
  const tests = globSync("test/contracts/**/*.test.ts", { cwd: copy }).sort((a, b) => rank(b) - rank(a));
  const env = { ...process.env, ZEREM_MUTANT: "1" };
  const { status, stdout } = spawnSync("mocha", ["--bail", "--reporter", "min", ...tests], {
    cwd: copy,
    env,
    encoding: "utf8",
  });
  // A run that crashed, or ran no test, has noticed nothing.
  if (!/\d+ passing/.test(stdout)) throw new Error(`the tests did not run:\n${stdout}`);
  return status === 0;
}

try {
  for (const path of ["artifacts", "test", "hardhat.config.ts", "package.json", ".mocharc.json"]) {
    cpSync(path, join(copy, path), { recursive: true, filter: (from) => !from.includes("build-info") });
  }
  for (const path of ["contracts", "examples", "lib", "node_modules"]) symlinkSync(resolve(path), join(copy, path));
  const original = { file: "contracts/Zerem.sol", source: readFileSync("contracts/Zerem.sol", "utf8") };
  if (!build(original) || !passes(original.file)) throw new Error("the tests fail with no mutant");

  const pattern = new RegExp(process.argv[2] ?? "");
  const counts = { killed: 0, equivalent: 0, SURVIVED: 0, "does not compile": 0 };
  for (const mutant of listMutants().filter(({ name }) => pattern.test(name))) {
    const survivor = mutant.name in equivalent ? "equivalent" : "SURVIVED";
    const verdict = !build(mutant) ? "does not compile" : passes(mutant.file) ? survivor : "killed";
    counts[verdict]++;
    console.log(`${verdict.padEnd(16)} ${mutant.name}`);
  }
  console.log(counts);
  process.exitCode = counts.SURVIVED > 0 ? 1 : 0;
} finally {
  rmSync(copy, { recursive: true, force: true });
}
