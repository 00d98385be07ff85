import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { expect } from "chai";
import { systemClock } from "../../lib/base/clock.ts";
import { runZerem } from "../../lib/cli/program.ts";
import { testClock } from "./clock.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

const parseLines = (text) =>
  text
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));
const toArguments = (command) =>
  [command]
    .flat(Infinity)
    .flatMap((part) => (typeof part === "string" ? part.split(" ") : String(part.address ?? part)));

/** Starts a program such as `runZerem` in this process. Strings in `command` are split at spaces. */
export function startCommand(program, command, env = {}, interactive = false, clock = systemClock) {
  const controller = new AbortController();
  const run = { out: "", err: "", lines: () => parseLines(run.out), json: () => JSON.parse(run.out) };
  const io = {
    out: (text) => (run.out += text),
    err: (text) => (run.err += text),
    flush: async () => {},
    interactive,
    clock,
    env,
    onInterrupt: () => controller.signal,
  };
  const done = program(toArguments(command), io).then((code) => Object.assign(run, { code }));
  return Object.assign(run, { done, stop: () => (controller.abort(), done) });
}

export const startZerem = (...args) => startCommand(runZerem, ...args);

export const zerem = (...args) => startZerem(...args).done;

/** As `zerem`, with pauses and deadlines a tenth as long. */
export const zeremFast = (command, env = {}) => zerem(command, env, false, testClock(10));

/** Runs commands on a system's anvil with a named account's key, or as "nobody". `ok` also checks that one succeeds. */
export function useCommands(system) {
  const as = (who, ...command) =>
    zeremFast(command, {
      ZEREM_RPC_URL: system.chain.url,
      ZEREM_ADDRESS: system.zerem.address,
      ZEREM_PRIVATE_KEY: who === "nobody" ? undefined : system.chain.keyOf(who),
    });
  const ok = async (...args) => {
    const run = await as(...args);
    expect(run.code, run.err).to.equal(0);
    return run;
  };
  return { as, ok };
}

/** Starts a script of the project in a process of its own. */
export function startScript(script, command = [], env = {}) {
  const child = spawn(process.execPath, [join(ROOT, script), ...toArguments(command)], {
    cwd: ROOT,
    // The tests' servers are on loopback, where a proxy of this machine cannot reach them.
    env: { ...process.env, no_proxy: "*", ...env },
  });
  const run = { out: "", err: "", lines: () => parseLines(run.out) };
  child.stdout.on("data", (data) => (run.out += data));
  child.stderr.on("data", (data) => (run.err += data));
  const done = once(child, "close").then(([code]) => Object.assign(run, { code }));
  return Object.assign(run, { done, stop: (signal = "SIGTERM") => (child.kill(signal), done) });
}

/** Gives each test an empty folder. Returns a function that names a file in it, and writes it if given content. */
export function useFolder() {
  let folder;
  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), "zerem-test-"))));
  afterEach(() => rmSync(folder, { recursive: true, force: true }));
  return (name, content = undefined) => {
    if (content !== undefined) writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
}

/** Waits for a condition. The limit only keeps a failing test from hanging. */
export async function until(condition) {
  for (const deadline = Date.now() + 40_000; !(await condition()); await sleep(20)) {
    if (Date.now() > deadline) throw new Error(`still not true: ${condition}`);
  }
}
