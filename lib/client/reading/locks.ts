import { show, ZeremInputError } from "../../base/errors.ts";
import type { Hex } from "../../base/hex.ts";
import { toUint } from "../../base/integers.ts";
import { STATUSES, type LockStatus } from "../../pure/lock-state.ts";
import { isMany, searchLogs, searchState } from "../../pure/reading/lock-ids.ts";
import { concerns, LOCKS_PER_CALL, readLocks as readFrom, type Lock } from "../../pure/reading/locks.ts";
import type { Reading } from "../../pure/reading/source.ts";
import { readHead } from "../../rpc/chain.ts";
import { parseAddress, parseToken, type AddressInput } from "../address.ts";
import type { Deployment } from "../deployment.ts";
import { explained } from "../revert.ts";
import { sourceOf } from "./source.ts";

export type { Lock };

export interface LockFilter {
  /** Also matches the `to` and the `owner` of a parcel. Whoever makes a payout can name any `owner`. */
  beneficiary?: AddressInput;
  token?: AddressInput;
  /** One status, or any of several. */
  status?: LockStatus | readonly LockStatus[];
  /** The first id to look at; 1 by default. */
  fromLockId?: bigint | number;
}

/**
 * Every lock that matches, by rising id, all as of one block. Holds one page of locks in memory.
 * @param useLogs Whether one beneficiary's locks may be found by their logs, which a node can leave out unnoticed.
 */
export async function* iterateLocks(
  deployment: Deployment,
  filter: LockFilter = {},
  useLogs: boolean = true,
): AsyncGenerator<Lock<Hex>> {
  const matches = matcher(filter);
  const first = toUint("fromLockId", filter.fromLockId ?? 1n) || 1n;
  const reading = await startReading(deployment);
  const lockCount = await deployment.contract.lockCount({ blockTag: reading.blockTag });

  let pages: Iterable<bigint[]> = pagesOf(first, lockCount);
  if (filter.beneficiary !== undefined) {
    const account = parseAddress(filter.beneficiary, "beneficiary");
    const logged = useLogs && isMany(lockCount - first) ? await searchLogs(reading, account, lockCount) : undefined;
    const found = logged?.filter((id) => id >= first) ?? (await searchState(reading, account, first, lockCount));
    pages = chunks(found, LOCKS_PER_CALL);
  }
  for (const lockIds of pages) yield* (await explained(() => readFrom(reading, lockIds))).filter(matches);
}

function* pagesOf(first: bigint, last: bigint): Generator<bigint[]> {
  for (let next = first; next <= last;) {
    const lockIds: bigint[] = [];
    while (next <= last && lockIds.length < LOCKS_PER_CALL) lockIds.push(next++);
    yield lockIds;
  }
}

/** These locks, in this order, all as of one block. */
export function readLocks(deployment: Deployment, lockIds: readonly bigint[], block?: number): Promise<Lock<Hex>[]> {
  return explained(async () => readFrom(await startReading(deployment, block), lockIds));
}

export function chunks<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}

async function startReading(deployment: Deployment, block?: number): Promise<Reading> {
  return { ...sourceOf(deployment), blockTag: block ?? (await readHead(deployment.provider)).blockTag };
}

function matcher(filter: LockFilter): (lock: Lock) => boolean {
  const beneficiary = filter.beneficiary === undefined ? undefined : parseAddress(filter.beneficiary, "beneficiary");
  const token = filter.token === undefined ? undefined : parseToken(filter.token);
  const statuses = [filter.status ?? STATUSES].flat();
  const unknown = statuses.find((status) => !STATUSES.includes(status));
  if (unknown !== undefined)
    throw new ZeremInputError(`status must be one of ${STATUSES.join(", ")}; got ${show(unknown)}`);

  return (lock) =>
    (beneficiary === undefined || concerns(lock, beneficiary)) &&
    (token ?? lock.token) === lock.token &&
    statuses.includes(lock.status);
}
