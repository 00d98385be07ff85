// When a releaser will end a lock's wait.
import { isAddressEqual, parseAbi, type Address } from "viem";
import { earlyRelease, releaserAbi, type EarlyRelease } from "zerem/pure";
import type { Withdrawal } from "./locks.ts";
import type { Head, Site } from "./site.ts";
import { orUndefined } from "./tokens.ts";

export interface Releaser {
  readonly address: Address;
  readonly windowSec: bigint;
  readonly budgets: readonly { readonly token: Address; readonly amount: bigint }[];
}

const safeAbi = parseAbi(["function getModulesPaginated(address, uint256) view returns (address[], address)"]);
const FIRST_MODULE = "0x0000000000000000000000000000000000000001";
const MOST_MODULES = 1_000n;

/** Those that the owner's Safe and the resolver's have both enabled. */
export async function findReleasers(site: Site, head: Head): Promise<Releaser[]> {
  const { client, zerem } = site;
  const modulesOf = async (holder: Promise<Address>): Promise<readonly Address[]> => {
    const call = { address: await holder, abi: safeAbi, functionName: "getModulesPaginated" } as const;
    const page = client.readContract({ ...call, args: [FIRST_MODULE, MOST_MODULES], blockNumber: head.blockNumber });
    return (await orUndefined(page))?.[0] ?? [];
  };
  const [owners, resolvers] = await Promise.all([
    modulesOf(zerem.read.owner(head)),
    modulesOf(zerem.read.liquidationResolver(head)),
  ]);
  const shared = owners.filter((module) => resolvers.includes(module));
  const releasers = await Promise.all(shared.map((module) => orUndefined(readReleaser(site, module, head))));
  return releasers.filter((releaser) => releaser !== undefined);
}

/** Undefined if the module releases the locks of another deployment. */
async function readReleaser({ client, zerem }: Site, address: Address, head: Head): Promise<Releaser | undefined> {
  const at = { address, abi: releaserAbi, blockNumber: head.blockNumber };
  const [served, windowSec, budgets] = await Promise.all([
    client.readContract({ ...at, functionName: "zerem" }),
    client.readContract({ ...at, functionName: "windowSec" }),
    client.readContract({ ...at, functionName: "budgets" }),
  ]);
  return isAddressEqual(served, zerem.address) ? { address, windowSec, budgets } : undefined;
}

/** The soonest that any of these releasers allows. */
export async function readRelease(
  { client }: Site,
  releasers: readonly Releaser[],
  { lockId, lock, token, status, balance }: Withdrawal,
  { blockNumber, time }: Head,
): Promise<EarlyRelease | undefined> {
  let soonest: EarlyRelease | undefined;
  for (const { address, windowSec, budgets } of releasers) {
    const at = { address, abi: releaserAbi, blockNumber };
    const [readyAt, available] = await Promise.all([
      client.readContract({ ...at, functionName: "readyAt", args: [lockId] }),
      client.readContract({ ...at, functionName: "available", args: [token.address] }),
    ]);
    const budget = budgets.find((each) => isAddressEqual(each.token, token.address))?.amount ?? 0n;
    const unlockEnd = soonest?.at ?? lock.unlockEnd;
    soonest = earlyRelease({ status, balance, unlockEnd }, { readyAt, budget, available, windowSec }, time) ?? soonest;
  }
  return soonest;
}
