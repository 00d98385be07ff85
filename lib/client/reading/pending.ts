// The rulings and changes that are still to take effect, newest first.
import { min } from "../../base/integers.ts";
import { readHead } from "../../rpc/chain.ts";
import type { Deployment } from "../deployment.ts";
import { chunks } from "./locks.ts";
import { readChange, readRuling, type Change, type Outcome, type Ruling } from "./state.ts";

/** A releaser adds a ruling with each release, so there can be too many to read them all. */
const MOST_READ = 1_000n;
const READS_AT_ONCE = 20;

/** Those of the newest 1,000 that are proposed or confirmed, and would bring `outcome` on any of these locks. */
export async function readPendingRulings(
  deployment: Deployment,
  outcome: Outcome,
  lockIds: ReadonlySet<bigint>,
): Promise<Ruling[]> {
  const { blockTag } = await readHead(deployment.provider);
  const count = await deployment.contract.rulingCount({ blockTag });
  const rulings = await readNewest(count, (id) => readRuling(deployment, id, blockTag));
  return rulings
    .filter(({ status }) => status === "proposed" || status === "confirmed")
    .filter((ruling) => ruling.outcome === outcome && ruling.lockIds.some((lockId) => lockIds.has(lockId)));
}

/** Those of the newest 1,000 that are queued. */
export async function readQueuedChanges(deployment: Deployment, blockTag: number): Promise<Change[]> {
  const count = await deployment.contract.changeCount({ blockTag });
  const changes = await readNewest(count, (id) => readChange(deployment, id, blockTag));
  return changes.filter(({ status }) => status === "queued");
}

async function readNewest<T>(count: bigint, read: (id: bigint) => Promise<T>): Promise<T[]> {
  const ids = Array.from({ length: Number(min(count, MOST_READ)) }, (_, index) => count - BigInt(index));
  const items: T[] = [];
  for (const group of chunks(ids, READS_AT_ONCE)) items.push(...(await Promise.all(group.map(read))));
  return items;
}
