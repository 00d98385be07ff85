import type { Hex } from "../../base/hex.ts";
import type { Lock, Parcel } from "../../pure/reading/locks.ts";
import { findMessage as findIn } from "../../pure/reading/messages.ts";
import { findBlockAt } from "../../rpc/chain.ts";
import type { Deployment } from "../deployment.ts";
import { sourceOf } from "./source.ts";

export type ParcelLock = Lock<Hex> & { readonly parcel: Parcel<Hex> };

/** Whether the lock is paid by delivering its parcel, now or later. `unlockFor` would only move funds into that. */
export function awaitsDelivery(lock: Lock): lock is ParcelLock {
  return lock.parcel?.status === "waiting" || lock.parcel?.status === "ready";
}

/** The message that delivers a parcel, checked against its label. Throws a `NodeError` if the node lacks its log. */
export function findMessage(deployment: Deployment, lock: ParcelLock): Promise<Hex> {
  // The lock was opened some time before it starts to unlock.
  return findIn(sourceOf(deployment), lock, () => findBlockAt(deployment.provider, lock.unlockStart, 0));
}
