import type { Hex } from "../../base/hex.ts";
import { LockReader } from "../../generated/readers.ts";
import type { UnlockCurve } from "../../math/curve.ts";
import { lockState, type ContractLock, type LockStatus } from "../lock-state.ts";
import { parcelLabel, parcelState, type ParcelLabel, type ParcelStatus } from "../parcels.ts";
import { checksum } from "./checksum.ts";
import { readEverySender } from "./senders.ts";
import { ask, readAll, type Reading } from "./source.ts";

/** A lock at one block. Times are Unix seconds. */
export interface Lock<H extends string = string> extends UnlockCurve {
  readonly lockId: bigint;
  readonly token: H;
  readonly beneficiary: H;
  readonly escrow: H;
  readonly status: LockStatus;
  /** What the escrow holds besides `dust`, which is what the lock is worth. Undefined if the token does not answer. */
  readonly balance: bigint | undefined;
  /** Present if the escrow holds only a remainder that no transfer moves, such as the last wei of stETH. */
  readonly dust?: bigint;
  /** What `unlockFor` would send now. */
  readonly due: bigint;
  /** No halt or freeze holds the lock from this time on. */
  readonly holdDeadline: bigint;
  /** Whether a ruling ended its wait. */
  readonly released: boolean;
  /** Present if the beneficiary is a parcel that a sender opened. The lock is then `paid` only once that is. */
  readonly parcel?: Parcel<H>;
}

/** A lock's beneficiary that hands the funds to `to` in one piece, and has the protocol tell it so. */
export interface Parcel<H extends string = string> extends ParcelLabel<H> {
  readonly status: ParcelStatus;
  /** What the lock has paid into the parcel, besides what its escrow holds. Undefined if the token does not answer. */
  readonly balance: bigint | undefined;
  /** When `owner` may take the funds back, unless the lock is held or liquidated. */
  readonly ownerReclaimsAt: bigint;
}

export interface LockRecord {
  readonly lock: Lock<Hex>;
  /** Whether its escrow is deployed. Until then, nothing has been paid out of it. */
  readonly hasEscrow: boolean;
}

// The structs of LockReader.sol.
interface Holding {
  readonly kind: bigint;
  readonly amount: bigint;
}

interface Entry {
  readonly lock: ContractLock & { readonly token: Hex; readonly beneficiary: Hex; readonly escrow: Hex };
  readonly holding: Holding;
  readonly hasEscrow: boolean;
  readonly candidates: readonly { readonly code: Hex; readonly status: bigint; readonly holding: Holding }[];
}

const UNANSWERED = 0n;
const DUST = 2n;

export const LOCKS_PER_CALL = 250;

/** These locks, in this order. */
export async function readLocks(reading: Reading, lockIds: readonly bigint[]): Promise<Lock<Hex>[]> {
  return (await readRecords(reading, lockIds)).map(({ lock }) => lock);
}

/** As `readLocks`. */
export async function readRecords(reading: Reading, lockIds: readonly bigint[]): Promise<LockRecord[]> {
  const entries = await readAll(reading, lockIds, LOCKS_PER_CALL, async (batch) => {
    const answer = await ask<{ time: bigint; entries: Entry[] }>(reading, LockReader, reading.zerem, batch);
    return answer.entries.map((entry) => ({ entry, time: answer.time }));
  });
  const senders = entries.some(({ entry }) => entry.candidates.length > 0) ? await readEverySender(reading) : [];
  return entries.map(({ entry, time }, index) => {
    const lock = toLock(reading, lockIds[index] as bigint, entry, time);
    return { lock: withParcel(reading, lock, entry, senders, time), hasEscrow: entry.hasEscrow };
  });
}

/** Whether the lock pays this checksummed account, or has a parcel that is for it or is its own. */
export function concerns({ beneficiary, parcel }: Lock, account: string): boolean {
  return [beneficiary, parcel?.to, parcel?.owner].includes(account);
}

function worthOf({ kind, amount }: Holding): bigint | undefined {
  if (kind === UNANSWERED) return undefined;
  return kind === DUST ? 0n : amount;
}

function toLock(reading: Reading, lockId: bigint, { lock, holding }: Entry, time: bigint): Lock<Hex> {
  const { unlockStart, unlockEnd, unlockExponent, paidThroughSec, holdDeadline } = lock;
  const balance = worthOf(holding);
  const { status, due, released } = lockState(lock, balance, time);
  return {
    lockId,
    token: checksum(lock.token, reading),
    beneficiary: checksum(lock.beneficiary, reading),
    escrow: checksum(lock.escrow, reading),
    status,
    balance,
    ...(holding.kind === DUST && { dust: holding.amount }),
    due,
    ...{ unlockStart, unlockEnd, unlockExponent, paidThroughSec, holdDeadline, released },
  };
}

/** The lock with its parcel, or as it was if its beneficiary is no parcel of these senders. */
function withParcel(reading: Reading, lock: Lock<Hex>, entry: Entry, senders: string[], time: bigint): Lock<Hex> {
  const [candidate] = entry.candidates;
  if (!candidate) return lock;
  const { zerem, keccak256 } = reading;
  const { lockId, beneficiary } = lock;
  const label = parcelLabel({ zerem, senders, lockId, beneficiary, code: candidate.code }, keccak256);
  if (!label) return lock;

  const balance = worthOf(candidate.holding);
  const total = balance === undefined || lock.balance === undefined ? undefined : balance + lock.balance;
  const { lockStatus, ...state } = parcelState(entry.lock, candidate.status, total, time);
  const addresses = {
    protocol: checksum(label.protocol, reading),
    to: checksum(label.to, reading),
    owner: label.owner && checksum(label.owner, reading),
  };
  const due = lockStatus === "paid" ? 0n : lock.due;
  return { ...lock, status: lockStatus, due, parcel: { ...label, ...addresses, ...state, balance } };
}
