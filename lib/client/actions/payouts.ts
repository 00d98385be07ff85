// The calls that pay locks. A lock with a parcel is paid by delivering that.
import { messageOf } from "../../base/errors.ts";
import type { Hex } from "../../base/hex.ts";
import { parcelAbi } from "../../generated/parcel.ts";
import { estimateAtHead, readHead } from "../../rpc/chain.ts";
import { interfaceOf } from "../../rpc/contract.ts";
import { isRefusal } from "../../rpc/faults.ts";
import type { Deployment } from "../deployment.ts";
import { iterateLocks, readLocks, type Lock, type LockFilter } from "../reading/locks.ts";
import { awaitsDelivery, findMessage, type ParcelLock } from "../reading/parcels.ts";
import { parseRevert } from "../revert.ts";
import { requireVersion2 } from "../versions.ts";
import { unlockBatches } from "./batches.ts";
import { toCall } from "./encoding.ts";
import type { Call } from "./types.ts";

export interface PayoutPlan {
  readonly calls: Call<Hex>[];
  /** The parcels that were left out. */
  readonly undelivered: readonly { readonly lockId: bigint; readonly reason: string }[];
}

/** A stranger chooses the receiver, which must not be able to spend a whole block of the caller's gas. */
const GAS_PER_DELIVERY = 3_000_000n;

/** Whether paying the lock now would do something. */
export function isPayable(lock: Lock): boolean {
  return awaitsDelivery(lock) ? lock.parcel.status === "ready" : lock.due > 0n;
}

export async function findPayable(deployment: Deployment, filter?: LockFilter): Promise<bigint[]> {
  const lockIds: bigint[] = [];
  for await (const lock of iterateLocks(deployment, filter)) if (isPayable(lock)) lockIds.push(lock.lockId);
  return lockIds;
}

/** The call that delivers a parcel. It is sent to the parcel, and not to Zerem. */
export async function deliverCall(deployment: Deployment, lock: ParcelLock): Promise<Call<Hex>> {
  const { lockId, beneficiary, parcel } = lock;
  const data = interfaceOf(parcelAbi).encodeFunctionData("deliver", [await findMessage(deployment, lock)]);
  const description = `deliver the parcel of lock ${lockId} to ${parcel.to}`;
  return { to: beneficiary, data: data as Hex, description, kind: "batch", delivers: lockId };
}

export async function planPayout(deployment: Deployment, lockId: bigint): Promise<Call<Hex>[]> {
  const [lock] = await readParcelLocks(deployment, [lockId]);
  if (lock && awaitsDelivery(lock)) return [await deliverCall(deployment, lock)];
  return [zeremCall(deployment, "unlockFor", lockId)];
}

/** Batches for the plain locks, and then one call for each parcel whose delivery would succeed. */
export async function planPayouts(deployment: Deployment, lockIds: readonly bigint[]): Promise<PayoutPlan> {
  const parcels = (await readParcelLocks(deployment, lockIds)).filter(awaitsDelivery);
  const parcelIds = new Set(parcels.map(({ lockId }) => lockId));
  const plainIds = lockIds.filter((lockId) => !parcelIds.has(lockId));
  const calls = (await unlockBatches(deployment, plainIds)).map((batch) => zeremCall(deployment, "unlockMany", batch));

  const undelivered: { lockId: bigint; reason: string }[] = [];
  for (const lock of parcels) {
    try {
      const call = await deliverCall(deployment, lock);
      await estimateAtHead(deployment.provider, call.to, call.data, GAS_PER_DELIVERY);
      calls.push(call);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      undelivered.push({ lockId: lock.lockId, reason: messageOf(parseRevert(error) ?? error) });
    }
  }
  return { calls, undelivered };
}

/** Pays another address. A parcel is reclaimed, and its receiver is then never told. */
export async function planRedirect(deployment: Deployment, lockId: bigint, receiver: string): Promise<Call<Hex>[]> {
  const unlockTo = zeremCall(deployment, "unlockTo", lockId, receiver);
  if (deployment.version < 2n) {
    const [lock] = await readLocks(deployment, [lockId]);
    if (lock?.status === "liquidated") requireVersion2(deployment, "sending a liquidated lock to another address");
  }
  const [lock] = await readParcelLocks(deployment, [lockId]);
  if (!lock) return [unlockTo];

  const reclaim = toCall(lock.beneficiary, interfaceOf(parcelAbi), "reclaim", [lock.token, receiver]);
  // A liquidated lock no longer pays through its parcel.
  return lock.status === "liquidated" && lock.due > 0n ? [unlockTo, reclaim] : [reclaim];
}

/** Those of these locks that exist and have a parcel. */
async function readParcelLocks(deployment: Deployment, lockIds: readonly bigint[]): Promise<ParcelLock[]> {
  if (deployment.version < 2n) return [];

  const { blockTag } = await readHead(deployment.provider);
  const lockCount = await deployment.contract.lockCount({ blockTag });
  const known = lockIds.filter((lockId) => lockId > 0n && lockId <= lockCount);
  return (await readLocks(deployment, known, blockTag)).filter((lock): lock is ParcelLock => lock.parcel !== undefined);
}

function zeremCall({ contract }: Deployment, name: string, ...args: unknown[]): Call<Hex> {
  return toCall(contract.address, contract.interface, name, args);
}
