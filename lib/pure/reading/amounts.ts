// What a lock held at first and what it has paid out are only in the logs. A look-up can do without them, so this
// makes a few requests at most, and repeats none.
import { FUNDS_UNLOCKED, TRANSFER_LOCKED } from "../../generated/readers.ts";
import { unlessNodeFault } from "../../rpc/faults.ts";
import type { RawLog } from "../payouts.ts";
import { decode, toTopic } from "./abi.ts";
import type { ConnectedSource } from "./connection.ts";
import { isSuspiciouslyRound } from "./lock-ids.ts";
import type { LockRecord } from "./locks.ts";
import type { Reading } from "./source.ts";

export interface Amounts {
  /** What was locked at first, before any fee of the token, if the node's logs tell. */
  readonly amount: bigint | undefined;
  /** What has left its escrow in payouts, before any fee of the token. Undefined if the node's logs do not tell. */
  readonly paidOut: bigint | undefined;
}

/** By lock. */
interface Sums {
  readonly locked: Map<bigint, bigint>;
  readonly paid: Map<bigint, bigint>;
}

/** Nodes limit how many values a topic may have. */
const IDS_PER_REQUEST = 200;
const MOST_REQUESTS_BY_ID = 5;

/** @param records By rising id. If there are too many, the oldest go without. */
export async function readAmounts(
  reading: ConnectedSource & Reading,
  records: readonly LockRecord[],
  account: string | undefined,
): Promise<Map<bigint, Amounts>> {
  // One request covers all of an account's own locks that have paid nothing. The others are asked for by their ids.
  const ids = records
    .filter(({ lock, hasEscrow }) => hasEscrow || lock.beneficiary !== account)
    .map(({ lock }) => toTopic(lock.lockId));
  const filters: unknown[][] = [];
  if (account !== undefined && ids.length < records.length)
    filters.push([TRANSFER_LOCKED, null, null, [toTopic(account)]]);
  for (let count = 0; count < MOST_REQUESTS_BY_ID && ids.length > 0; count++)
    filters.push([[TRANSFER_LOCKED, FUNDS_UNLOCKED], ids.splice(-IDS_PER_REQUEST)]);

  const answers = await Promise.all(filters.map((topics) => readSums(reading, topics).catch(unlessNodeFault)));
  const locked = new Map(answers.flatMap((sums) => [...(sums?.locked ?? [])]));
  const paid = new Map(answers.flatMap((sums) => [...(sums?.paid ?? [])]));
  return new Map(
    records.map(({ lock: { lockId }, hasEscrow }) => [
      lockId,
      { amount: locked.get(lockId), paidOut: hasEscrow ? paid.get(lockId) : 0n },
    ]),
  );
}

async function readSums(reading: ConnectedSource & Reading, topics: unknown[]): Promise<Sums> {
  const logs = await reading.getLogs([reading.zerem], topics, await reading.firstBlock(), reading.blockTag);
  const locked = sumOf(logs, TRANSFER_LOCKED);
  // An answer that lacks a lock's opening, or that was cut short, may lack some of its payouts too.
  const paid = isSuspiciouslyRound(logs.length) ? [] : [...sumOf(logs, FUNDS_UNLOCKED)];
  return { locked, paid: new Map(paid.filter(([lockId]) => locked.has(lockId))) };
}

/** Both events have the lock's id as their first indexed argument, and the amount as their first other one. */
function sumOf(logs: readonly RawLog[], event: string): Map<bigint, bigint> {
  const sums = new Map<bigint, bigint>();
  for (const { topics, data } of logs.filter((log) => log.topics[0] === event)) {
    const lockId = BigInt(topics[1] ?? 0);
    const { amount } = decode([{ name: "amount", type: "uint256" }], data.slice(2)) as { amount: bigint };
    sums.set(lockId, (sums.get(lockId) ?? 0n) + amount);
  }
  return sums;
}
