import { ZeremInputError } from "../../base/errors.ts";
import type { Hex } from "../../base/hex.ts";
import { readHead, signerOf } from "../../rpc/chain.ts";
import { checkSendOptions, send, type SendOptions } from "../../rpc/send.ts";
import type { Call } from "../actions/types.ts";
import { deploymentOf, type ZeremClient } from "../client.ts";
import type { DeployOptions } from "../config/deploy.ts";
import { lookUpOnChain } from "../config/reader.ts";
import type { Deployment } from "../deployment.ts";
import { TokenCache } from "../describe.ts";
import { readSettings } from "../reading/state.ts";
import { explained } from "../revert.ts";
import { ReleaserReader, type ReleaserConfig } from "./config.ts";
import { creationOf, findReleasers, type ReleaserSetup } from "./read.ts";
import { enableCall, readRoleHolders, type RoleHolder } from "./safes.ts";
import { describeNonSafes, describeStolenQuorum, findSetupWarnings } from "./warnings.ts";

export interface CheckedReleaser {
  readonly setup: ReleaserSetup;
  /** The two Safes. */
  readonly holders: readonly RoleHolder[];
  readonly warnings: readonly string[];
  /** What a stolen quorum gets. */
  readonly hazard: string;
}

export interface DeployedReleaser<H extends string = string> {
  readonly address: H;
  readonly blockNumber: number;
  /** What the owner's Safe and the resolver's must each call, on itself, before anything is released. */
  readonly enableCalls: readonly Call<H>[];
}

/** Checks a releaser's configuration, and that the owner and the resolver are Safes. Sends nothing. */
export async function checkReleaser(deployment: Deployment, config: ReleaserConfig): Promise<CheckedReleaser> {
  const { contract, provider } = deployment;
  const reader = new ReleaserReader(lookUpOnChain(provider));
  const setup = reader.finish(await reader.releaser(config, contract.address));

  const { blockTag } = await readHead(provider);
  const holders = await readRoleHolders(deployment, blockTag);
  const problem = describeNonSafes(holders);
  if (problem) throw new ZeremInputError(problem);

  const releasers = await findReleasers(deployment, blockTag);
  const warnings = findSetupWarnings(setup, (await readSettings(deployment)).policies, releasers);
  return { setup, holders, warnings, hazard: await describeStolenQuorum(setup, new TokenCache(provider)) };
}

/** Reads nothing once it is mined, so that no fault of the node can lose the address. */
export async function sendReleaser(
  { contract }: Deployment,
  { setup, holders }: CheckedReleaser,
  options: SendOptions,
): Promise<DeployedReleaser<Hex>> {
  const request = { to: undefined, data: creationOf(setup) };
  const { receipt } = await explained(() => send(signerOf(contract.runner), request, options));
  const address = receipt.contractAddress as Hex;
  const enableCalls = holders.map((holder) => enableCall(holder.address, address));
  return { address, blockNumber: receipt.blockNumber, enableCalls };
}

/** Checks a releaser's configuration, deploys it with the client's signer, and waits until it is mined. */
export async function deployReleaser(
  zerem: Pick<ZeremClient, "contract" | "version">,
  config: ReleaserConfig,
  options: DeployOptions<Hex> = {},
): Promise<DeployedReleaser<Hex>> {
  checkSendOptions(options);
  const deployment = deploymentOf(zerem);
  const checked = await checkReleaser(deployment, config);
  const { onWarning } = options;
  if (onWarning) for (const warning of checked.warnings) onWarning(warning);
  else for (const warning of [...checked.warnings, checked.hazard]) console.warn(`zerem: ${warning}`);

  return sendReleaser(deployment, checked, options);
}
