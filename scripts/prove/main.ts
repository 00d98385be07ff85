// `npm run prove [-- PATTERN]`: proves each function in proofs/, checks the prover against the EVM, and then checks
// that it refutes the planted faults.
import { Worker } from "node:worker_threads";
import { findUncovered, readCore } from "./coverage.ts";
import { compareWithEvm } from "./evm.ts";
import { execute } from "./executor.ts";
import { FAULTS, plant, type Fault } from "./faults.ts";
import { Program } from "./program.ts";
import { listProofs, readProofSources, type Proof } from "./proofs.ts";
import { Refutation, type Samples } from "./samples.ts";
import { installSolver } from "./solver.ts";
import type { Trace } from "./trace.ts";
import { coverPaths, proveClaims, reachAssertions, sample, Unsettled } from "./verify.ts";

const DEADLINE_SEC = 570;
const JOBS_AT_ONCE = 2;

const pattern = new RegExp(process.argv[2] ?? "");
const shipped = new Program(readProofSources());
const started = new Map<string, Started>();
const covered = new Set<string>();
const tally = { passed: 0, failed: 0 };

interface Started {
  readonly proof: Proof;
  readonly trace: Trace;
  readonly samples: Samples;
}

/** `run` says what passed, or nothing if that is only a part of a later job. */
type Job = readonly [name: string, run: () => Promise<string | undefined>];

/** This is quick, and finds most faults. So it is done for each proof before the solver gets any claim. */
async function start(proof: Proof): Promise<undefined> {
  const trace = execute(shipped, proof);
  started.set(proof.name, { proof, trace, samples: await sample(trace, proof.definition, []) });
}

async function prove({ proof, trace, samples }: Started): Promise<string> {
  await proveClaims(trace, samples);
  await reachAssertions(trace, proof.definition, samples);
  for (const call of proof.coversPaths ? trace.calls : []) {
    await coverPaths(trace, call, samples);
    if (!proof.seals.includes(shipped.nameOf(call.definition))) covered.add(shipped.signatureOf(call.definition));
  }

  const forks = [...samples.paths].filter(([{ branches }]) => branches.length > 0);
  const pathCount = forks.reduce((count, [, paths]) => count + paths.size, 0);
  return `claims ${trace.claims.length}, paths ${Math.max(pathCount, 1)}, inputs ${samples.kept.length}`;
}

async function checkOnEvm(): Promise<string> {
  const sampled = [...started.values()].map(({ trace, samples }) => ({ trace, samples: samples.kept }));
  return `agrees on ${await compareWithEvm(shipped, sampled)} calls`;
}

async function refute(fault: Fault): Promise<string> {
  const program = plant(shipped, fault);
  const proof = listProofs(program).find(({ name }) => name === fault.proof);
  if (!proof) throw new Error(`proofs/ has no ${fault.proof}`);
  try {
    const trace = execute(program, proof);
    await proveClaims(trace, await sample(trace, proof.definition, started.get(proof.name)?.samples.kept ?? []));
  } catch (error) {
    if (error instanceof Refutation) return `refuted at ${program.quote(error.claim.node)}`;
    throw error;
  }
  throw new Error(`${fault.proof} did not refute it`);
}

function checkCoverage(): Promise<string> {
  const uncovered = findUncovered(readCore(), covered);
  if (uncovered.length > 0) throw new Error(uncovered.join("\n"));
  return Promise.resolve("a proof calls each, but for those that call other contracts");
}

function describe(error: unknown): string {
  if (error instanceof Unsettled) return `${shipped.quote(error.node)}: ${error.message}`;
  if (!(error instanceof Refutation)) return error instanceof Error ? error.message : String(error);
  const values = [...error.inputs].filter(([, value]) => value !== 0n).map(([name, value]) => `${name} = ${value}`);
  return `${shipped.quote(error.claim.node)}: it is false that ${error.message}\n  with ${[...values, "all else 0"].join(", ")}`;
}

/** After a failure no job is started, so that faulty libraries take no longer than sound ones. */
async function runAll(jobs: Job[]): Promise<void> {
  const work = async (): Promise<void> => {
    for (let job = jobs.shift(); job && tally.failed === 0; job = jobs.shift()) {
      const [name, run] = job;
      try {
        const result = await run();
        if (result === undefined) continue;
        console.log(`ok     ${process.uptime().toFixed(0).padStart(3)}s ${name}: ${result}`);
        tally.passed++;
      } catch (error) {
        console.error(`FAILED ${name}: ${describe(error)}`);
        tally.failed++;
      }
    }
  };
  await Promise.all(Array.from({ length: JOBS_AT_ONCE }, work));
}

installSolver();
new Worker(new URL("watchdog.ts", import.meta.url), { workerData: DEADLINE_SEC }).unref();
const proofs = listProofs(shipped);
const chosen = proofs.filter(({ name }) => pattern.test(name));
if (chosen.length === 0) throw new Error("no proof matches");

console.log(`Running ${chosen.length} proofs on symbols, and trying their claims on seeded inputs...`);
await runAll(chosen.map((proof) => [proof.name, () => start(proof)]));
await runAll([...started].map(([name, run]) => [name, () => prove(run)]));
await runAll([["the EVM", checkOnEvm]]);
if (chosen.length === proofs.length) await runAll([["the functions that the core calls", checkCoverage]]);
const faults = FAULTS.filter(({ proof }) => pattern.test(proof));
await runAll(faults.map((fault) => [`planted fault, ${fault.what}`, () => refute(fault)]));

console.log(`${tally.passed} passed, ${tally.failed} failed`);
process.exitCode = tally.failed > 0 ? 1 : 0;
