import {
  AbiCoder,
  concat,
  getBytes,
  toBeHex,
  toBigInt,
  toNumber,
  type BytesLike,
  type ErrorFragment,
  type ParamType,
} from "ethers";
import { show, ZeremInputError } from "../../base/errors.ts";
import { toUint } from "../../base/integers.ts";
import { lockReader } from "../../generated/helpers.ts";
import type { UnlockCurve } from "../../math/curve.ts";
import { lockState, STATUSES, type LockStatus } from "../../pure/lock-state.ts";
import { readHead } from "../../rpc/chain.ts";
import { interfaceOf } from "../../rpc/contract.ts";
import { isRefusal, revertData } from "../../rpc/faults.ts";
import { parseAddress, parseToken, type AddressInput } from "../address.ts";
import type { Deployment, ZeremContract } from "../deployment.ts";
import { parseRevert } from "../revert.ts";
import { findLockIds } from "./lock-ids.ts";
import { withParcel, type Candidate, type Parcel } from "./parcels.ts";
import { readEverySender } from "./senders.ts";

/** A lock at one block. Times are Unix seconds. */
export interface Lock extends UnlockCurve {
  readonly lockId: bigint;
  readonly token: string;
  readonly beneficiary: string;
  readonly escrow: string;
  readonly status: LockStatus;
  /** What the escrow holds, which is what the lock is worth. Undefined if the token does not answer. */
  readonly balance: bigint | undefined;
  /** What `unlockFor` would send now. */
  readonly due: bigint;
  /** No halt or freeze holds the lock from this time on. */
  readonly holdDeadline: bigint;
  /** Whether a ruling ended its wait. */
  readonly released: boolean;
  /** Present if the beneficiary is a parcel that a sender opened. The lock is then `paid` only once that is. */
  readonly parcel?: Parcel;
}

export interface LockFilter {
  /** Also matches the `to` and the `owner` of a parcel. Whoever makes a payout can name any `owner`. */
  beneficiary?: AddressInput;
  token?: AddressInput;
  /** One status, or any of several. */
  status?: LockStatus | readonly LockStatus[];
  /** The first id to look at; 1 by default. */
  fromLockId?: bigint | number;
}

interface Entry {
  lock: Awaited<ReturnType<ZeremContract["getLock"]>>;
  balance: bigint;
  readable: boolean;
}

interface Answer {
  readonly time: bigint;
  readonly entries: readonly Entry[];
  readonly candidates: readonly (Candidate & { readonly place: bigint })[];
}

/** What the pages of one reading share. */
interface Reading {
  readonly deployment: Deployment;
  readonly blockTag: number;
  /** Asks the node once, and only when it is needed. */
  readonly senders: () => Promise<string[]>;
}

const LOCKS_PER_CALL = 250;

/** Up to this many locks, reading them all is as quick as asking for logs. */
const FEW_LOCKS = 500n;

/**
 * Every lock that matches, by rising id, all as of one block. Holds one page of locks in memory.
 * @param useLogs Whether one beneficiary's locks may be found by their logs, which a node can leave out unnoticed.
 */
export async function* iterateLocks(
  deployment: Deployment,
  filter: LockFilter = {},
  useLogs: boolean = true,
): AsyncGenerator<Lock> {
  const matches = matcher(filter);
  const first = toUint("fromLockId", filter.fromLockId ?? 1n) || 1n;
  const { blockTag } = await readHead(deployment.provider);
  const lockCount = await deployment.contract.lockCount({ blockTag });
  const reading = startReading(deployment, blockTag);

  let found: bigint[] | undefined;
  if (useLogs && filter.beneficiary !== undefined && lockCount - first >= FEW_LOCKS) {
    const beneficiary = parseAddress(filter.beneficiary, "beneficiary");
    const mostRequests = Number(lockCount - first) / LOCKS_PER_CALL;
    const senders = deployment.version < 2n ? [] : await reading.senders();
    found = await findLockIds(deployment, { beneficiary, blockTag, lockCount, mostRequests, senders });
  }
  const pages = found
    ? chunks(
        found.filter((lockId) => lockId >= first),
        LOCKS_PER_CALL,
      )
    : pagesOf(first, lockCount);
  for (const lockIds of pages) yield* (await readPage(reading, lockIds)).filter(matches);
}

function* pagesOf(first: bigint, last: bigint): Generator<bigint[]> {
  for (let next = first; next <= last;) {
    const lockIds: bigint[] = [];
    while (next <= last && lockIds.length < LOCKS_PER_CALL) lockIds.push(next++);
    yield lockIds;
  }
}

