// `npm run test:frameworks`: installs the frameworks, and runs the tests of test/frameworks.
// Arguments name the folders to run, such as `layerzero`.
import { execFileSync, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, globSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename, dirname, join } from "node:path";
import { text } from "node:stream/consumers";

const FOLDER = "test/frameworks/packages";
const MODULES = join(FOLDER, "node_modules");
const STAMP = join(MODULES, ".installed.sha256");
const MOST_JOBS = 4;
/** A suite compiles its contracts before its first test, which takes most of its time. */
const TIMEOUT_MS = 600_000;

interface Pinned {
  version: string;
  integrity: string;
}

/** Runs npm in the folder, without the settings that the outer npm passes down about its own project. */
function npm(...args: string[]): string {
  const inherited = Object.entries(process.env).filter(([name]) => !/^npm_config_(local_)?prefix$/i.test(name));
  return execFileSync("npm", [...args, "--loglevel=error"], {
    cwd: FOLDER,
    env: Object.fromEntries(inherited),
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
  });
}

/** Installs a package without its dependencies. Chainlink's include hundreds of tools and a git repository. */
function unpack(name: string, { version, integrity }: Pinned): void {
  const target = join(MODULES, name);
  mkdirSync(target, { recursive: true });
  const tarball = join(MODULES, npm("pack", `${name}@${version}`, "--pack-destination=node_modules").trim());
  const found = `sha512-${createHash("sha512").update(readFileSync(tarball)).digest("base64")}`;
  if (found !== integrity) throw new Error(`${name}@${version} has the hash ${found}, and not ${integrity}`);
  execFileSync("tar", ["-xzf", tarball, "-C", target, "--strip-components=1"]);
  rmSync(tarball);
}

function install(): void {
  const lock = readFileSync(join(FOLDER, "package-lock.json"), "utf8");
  const unpacked = readFileSync(join(FOLDER, "unpacked.json"), "utf8");
  const wanted = createHash("sha256").update(lock).update(unpacked).digest("hex");
  if (existsSync(STAMP) && readFileSync(STAMP, "utf8") === wanted) return;

  console.error("Installing the frameworks...");
  npm("ci", "--include=dev", "--no-audit", "--no-fund");
  for (const [name, pinned] of Object.entries(JSON.parse(unpacked) as Record<string, Pinned>)) unpack(name, pinned);
  writeFileSync(STAMP, wanted);
}

/** The files of one folder share their compilations, and so one process. Its output is printed in one piece. */
async function runMocha(tests: string[]): Promise<void> {
  const args = ["--exit", "--timeout", String(TIMEOUT_MS), ...(process.stdout.isTTY ? ["--color"] : []), ...tests];
  const child = spawn("mocha", args, { stdio: ["ignore", "pipe", "inherit"] });
  const [output] = await Promise.all([text(child.stdout), once(child, "close")]);
  process.stdout.write(output);
  if (child.exitCode !== 0) process.exitCode = 1;
}

const folderOf = (file: string): string => basename(dirname(file));

const files = globSync("test/frameworks/*/*.test.ts").sort();
const known = [...new Set(files.map(folderOf))];
const chosen = process.argv.length > 2 ? process.argv.slice(2) : known;
const unknown = chosen.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`There are no tests of "${unknown}". Choose from: ${known.join(", ")}.`);
  process.exit(2);
}

install();
// Each worker takes the next folder from the one iterator.
const waiting = chosen.values();
await Promise.all(
  Array.from({ length: Math.min(availableParallelism(), MOST_JOBS) }, async () => {
    for (const name of waiting) await runMocha(files.filter((file) => folderOf(file) === name));
  }),
);
