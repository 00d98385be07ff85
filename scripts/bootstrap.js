// Makes sure that the locked dependencies are installed, then runs the script named on the command line, if any.
// It must work before anything is installed and on Node 20, so it is plain JavaScript and imports no package.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const modules = join(root, "node_modules");
const localBin = join(modules, ".bin");

/** @returns {boolean} Whether every locked package is there in its version, with Hardhat's native EVM and a Node. */
function isInstalled() {
  /** @type {{ packages: Record<string, { version: string, optional?: boolean }> }} */
  const lock = JSON.parse(readFileSync(join(root, "package-lock.json"), "utf8"));
  const complete = Object.entries(lock.packages).every(([path, { version, optional }]) => {
    if (path === "" || optional) return true;
    const manifest = join(root, path, "package.json");
    return existsSync(manifest) && JSON.parse(readFileSync(manifest, "utf8")).version === version;
  });
  return (
    complete &&
    existsSync(join(localBin, "node")) &&
    readdirSync(join(modules, "@nomicfoundation")).some((name) => name.startsWith(`edr-${process.platform}`))
  );
}

/**
 * @param {string} command
 * @param {NodeJS.ProcessEnv} env
 * @returns {void}
 */
function run(command, env) {
  // Output goes to standard error, which leaves standard output to whatever runs next, such as `npm pack --json`.
  const { status } = spawnSync(command, { cwd: root, env, shell: true, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

/** @returns {void} */
function install() {
  // An outer npm, as when installing from a git URL, passes down settings that are not meant for this install.
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^npm_config_(global|location|prefix|local_prefix|omit|dry_run|json|call|package)$/i.test(name),
  );
  const env = { ...Object.fromEntries(inherited), ZEREM_INSTALLING: "1" };
  rmSync(modules, { recursive: true, force: true });

  // Under a Node older than 22.18, npm silently leaves out native packages that the toolchain needs.
  const host = spawnSync("node -p process.versions.node", { env, shell: true, encoding: "utf8" }).stdout;
  const [major = 0, minor = 0] = host.split(".").map(Number);
  const ci = "npm ci --include=dev --include=optional --no-audit --no-fund --loglevel=error";
  console.error("Installing dependencies...");
  run(major > 22 || (major === 22 && minor >= 18) ? ci : `npx --yes -p node@24 -c "${ci}"`, env);
}

// The install above runs the `prepare` script, which comes back here.
if (!process.env.ZEREM_INSTALLING) {
  if (!isInstalled()) install();
  const script = process.argv[2];
  if (script) run(`node ${script}`, { ...process.env, PATH: localBin + delimiter + process.env.PATH });
}
