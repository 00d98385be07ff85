import { getCreateAddress, type ContractRunner, type Signer } from "ethers";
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
import type { Setup, Sharing, ZeremConfig } from "./types.ts";
import { findWarnings } from "./warnings.ts";

export interface CheckedConfig {
  /** The constructor's argument. */
  readonly setup: Setup;
  /** What the owner must pass to `shareBudget` after deployment. Undefined if the configuration shares no budget. */
  readonly sharedBudget: Sharing | undefined;
  /** Settings that are allowed but risky. */
  readonly warnings: readonly string[];
}

export interface DeployOptions extends SendOptions {
  /** Called for each risky setting before anything is sent; throw to stop. Prints to the console by default. */
  onWarning?: (warning: string) => void;
}

/**
 * Checks a configuration, and that the chain can run Zerem. Sends nothing. Throws a `ZeremConfigError` with every
 * problem of the configuration.
 */
export async function checkConfig(runner: ContractRunner, config: ZeremConfig): Promise<CheckedConfig> {
  const provider = providerOf(runner);
  const reader = new ConfigReader(lookUpOnChain(provider));
  const { setup, sharedBudget } = reader.finish(await reader.deployment(config));
  await checkChain(provider);
  return { setup, sharedBudget, warnings: await findWarnings(setup, sharedBudget, provider) };
}

/** Checks a configuration, deploys it and waits until it is mined. A shared budget is left for the owner to set. */
export async function deployZerem(
  signer: Signer,
  config: ZeremConfig,
  options: DeployOptions = {},
): Promise<ZeremClient> {
  const { onWarning = (warning) => console.warn(`zerem: ${warning}`) } = options;
  checkSendOptions(options);
  const { setup, warnings } = await checkConfig(signer, config);
  for (const warning of warnings) onWarning(warning);

  const contract = await explained(() => deploy(signer, { abi: zeremAbi, bytecode: zeremBytecode }, [setup], options));
  return createClient(contract, NEWEST_VERSION, options);
}

/** The address that Zerem will get if `signer` deploys it after sending `transactionsBefore` other transactions. */
export async function predictZeremAddress(signer: Signer, transactionsBefore: number = 0): Promise<string> {
  const from = await signer.getAddress();
  const nonce =
    BigInt(await readNonce(providerOf(signer), from, "pending")) + toUint("transactionsBefore", transactionsBefore);
  return getCreateAddress({ from, nonce });
}
