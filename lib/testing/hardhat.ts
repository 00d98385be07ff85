// Starts an in-process chain with whichever Hardhat the project has.
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type { Eip1193Provider } from "ethers";
import { messageOf, ZeremError } from "../base/errors.ts";

export interface HardhatNode {
  readonly provider: Eip1193Provider;
  close(): Promise<void>;
}

export interface NodeOptions {
  readonly hardfork?: string;
  readonly initialDate?: Date;
}

/** The first release of Hardhat 2 whose chain runs Cancun by default. */
const OLDEST_MINOR = 22;

const load = createRequire(import.meta.url);

export async function startHardhat(options: NodeOptions): Promise<HardhatNode> {
  try {
    const { version } = load("hardhat/package.json") as { version: string };
    const [major = 0, minor = 0] = version.split(".").map(Number);
    if (major >= 3) return await startHardhat3(options);
    if (major === 2 && minor >= OLDEST_MINOR) return await startHardhat2(options);
    throw new Error(`Hardhat ${version} is too old`);
  } catch (cause) {
    const isMissing = (cause as { code?: string }).code === "MODULE_NOT_FOUND";
    const reason = isMissing ? messageOf(cause).replace(/ Require stack.*/, "") : messageOf(cause);
    throw new ZeremError(
      `the mock chain did not start: ${reason}. createMockChain needs Hardhat 2.${OLDEST_MINOR} or later, or Hardhat 3 ` +
        "installed and run under Node 22 or later (npm install -D hardhat)",
      { cause },
    );
  }
}

async function startHardhat3(options: NodeOptions): Promise<HardhatNode> {
  // On Amsterdam new state has gas of its own beyond the cap, but Hardhat's estimates stop at the cap all the same.
  const override = options.hardfork === "amsterdam" ? { ...options, transactionGasCap: false as const } : options;
  const { createHardhatRuntimeEnvironment } = await import("hardhat/hre");
  // Hardhat would read all the artifacts of the package for each chain. Only a checkout has any, and no chain needs them.
  const config = { paths: { artifacts: "no-artifacts" } };
  // Hardhat wants to be inside some package, and the working directory may be in none.
  const hardhat = await createHardhatRuntimeEnvironment(config, {}, fileURLToPath(import.meta.url));
  return hardhat.network.create({ override });
}

/** Hardhat 2 has no public way to start a second chain. These are the two functions that start its own. */
async function startHardhat2({ hardfork, initialDate }: NodeOptions): Promise<HardhatNode> {
  const { resolveConfig } = load("hardhat/internal/core/config/config-resolution") as {
    resolveConfig: (configPath: string, config: object) => object;
  };
  const { createProvider } = load("hardhat/internal/core/providers/construction") as {
    createProvider: (config: object, network: string) => Promise<Eip1193Provider>;
  };
  const hardhat = { ...(hardfork && { hardfork }), ...(initialDate && { initialDate: initialDate.toISOString() }) };
  const config = resolveConfig(fileURLToPath(import.meta.url), { networks: { hardhat } });
  return { provider: await createProvider(config, "hardhat"), close: () => Promise.resolve() };
}
