import { concat, type Provider } from "ethers";
import type { Hex, HexList } from "../../base/hex.ts";
import { releaserAbi, releaserBytecode } from "../../generated/releaser.ts";
import type { EarlyRelease } from "../../pure/early-release.ts";
import { readReleases } from "../../pure/reading/releases.ts";
import { readHead, type Head } from "../../rpc/chain.ts";
import { attach, interfaceOf, type TypedContract } from "../../rpc/contract.ts";
import { NodeError } from "../../rpc/faults.ts";
import { parseAddress, type AddressInput } from "../address.ts";
import { deploymentOf, ZeremConnectError, type ZeremClient } from "../client.ts";
import type { Deployment } from "../deployment.ts";
import { unlessForeign } from "../reading/foreign.ts";
import type { Lock } from "../reading/locks.ts";
import { sourceOf } from "../reading/source.ts";
import { readRoleHolders, type RoleHolder } from "./safes.ts";

export type ReleaserContract = TypedContract<typeof releaserAbi>;

/** What a releaser was deployed with, which never changes. */
export interface ReleaserSetup<H extends string = string> {
  readonly zerem: H;
  readonly verifiers: HexList<H>;
  readonly quorum: bigint;
  readonly waitSec: bigint;
  readonly windowSec: bigint;
  /** What the one budget is worth in each token. */
  readonly budgets: readonly { readonly token: H; readonly amount: bigint }[];
}

/** A releaser at one block. */
export interface Releaser<H extends string = string> extends ReleaserSetup<H> {
  readonly address: H;
  /** Whether its code is the package's. If not, it was compiled otherwise, or only answers as a releaser does. */
  readonly hasKnownCode: boolean;
  /** Whether the owner and the resolver are both Safes that have it enabled. Only then can it release. */
  readonly enabled: boolean;
  readonly enabledByOwner: boolean;
  readonly enabledByResolver: boolean;
  /** `available` is the largest lock of that token that fits the budget now. */
  readonly budgets: readonly { readonly token: H; readonly amount: bigint; readonly available: bigint }[];
}

/** Reads the releaser at `address`. Throws a `ZeremConnectError` unless it is one, for this deployment. */
export async function readReleaser(
  zerem: Pick<ZeremClient, "contract" | "version">,
  address: AddressInput,
): Promise<Releaser<Hex>> {
  const deployment = deploymentOf(zerem);
  const { blockTag } = await readHead(deployment.provider);
  const contract = await connectReleaser(deployment, address, blockTag);
  return readReleaserAt(deployment, contract, await readRoleHolders(deployment, blockTag), blockTag);
}

/** The contract at `address`, with the deployment's signer, after the checks of `readReleaser`. */
export async function connectReleaser(
  deployment: Deployment,
  address: AddressInput,
  blockTag: number,
): Promise<ReleaserContract> {
  const contract = attach(releaserAbi, parseAddress(address, "the releaser"), deployment.contract.runner);
  const claim = await unlessForeign(readSetup(contract, blockTag));
  if (!claim)
    throw new ZeremConnectError(`there is no releaser at ${contract.address}; check the address and the network`);
  if (claim.zerem !== deployment.contract.address) {
    throw new ZeremConnectError(
      `the releaser at ${contract.address} is for the Zerem at ${claim.zerem}, and not for ${deployment.contract.address}`,
    );
  }
  return contract;
}

/** The releasers that either Safe has enabled. A fault of the node is thrown, and never taken for "none". */
export async function findReleasers(deployment: Deployment, blockTag: number): Promise<Releaser[]> {
  const holders = await readRoleHolders(deployment, blockTag);
  const releasers: Releaser[] = [];
  for (const address of new Set(holders.flatMap(({ modules = [] }) => modules))) {
    if (!(await isReleaser(deployment, address, blockTag))) continue;
    const contract = attach(releaserAbi, address, deployment.provider);
    releasers.push(await readReleaserAt(deployment, contract, holders, blockTag));
  }
  return releasers;
}

