// `npm test`: runs the Solidity tests beside mocha's, and fails if either does. Any arguments go to mocha.
// With ZEREM_COVERAGE=1 it also fails if the tests of lib/ reach under 95% of its lines.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { globSync, rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { matchesGlob, resolve } from "node:path";
import { PassThrough } from "node:stream";

/** The slowest files start first, so that none is left to run alone at the end. The first pattern that matches counts. */
const ORDER = [
  "test/compilers.test.ts",
  "test/examples/scripts.test.ts",
  "test/testing/check*.test.ts",
  "test/{keeper,rpc,verify}/*.test.ts",
  "test/*.test.ts",
  "test/{cli,client}/*.test.ts",
  "test/**/*.test.ts",
];
/** These have scripts of their own. */
const APART = ["test/{consumer,browser,frameworks,service}/**"];
/** Only these count towards the coverage of lib/. */
const TESTS_OF_LIB = "test/{base,math,pure,rpc,client,verify,testing,backtest,keeper,cli}/**/*.test.ts";
/** Tests also wait for nodes and timers, so there are more jobs than cores. Each has a chain in its memory. */
const JOBS = Math.min(availableParallelism() + 2, 8);
/** With every core in use, collecting garbage on several threads gains nothing. Collecting less often does. */
const V8_FLAGS = ["single-threaded-gc", "min-semi-space-size=32", "max-semi-space-size=64"];
const PARALLEL = ["--parallel", "--jobs", String(JOBS), ...V8_FLAGS.flatMap((flag) => ["--node-option", flag])];
const HELD_OUTPUT_BYTES = 2 ** 24;

// Every process of the run loads the same packages, and compiles them only once with this.
const CACHING = { NODE_COMPILE_CACHE: resolve("cache/node") };
// Each process leaves a file in this folder. Code from the compile cache has no counters, and would be measured wrongly.
const MEASURING = { NODE_V8_COVERAGE: resolve("coverage/lib/tmp"), NODE_DISABLE_COMPILE_CACHE: "1" };
const REPORT = [
  ...["report", "--all", "--include", "lib/**/*.ts", "--exclude", "lib/generated/**", "--reporter", "text"],
  ...["--temp-directory", MEASURING.NODE_V8_COVERAGE, "--check-coverage", "--lines", "95"],
];

interface Running {
  /** What it prints is held here until that is read. */
  readonly output: PassThrough;
  readonly passed: Promise<boolean>;
}

function start(tool: string, args: readonly string[], env: NodeJS.ProcessEnv): Running {
  const child = spawn(tool, args, { env: { ...env, ...process.env }, stdio: ["ignore", "pipe", "inherit"] });
  const output = child.stdout.pipe(new PassThrough({ highWaterMark: HELD_OUTPUT_BYTES }));
  return { output, passed: once(child, "close").then(([code]) => code === 0) };
}

function startMocha(files: readonly string[], env: NodeJS.ProcessEnv): Running {
  const color = process.stdout.isTTY ? ["--color"] : [];
  return start("mocha", [...PARALLEL, ...color, ...process.argv.slice(2), ...files], env);
}

const failed: string[] = [];

async function finish(name: string, { output, passed }: Running): Promise<void> {
  for await (const chunk of output) process.stdout.write(chunk as Buffer);
  if (!(await passed)) failed.push(name);
}

const isMeasuring = process.env.ZEREM_COVERAGE === "1";
const files = [...new Set(ORDER.flatMap((pattern) => globSync(pattern, { exclude: APART }).sort()))];
const measured = isMeasuring ? files.filter((file) => matchesGlob(file, TESTS_OF_LIB)) : [];
const unmeasured = files.filter((file) => !measured.includes(file));

const solidity = start("hardhat", ["test", "solidity"], CACHING);
const mocha = startMocha(unmeasured, CACHING);
await finish("the Solidity tests", solidity);
await finish(isMeasuring ? "the first run of mocha" : "mocha's tests", mocha);

if (isMeasuring) {
  rmSync(MEASURING.NODE_V8_COVERAGE, { recursive: true, force: true });
  await finish("the tests of lib/", startMocha(measured, MEASURING));
  // The table would bury a test that failed.
  if (failed.length === 0) await finish("the coverage of lib/", start("c8", REPORT, CACHING));
}

if (failed.length > 0) {
  console.log(`Failed: ${failed.join(", ")}.`);
  process.exitCode = 1;
}
