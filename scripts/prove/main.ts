// `npm run prove [-- PATTERN]`: proves each function in proofs/, then checks that it refutes the faults planted for it.
import { spawnSync } from "node:child_process";
import { globSync, readFileSync } from "node:fs";
import { explore, type Exploration } from "./explore.ts";
import { isNarrowing, Program } from "./program.ts";
import { PROOFS, type Fault, type Proof } from "./properties.ts";
import { Solver } from "./solver.ts";

const pattern = new RegExp(process.argv[2] ?? "");
const sources = Object.fromEntries(globSync("proofs/*.sol").map((file) => [file, readFileSync(file, "utf8")]));
const shipped = new Program(sources);
const visited = new Set<number>();
const failures: string[] = [];

function installSolver(): void {
  const works = (command: string): boolean => spawnSync(command, { shell: true, stdio: "ignore" }).status === 0;
  if (works("z3 -version")) return;

  console.error("Installing z3...");
  const asRoot = process.getuid?.() === 0 ? "" : "sudo -n ";
  if (works(`${asRoot}apt-get update && ${asRoot}apt-get install -y z3`) || works("brew install z3")) return;
  throw new Error("z3 is missing, and neither apt nor Homebrew could install it");
}

async function run(program: Program, proof: Proof, seen: Set<number>): Promise<Exploration> {
  const definition = program.nodes.find(
    ({ name, nodeType }) => name === proof.name && nodeType === "FunctionDefinition",
  );
  if (!definition) throw new Error(`proofs/ has no function ${proof.name}`);

  const solver = new Solver();
  const total = { paths: 0, claims: 0 };
  try {
    for (const fixed of proof.cases ?? [{}]) {
      const result = await explore(solver, { program, definition, opaque: proof.opaque ?? [], fixed }, seen);
      if (result.verdict !== "unsat") return result;
      total.paths += result.paths;
      total.claims += result.claims;
    }
    return { verdict: "unsat", ...total };
  } finally {
    solver.stop();
  }
}

async function prove(proof: Proof): Promise<void> {
  const { verdict, problem, paths, claims } = await run(shipped, proof, visited);
  if (verdict === "unsat") console.log(`proved   ${proof.name}: ${claims} claims on ${paths} paths`);
  else failures.push(`${proof.name} is ${verdict === "sat" ? "false" : "undecided"} at ${problem}`);
}

async function refute(proof: Proof, [library, original, faulty]: Fault): Promise<void> {
  const file = `contracts/libraries/${library}.sol`;
  const [before, after, more] = readFileSync(file, "utf8").split(original);
  if (after === undefined || more !== undefined)
    throw new Error(`${file} does not have this exactly once: ${original}`);

  const { verdict, problem } = await run(
    new Program({ ...sources, [file]: before + faulty + after }),
    proof,
    new Set(),
  );
  if (verdict === "sat") console.log(`refuted  a fault in ${library}, by ${proof.name} at ${problem}`);
  else failures.push(`${proof.name} did not refute "${faulty}" in ${library}: ${problem ?? "it was proved"}`);
}

/** No proof may be left out of the list, and no risky arithmetic of these libraries out of the proofs. */
function checkCoverage(): void {
  for (const node of shipped.nodes) {
    const file = shipped.fileOf(node);
    const isProof =
      file.startsWith("proofs/") && node.nodeType === "FunctionDefinition" && node.visibility === "external";
    if (isProof && !PROOFS.some(({ name }) => name === node.name)) failures.push(`${node.name} is never run`);
    const isRisky = file.startsWith("contracts/") && (node.nodeType === "UncheckedBlock" || isNarrowing(node));
    if (isRisky && !visited.has(node.id)) failures.push(`no proof reaches ${shipped.placeOf(node)}`);
  }
}

installSolver();
const chosen = PROOFS.filter(({ name }) => pattern.test(name));
if (chosen.length === 0) throw new Error("no proof matches");
const jobs = chosen.flatMap((proof) => [
  () => prove(proof),
  ...proof.faults.map((fault) => () => refute(proof, fault)),
]);
const count = jobs.length;
const work = async (): Promise<void> => {
  for (let job = jobs.shift(); job; job = jobs.shift()) await job();
};
await Promise.all([work(), work()]);
const passed = count - failures.length;
if (chosen.length === PROOFS.length) checkCoverage();

for (const failure of failures) console.error(`FAILED   ${failure}`);
console.log(`${passed} passed, ${failures.length} failed`);
process.exitCode = failures.length > 0 ? 1 : 0;
