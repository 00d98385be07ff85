import { exec } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { promisify } from "node:util";
import { ROOT } from "../support/cli.ts";
import { blocksOf } from "../support/markdown.ts";

const workspace = mkdtempSync(join(tmpdir(), "zerem-consumer-"));
process.once("exit", () => rmSync(workspace, { recursive: true, force: true }));

// Nothing of this checkout may leak in: no tool on the PATH, and no setting of the npm that started the tests.
const hostPath = process.env.PATH.split(delimiter)
  .filter((folder) => !folder.includes("node_modules"))
  .join(delimiter);
const cleanEnv = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name)),
);
mkdirSync(join(workspace, "bin"));
symlinkSync(process.execPath, join(workspace, "bin/node"));

/** For `run`: the machine's own Node, which may be too old for Hardhat, in place of the project's. */
export const HOST_NODE = { PATH: hostPath };

async function shell(command, cwd, env = {}) {
  const options = {
    cwd,
    env: { ...cleanEnv, PATH: join(workspace, "bin") + delimiter + hostPath, NO_COLOR: "1", ...env },
  };
  const { stdout } = await promisify(exec)(command, options).catch((error) => {
    throw new Error(`${command} failed:\n${error.stdout}${error.stderr}`);
  });
  return stdout;
}

let packing;

/** The package, as `npm pack` makes it. Test files pack side by side, so the build must be current before they start. */
export function tarball() {
  packing ??= shell(`npm pack --json --pack-destination "${workspace}"`, ROOT).then((out) => {
    const { filename, files } = Object.values(JSON.parse(out))[0];
    return { path: join(workspace, filename), files: files.map(({ path }) => path) };
  });
  return packing;
}

/** An empty folder outside the checkout. */
export function project(name) {
  const folder = join(workspace, name);
  mkdirSync(folder);
  return {
    folder,
    run: (command, env) => shell(command, folder, env),
    write(path, content) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), content, { mode: content.startsWith("#!") ? 0o755 : 0o644 });
    },
  };
}

export const USES_A_MOCK = `// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;
import {FeeToken} from "zerem/mocks/tokens/FeeToken.sol";
contract MyToken is FeeToken("MINE", 6) {}
`;

/** Deploys, routes, locks and unlocks on the mock chain. */
export const STORY = blocksOf("docs/testing.md")[0].code;
export const STORY_OUTPUT = "waiting\n2000000000n\n";

/** A file of the integration guide. */
export const guideFile = (name) => blocksOf("docs/integration.md").find(({ file }) => file === name).code;

let compilers;

/** The folder of a compiler from npm. Projects would otherwise download theirs. */
export async function solcFolder(version) {
  compilers ??= project("compilers");
  const folder = join(compilers.folder, "node_modules", `solc-${version}`);
  if (!existsSync(folder)) {
    await compilers.run(`npm install --prefix . solc-${version}@npm:solc@${version}`);
  }
  return folder;
}
