// Finds one beneficiary's locks by their logs, where that is quicker than reading every lock.
import { toBeHex, zeroPadValue, type Log } from "ethers";
import { isNodeFault } from "../../rpc/faults.ts";
import { LogPager } from "../../rpc/logs.ts";
import type { Deployment } from "../deployment.ts";
import { findDeploymentBlock, topicsOf } from "./events.ts";

export interface LockSearch {
  readonly beneficiary: string;
  readonly blockTag: number;
  /** The count of locks at that block, which is at least 1. */
  readonly lockCount: bigint;
  /** How many requests it would take to read every lock instead. */
  readonly mostRequests: number;
}

/** Rising ids. Undefined if the node's logs are too slow to page through, or cannot be trusted. */
export async function findLockIds(deployment: Deployment, search: LockSearch): Promise<bigint[] | undefined> {
  const { beneficiary, lockCount } = search;
  const idOf = ({ topics }: Log): bigint => BigInt(topics[1] ?? 0);
  const ends = [...new Set([1n, lockCount])];
  try {
    const firstBlock = await findDeploymentBlock(deployment);
    const read = (indexed: (string[] | null)[]): Promise<Log[] | undefined> =>
      readAll(deployment, search, firstBlock, indexed);
    const [own, witnesses] = await Promise.all([
      read([null, null, [zeroPadValue(beneficiary, 32).toLowerCase()]]),
      read([ends.map((lockId) => toBeHex(lockId, 32))]),
    ]);
    // A node that has pruned its old logs, or has not indexed its new ones, may answer as if there were none.
    const isWhole = ends.every((lockId) => witnesses?.some((log) => idOf(log) === lockId));
    if (!own || !isWhole || isSuspiciouslyRound(own.length)) return undefined;
    return [...new Set(own.map(idOf))];
  } catch (error) {
    if (isNodeFault(error)) return undefined;
    throw error;
  }
}

/** Some nodes cut an answer at a round size, and do not say so. */
function isSuspiciouslyRound(count: number): boolean {
  return count > 0 && count % 1_000 === 0;
}

async function readAll(
  { contract, provider }: Deployment,
  { blockTag, mostRequests }: LockSearch,
  firstBlock: number,
  indexed: (string[] | null)[],
): Promise<Log[] | undefined> {
  const pager = new LogPager(provider, contract.address, indexed);
  const topics = topicsOf(contract, ["TransferLocked"]);
  const logs: Log[] = [];
  for (let next = firstBlock, requests = 0; next <= blockTag; requests++) {
    if (2 * requests >= mostRequests) return undefined;
    const page = await pager.readFrom(next, blockTag, topics);
    for (const log of page.logs) logs.push(log);
    next = page.toBlock + 1;
  }
  return logs;
}
