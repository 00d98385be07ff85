// Starts an in-process chain with whichever Hardhat the project has.
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Eip1193Provider } from "ethers";
import { messageOf, ZeremError } from "../base/errors.ts";
import { bringInside, importOutside, requireOutside } from "./sandbox.ts";

export interface HardhatNode {
  readonly provider: Eip1193Provider;
  close(): Promise<void>;
}

export interface NodeOptions {
  readonly hardfork?: string;
  /** In ISO 8601. Hardhat would not recognise a Date from a sandbox. */
  readonly initialDate?: string;
}

/** The first release of Hardhat 2 whose chain runs Cancun by default. */
const OLDEST_MINOR = 22;
/** The oldest Node that Hardhat 3 runs under. Under an older one, npm also leaves out its native code. */
const OLDEST_NODE = 22;
const NEEDS = `createMockChain needs Hardhat 2.${OLDEST_MINOR} or later, or Hardhat 3 under Node ${OLDEST_NODE} or later`;

export async function startHardhat(options: NodeOptions): Promise<HardhatNode> {
  try {
    const node = await startInstalled(options);
    return {
      provider: { request: async (request) => bringInside<unknown>(await node.provider.request(request)) },
      close: () => node.close(),
    };
  } catch (cause) {
    throw new ZeremError(`the mock chain did not start: ${messageOf(cause)}`, { cause });
  }
}

function startInstalled(options: NodeOptions): Promise<HardhatNode> {
  // Hardhat wants to be inside some package, and the working directory may be in none. It is given its own.
  const manifest = findManifest();
  const { version } = requireOutside(manifest) as { version: string };
  const [major = 0, minor = 0] = version.split(".").map(Number);
  if (major === 2 && minor >= OLDEST_MINOR) return startHardhat2(manifest, options);
  if (major < 3) throw new Error(`Hardhat ${version} is too old. ${NEEDS}`);
  if (parseInt(process.versions.node) < OLDEST_NODE) {
    throw new Error(`Node ${process.versions.node} is too old for Hardhat ${version}. ${NEEDS}`);
  }
  return startHardhat3(manifest, options);
}

/** The path of Hardhat's package.json, which the first releases of Hardhat 3 do not export. */
function findManifest(): string {
  for (let path = findEntryPoint(); path !== dirname(path); path = dirname(path)) {
    const manifest = join(dirname(path), "package.json");
    if (existsSync(manifest)) return manifest;
  }
  throw new Error("Hardhat has no package.json");
}

function findEntryPoint(): string {
  try {
    return requireOutside.resolve("hardhat");
  } catch (cause) {
    // Node names a path if it has found the package, and a file of it is missing.
    const { code, path } = cause as { code?: string; path?: string };
    if (code !== "MODULE_NOT_FOUND" || path !== undefined) throw cause;
    throw new Error(`Hardhat is not installed. ${NEEDS} (npm install -D hardhat)`, { cause });
  }
}

async function startHardhat3(manifest: string, options: NodeOptions): Promise<HardhatNode> {
  // On Amsterdam new state has gas of its own beyond the cap, but Hardhat's estimates stop at the cap all the same.
  const override = options.hardfork === "amsterdam" ? { ...options, transactionGasCap: false as const } : options;
  const { createHardhatRuntimeEnvironment } = (await importOutside("hardhat/hre")) as typeof import("hardhat/hre");
  const { network } = await createHardhatRuntimeEnvironment({}, {}, manifest);
  // Hardhat 3.4 renamed this function.
  const start = "create" in network ? "create" : "connect";
  return network[start]({ override });
}

/** Hardhat 2 has no public way to start a second chain. These are the two functions that start its own. */
async function startHardhat2(manifest: string, hardhat: NodeOptions): Promise<HardhatNode> {
  const { resolveConfig } = requireOutside("hardhat/internal/core/config/config-resolution") as {
    resolveConfig: (configPath: string, config: object) => object;
  };
  const { createProvider } = requireOutside("hardhat/internal/core/providers/construction") as {
    createProvider: (config: object, network: string) => Promise<Eip1193Provider>;
  };
  const config = resolveConfig(manifest, { networks: { hardhat } });
  return { provider: await createProvider(config, "hardhat"), close: () => Promise.resolve() };
}
