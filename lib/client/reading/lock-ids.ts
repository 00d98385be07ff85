// Finds one beneficiary's locks by their logs, where that is quicker than reading every lock.
import { toBeHex, zeroPadValue, type Log } from "ethers";
import { ascending } from "../../base/integers.ts";
import { isNodeFault } from "../../rpc/faults.ts";
import { LogPager } from "../../rpc/logs.ts";
import type { Deployment } from "../deployment.ts";
import { findDeploymentBlock, topicsOf } from "./events.ts";
import { decodeOpening, parcelOpened } from "./parcels.ts";

export interface LockSearch {
  readonly beneficiary: string;
  /** Whose parcels to look through. */
  readonly senders: readonly string[];
  readonly blockTag: number;
  /** The count of locks at that block, which is at least 1. */
  readonly lockCount: bigint;
  /** How many requests it would take to read every lock instead. */
  readonly mostRequests: number;
}

/** Rising ids. Undefined if the node's logs are too slow to page through, or cannot be trusted. */
export async function findLockIds(deployment: Deployment, search: LockSearch): Promise<bigint[] | undefined> {
  const { beneficiary, senders, lockCount } = search;
  const idOf = ({ topics }: Log): bigint => BigInt(topics[1] ?? 0);
  const ends = [...new Set([1n, lockCount])];
  try {
    const firstBlock = await findDeploymentBlock(deployment);
    const { contract, provider } = deployment;
    const readLocked = (indexed: (string[] | null)[]): Promise<Log[] | undefined> =>
      readAll(
        new LogPager(provider, contract.address, indexed),
        topicsOf(contract, ["TransferLocked"]),
        search,
        firstBlock,
      );
    const readOpened = async (indexed: (string[] | null)[]): Promise<Log[] | undefined> =>
      senders.length === 0
        ? []
        : readAll(new LogPager(provider, senders, indexed), [parcelOpened().topicHash], search, firstBlock);
    const account = [zeroPadValue(beneficiary, 32).toLowerCase()];
    const [witnesses, own, received, owned] = await Promise.all([
      readLocked([ends.map((lockId) => toBeHex(lockId, 32))]),
      readLocked([null, null, account]),
      readOpened([null, account]),
      readOpened([null, null, account]),
    ]);
    // A node that has pruned its old logs, or has not indexed its new ones, may answer as if there were none.
    const isWhole = ends.every((lockId) => witnesses?.some((log) => idOf(log) === lockId));
    if (!isWhole || !own || !received || !owned) return undefined;
    if ([own, received, owned].some(({ length }) => isSuspiciouslyRound(length))) return undefined;

    // A sender may have paid through another Zerem too, whose ids are not this one's.
    const opened = [...received, ...owned].map((log) => decodeOpening(log).lockId).filter((id) => id <= lockCount);
    return [...new Set([...own.map(idOf), ...opened])].sort(ascending);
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
  pager: LogPager,
  topics: readonly string[],
  { blockTag, mostRequests }: LockSearch,
  firstBlock: number,
): Promise<Log[] | undefined> {
  const logs: Log[] = [];
  for (let next = firstBlock, requests = 0; next <= blockTag; requests++) {
    if (2 * requests >= mostRequests) return undefined;
    const page = await pager.readFrom(next, blockTag, topics);
    for (const log of page.logs) logs.push(log);
    next = page.toBlock + 1;
  }
  return logs;
}
