// A locked payout that has a call to make is locked for a parcel. Only the sender says whom that parcel pays.
import { ZeroAddress } from "ethers";
import type { Logged } from "./blocks.ts";
import { KnownEvent } from "./known-event.ts";
import type { ChainLog } from "./node.ts";
import type { Routing } from "./pairing.ts";

export interface Parcel extends Logged {
  readonly kind: "parcel";
  readonly address: string;
  readonly lockId: bigint;
  readonly to: string;
  /** Who may reclaim it. The recipient, if nobody but `recovery` may. */
  readonly owner: string;
}

export const PARCEL_OPENED = new KnownEvent(
  "ParcelOpened(address indexed parcel, address indexed to, address indexed owner, uint256 lockId, bytes message)",
);

export function decodeParcel(log: ChainLog): Parcel | undefined {
  const opened = PARCEL_OPENED.of(log, log.address);
  if (!opened) return undefined;
  const { transactionHash, index } = log;
  const [address, to, named] = [opened.account("parcel"), opened.account("to"), opened.account("owner")];
  const owner = named === ZeroAddress ? to : named;
  return { kind: "parcel", transactionHash, index, address, lockId: opened.number("lockId"), to, owner };
}

/** @param parcels Those of the routing's transaction. */
export function withParcel(routing: Routing, parcels: readonly Parcel[]): Routing {
  const { lock, to } = routing;
  const parcel = lock && parcels.find(({ address, lockId }) => address === to && lockId === lock.id);
  return parcel ? { ...routing, lock: { ...lock, parcel } } : routing;
}
