// Finds one account's locks. What is found may include others, so read the locks and ask `concerns`.
import { ascending } from "../../base/integers.ts";
import { LockFinder, PARCEL_OPENED, TRANSFER_LOCKED } from "../../generated/readers.ts";
import { isNodeFault } from "../../rpc/faults.ts";
import type { RawLog } from "../payouts.ts";
import { toTopic } from "./abi.ts";
import { decodeOpening } from "./messages.ts";
import { readEverySender } from "./senders.ts";
import { ask, Batcher, checkProgress, type Reading } from "./source.ts";

/** How many locks one call searches at most, and about how many a node's gas allows. */
const MOST_PER_CALL = 10_000;
const USUAL_PER_CALL = 4_000;

/** Up to this many locks, searching them all is as quick as asking for logs. */
const FEW_LOCKS = 20_000n;

/** Whether logs may be the quicker way to search this many locks. */
export const isMany = (count: bigint): boolean => count > FEW_LOCKS;

/** Rising ids from `first` to `last`, by the contract's state. */
export async function searchState(reading: Reading, account: string, first: bigint, last: bigint): Promise<bigint[]> {
  const batcher = new Batcher(reading, MOST_PER_CALL);
  const found: bigint[][] = [];
  for (let newest = last; newest >= first;) {
    const { searched, lockIds } = await batcher.next(Number(newest - first) + 1, async (size) => {
      type Answer = { searched: bigint; lockIds: bigint[] };
      const answer = await ask<Answer>(reading, LockFinder, reading.zerem, account, newest, size);
      checkProgress(Number(answer.searched), size);
      return answer;
    });
    found.push(lockIds);
    newest -= searched;
  }
  return found.flat().reverse();
}

/**
 * Rising ids, by logs. Undefined if the node's logs are slower than its state, or cannot be trusted.
 * @param lockCount At the reading's block. It is at least 1.
 */
export async function searchLogs(reading: Reading, account: string, lockCount: bigint): Promise<bigint[] | undefined> {
  const idOf = ({ topics }: RawLog): bigint => BigInt(topics[1] ?? 0);
  const ends = [...new Set([1n, lockCount])];
  const party = [toTopic(account)];
  try {
    const read = await logReader(reading, Number(lockCount) / USUAL_PER_CALL / 2);
    // A node that has pruned its old logs, or has not indexed its new ones, may answer as if there were none.
    const witnesses = await read([reading.zerem], TRANSFER_LOCKED, [ends.map(toTopic)]);
    if (!ends.every((lockId) => witnesses?.some((log) => idOf(log) === lockId))) return undefined;

    const senders = await readEverySender(reading);
    const [own, received, owned] = await Promise.all([
      read([reading.zerem], TRANSFER_LOCKED, [null, null, party]),
      read(senders, PARCEL_OPENED, [null, party]),
      read(senders, PARCEL_OPENED, [null, null, party]),
    ]);
    if (!own || !received || !owned) return undefined;

    // A sender may have paid through another Zerem too, whose ids are not this one's.
    const opened = [...received, ...owned].map((log) => decodeOpening(log).lockId);
    return [...new Set([...own.map(idOf), ...opened])].filter((id) => id > 0n && id <= lockCount).sort(ascending);
  } catch (error) {
    if (isNodeFault(error)) return undefined;
    throw error;
  }
}

type ReadLogs = (addresses: string[], topic: string, indexed: (string[] | null)[]) => Promise<RawLog[] | undefined>;

/** Reads all the logs of a kind, or gives up. Each reading starts with the width that the last one found. */
async function logReader(reading: Reading, mostPages: number): Promise<ReadLogs> {
  const { blockTag } = reading;
  const firstBlock = await reading.firstBlock();
  let width = blockTag - firstBlock + 1;
  return async (addresses, topic, indexed) => {
    if (addresses.length === 0) return [];
    const pager = reading.pager(addresses, indexed);
    pager.width = width;
    const pages: (readonly RawLog[])[] = [];
    for (let next = firstBlock; next <= blockTag;) {
      const { logs, toBlock } = await pager.readFrom(next, blockTag, [topic]);
      pages.push(logs);
      const pagesLeft = (blockTag - toBlock) / (toBlock - next + 1);
      if (isSuspiciouslyRound(logs.length) || (pagesLeft > 0 && pages.length + pagesLeft > mostPages)) return undefined;
      if (pagesLeft > 0) width = toBlock - next + 1;
      next = toBlock + 1;
    }
    return pages.flat();
  };
}

/** Some nodes cut an answer at a round size, and do not say so. */
export function isSuspiciouslyRound(count: number): boolean {
  return count > 0 && count % 1_000 === 0;
}
