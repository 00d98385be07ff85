// `npm test`: runs the Solidity tests beside mocha's, and fails if either does. Any arguments go to mocha.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { globSync } from "node:fs";
import { availableParallelism } from "node:os";
import { resolve } from "node:path";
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
const APART = ["test/{consumer,browser,frameworks}/**"];
/** Tests also wait for nodes and timers, so there are more jobs than cores. Each has a chain in its memory. */
const JOBS = Math.min(availableParallelism() + 2, 8);
/** With every core in use, collecting garbage on several threads gains nothing. Collecting less often does. */
const V8_FLAGS = ["single-threaded-gc", "min-semi-space-size=32", "max-semi-space-size=64"];
const PARALLEL = ["--parallel", "--jobs", String(JOBS), ...V8_FLAGS.flatMap((flag) => ["--node-option", flag])];
const HELD_OUTPUT_BYTES = 2 ** 24;

// Every process of the run loads the same packages, and compiles them only once with this.
const env = { NODE_COMPILE_CACHE: resolve("cache/node"), ...process.env };

/** Starts a tool. What it prints is held in `output` until that is read. */
function start(tool: string, args: readonly string[]): { output: PassThrough; passed: Promise<boolean> } {
  const child = spawn(tool, args, { env, stdio: ["ignore", "pipe", "inherit"] });
  const output = child.stdout.pipe(new PassThrough({ highWaterMark: HELD_OUTPUT_BYTES }));
  return { output, passed: once(child, "close").then(([code]) => code === 0) };
}

const files = new Set(ORDER.flatMap((pattern) => globSync(pattern, { exclude: APART }).sort()));
const color = process.stdout.isTTY ? ["--color"] : [];
const suites = [
  start("hardhat", ["test", "solidity"]),
  start("mocha", [...PARALLEL, ...color, ...process.argv.slice(2), ...files]),
];

for (const { output, passed } of suites) {
  for await (const chunk of output) process.stdout.write(chunk as Buffer);
  if (!(await passed)) process.exitCode = 1;
}
