import { getCreateAddress, type ContractRunner, type Provider, type Signer } from "ethers";
import type { Hex } from "../../base/hex.ts";
import { toUint } from "../../base/integers.ts";
import { zeremAbi, zeremBytecode } from "../../generated/zerem.ts";
import { providerOf, readNonce } from "../../rpc/chain.ts";
import { deploy } from "../../rpc/contract.ts";
import { checkSendOptions, type SendOptions } from "../../rpc/send.ts";
import { createClient, type ZeremClient } from "../client.ts";
import { explained } from "../revert.ts";
import { NEWEST_VERSION } from "../versions.ts";
import { checkChain } from "./chain-check.ts";
import { ConfigReader, lookUpOnChain } from "./reader.ts";
import { findHazards, findMoveHazards } from "./setup-hazards.ts";
import type { Setup, Sharing, ZeremConfig } from "./types.ts";
import { findWarnings } from "./warnings.ts";

export interface CheckedConfig<H extends string = string> {
  /** The constructor's argument. */
  readonly setup: Setup<H>;
  /** What the owner must pass to `shareBudget` after deployment. Undefined if the configuration shares no budget. */
  readonly sharedBudget: Sharing<H> | undefined;
  /** Settings that are allowed but risky, and then the hazards of the design that this configuration meets. */
  readonly warnings: readonly string[];
}

export interface DeployOptions<H extends string = string> extends SendOptions<H> {
  /**
   * Called for each risky setting before anything is sent; throw to stop. It does not get the design's hazards, which
   * a sound configuration may have too. Without it, both are printed to the console.
   */
  onWarning?: (warning: string) => void;
}

/**
 * Checks a configuration, and that the chain can run Zerem. Sends nothing. Throws a `ZeremConfigError` with every
 * problem of the configuration.
 */
export async function checkConfig(runner: ContractRunner, config: ZeremConfig): Promise<CheckedConfig<Hex>> {
  const { setup, sharedBudget, warnings, hazards } = await inspect(providerOf(runner), config);
  return { setup, sharedBudget, warnings: [...warnings, ...hazards] } as CheckedConfig<Hex>;
}

/** Keeps the weak settings, which a careful configuration avoids, apart from the hazards that it may have to accept. */
async function inspect(provider: Provider, config: ZeremConfig): Promise<CheckedConfig & { hazards: string[] }> {
  const reader = new ConfigReader(lookUpOnChain(provider));
  const { setup, sharedBudget } = reader.finish(await reader.deployment(config));
  await checkChain(provider);
  const warnings = await findWarnings(setup, sharedBudget, provider);
  const hazards = [...(await findHazards(setup, sharedBudget, provider)), ...(await findMoveHazards(setup, provider))];
  return { setup, sharedBudget, warnings, hazards };
}

/** Checks a configuration, deploys it and waits until it is mined. A shared budget is left for the owner to set. */
export async function deployZerem(
  signer: Signer,
  config: ZeremConfig,
  options: DeployOptions<Hex> = {},
): Promise<ZeremClient> {
  checkSendOptions(options);
  const { setup, warnings, hazards } = await inspect(providerOf(signer), config);
  const { onWarning } = options;
  if (onWarning) for (const warning of warnings) onWarning(warning);
  else for (const warning of [...warnings, ...hazards]) console.warn(`zerem: ${warning}`);

  const contract = await explained(() => deploy(signer, { abi: zeremAbi, bytecode: zeremBytecode }, [setup], options));
  return createClient(contract, NEWEST_VERSION, options);
}

/** The address that Zerem will get if `signer` deploys it after sending `transactionsBefore` other transactions. */
export async function predictZeremAddress(signer: Signer, transactionsBefore: number = 0): Promise<Hex> {
  const from = await signer.getAddress();
  const nonce =
    BigInt(await readNonce(providerOf(signer), from, "pending")) + toUint("transactionsBefore", transactionsBefore);
  return getCreateAddress({ from, nonce }) as Hex;
}