/** These locks, in this order, all as of one block. */
export async function readLocks(deployment: Deployment, lockIds: readonly bigint[], block?: number): Promise<Lock[]> {
  const reading = startReading(deployment, block ?? (await readHead(deployment.provider)).blockTag);
  const locks: Lock[] = [];
  for (const page of chunks(lockIds, LOCKS_PER_CALL)) locks.push(...(await readPage(reading, page)));
  return locks;
}

export function chunks<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}

function startReading(deployment: Deployment, blockTag: number): Reading {
  let senders: Promise<string[]> | undefined;
  return { deployment, blockTag, senders: () => (senders ??= readEverySender(deployment, blockTag)) };
}

/** One `eth_call`, or two of half the size if the node finds it too large. */
async function readPage(reading: Reading, lockIds: readonly bigint[]): Promise<Lock[]> {
  const { deployment, blockTag } = reading;
  const reader = interfaceOf(lockReader.abi);
  const data = concat([lockReader.bytecode, reader.encodeDeploy([deployment.contract.address, lockIds])]);
  const failure: unknown = await deployment.provider.call({ data, blockTag }).then(
    () => new ZeremInputError("the node did not return the revert data of an eth_call, which reading locks needs"),
    (error: unknown) => error,
  );

  const answer = revertData(failure);
  const fragment = reader.getError("Answer") as ErrorFragment;
  if (answer?.startsWith(fragment.selector))
    return toLocks(reading, lockIds, decodeAnswer(fragment, getBytes(answer), lockIds.length));

  const revert = parseRevert(failure);
  if (revert || lockIds.length === 1 || !isRefusal(failure)) throw revert ?? failure;

  const half = Math.ceil(lockIds.length / 2);
  const first = await readPage(reading, lockIds.slice(0, half));
  return [...first, ...(await readPage(reading, lockIds.slice(half)))];
}

/** Decodes entry by entry. Given the whole list, ethers would copy the rest of it for each. */
function decodeAnswer(fragment: ErrorFragment, answer: Uint8Array, count: number): Answer {
  // After the selector come the time, the offsets of the two lists and the length of the first, then entries of one size.
  const time = toBigInt(answer.subarray(4, 36));
  const candidatesAt = 4 + toNumber(answer.subarray(68, 100));
  const size = (candidatesAt - 132) / count;
  const [, entryList, candidateList] = fragment.inputs as [ParamType, ParamType, ParamType];
  const decode = <T>(type: ParamType, data: BytesLike): T => AbiCoder.defaultAbiCoder().decode([type], data)[0] as T;
  const entries = Array.from({ length: count }, (_, index) =>
    decode<Entry>(entryList.arrayChildren as ParamType, answer.subarray(132 + index * size, 132 + (index + 1) * size)),
  );
  const candidates = decode<Answer["candidates"]>(
    candidateList,
    concat([toBeHex(32, 32), answer.subarray(candidatesAt)]),
  );
  return { time, entries, candidates };
}

async function toLocks(
  reading: Reading,
  lockIds: readonly bigint[],
  { time, entries, candidates }: Answer,
): Promise<Lock[]> {
  const locks = lockIds.map((lockId, index) => toLock(lockId, entries[index] as Entry, time));
  for (const candidate of candidates) {
    const index = Number(candidate.place);
    const context = { zerem: reading.deployment.contract.address, senders: await reading.senders(), time };
    locks[index] = withParcel(locks[index] as Lock, (entries[index] as Entry).lock, candidate, context);
  }
  return locks;
}

function toLock(lockId: bigint, entry: Entry, time: bigint): Lock {
  const { token, beneficiary, escrow, unlockStart, unlockEnd, unlockExponent, paidThroughSec, holdDeadline } =
    entry.lock;
  const curve = { unlockStart, unlockEnd, unlockExponent, paidThroughSec };
  const balance = entry.readable ? entry.balance : undefined;
  const { status, due, released } = lockState(entry.lock, balance, time);
  return { lockId, token, beneficiary, escrow, status, balance, due, ...curve, holdDeadline, released };
}

function matcher(filter: LockFilter): (lock: Lock) => boolean {
  const beneficiary = filter.beneficiary === undefined ? undefined : parseAddress(filter.beneficiary, "beneficiary");
  const token = filter.token === undefined ? undefined : parseToken(filter.token);
  const statuses = [filter.status ?? STATUSES].flat();
  const unknown = statuses.find((status) => !STATUSES.includes(status));
  if (unknown !== undefined)
    throw new ZeremInputError(`status must be one of ${STATUSES.join(", ")}; got ${show(unknown)}`);

  return (lock) =>
    (beneficiary === undefined || [lock.beneficiary, lock.parcel?.to, lock.parcel?.owner].includes(beneficiary)) &&
    (token ?? lock.token) === lock.token &&
    statuses.includes(lock.status);
}