/** Whether a module answers as a releaser of this deployment does. */
export async function isReleaser(
  { contract, provider }: Deployment,
  module: string,
  blockTag: number,
): Promise<boolean> {
  const claim = await unlessForeign(readSetup(attach(releaserAbi, module, provider), blockTag));
  return claim?.zerem === contract.address;
}

/** For a contract that `connectReleaser` has checked. */
export async function readReleaserAt(
  { provider }: Deployment,
  contract: ReleaserContract,
  holders: readonly RoleHolder[],
  blockTag: number,
): Promise<Releaser<Hex>> {
  const setup = await readSetup(contract, blockTag);
  const budgets = await Promise.all(
    setup.budgets.map(async (each) => ({ ...each, available: await contract.available(each.token, { blockTag }) })),
  );
  const { address } = contract;
  const [enabledByOwner = false, enabledByResolver = false] = holders.map(({ modules }) => modules?.includes(address));
  const enabled = enabledByOwner && enabledByResolver;
  const hasKnownCode = await hasReleaserCode(provider, address, setup, blockTag);
  return { address, hasKnownCode, enabled, enabledByOwner, enabledByResolver, ...setup, budgets };
}

/** The soonest early release of each of these locks that will have one, by lock id. */
export function readEarlyReleases(
  deployment: Deployment,
  locks: readonly Lock[],
  { blockTag, time }: Head,
): Promise<Map<bigint, EarlyRelease>> {
  return readReleases({ ...sourceOf(deployment), blockTag }, locks, time);
}

/** The same for locks that are held, as it would be if they were let go. Vouchers outlast a halt and a freeze. */
export function readReleasesOnceFree(
  deployment: Deployment,
  held: readonly Lock[],
  head: Head,
): Promise<Map<bigint, EarlyRelease>> {
  const freed = held.map((lock) => ({ ...lock, status: "waiting" as const }));
  return readEarlyReleases(deployment, freed, head);
}

/** The creation code of a releaser, with its arguments. */
export function creationOf({ zerem, verifiers, quorum, waitSec, windowSec, budgets }: ReleaserSetup): string {
  const args = [zerem, verifiers, quorum, waitSec, windowSec, budgets];
  return concat([releaserBytecode, interfaceOf(releaserAbi).encodeDeploy(args)]);
}

async function readSetup(contract: ReleaserContract, blockTag: number): Promise<ReleaserSetup<Hex>> {
  const at = { blockTag };
  // Alone, since most other modules fail here.
  const zerem = await contract.zerem(at);
  const [verifiers, quorum, waitSec, windowSec, amounts] = await Promise.all([
    contract.verifiers(at),
    contract.quorum(at),
    contract.waitSec(at),
    contract.windowSec(at),
    contract.budgets(at),
  ]);
  const budgets = Array.from(amounts, ({ token, amount }) => ({ token, amount }));
  return { zerem, verifiers: [...verifiers], quorum, waitSec, windowSec, budgets };
}

/** Some settings are part of the code, so this has the node build the code that the claimed ones give. */
async function hasReleaserCode(
  provider: Provider,
  address: string,
  claim: ReleaserSetup,
  blockTag: number,
): Promise<boolean> {
  const [code, expected] = await Promise.all([
    provider.getCode(address, blockTag),
    unlessForeign(provider.call({ data: creationOf(claim), blockTag })),
  ]);
  if (expected === "0x")
    throw new NodeError("the node did not run creation code in an eth_call, which checking a releaser needs");
  return expected !== undefined && code.length === expected.length && code.startsWith(withoutMetadata(expected));
}

/** The compiler ends code with a hash of its source, and then that part's length. It changes with any comment. */
function withoutMetadata(code: string): string {
  return code.slice(0, -4 - 2 * parseInt(code.slice(-4), 16));
}
