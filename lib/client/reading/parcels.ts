import { getAddress, keccak256, zeroPadValue, type EventFragment, type Log } from "ethers";
import { parcelsAbi } from "../../generated/parcel.ts";
import type { ContractLock } from "../../pure/lock-state.ts";
import { parcelLabel, parcelState, type ParcelLabel, type ParcelStatus } from "../../pure/parcels.ts";
import { findBlockAt } from "../../rpc/chain.ts";
import { interfaceOf } from "../../rpc/contract.ts";
import { NodeError, isRefusal } from "../../rpc/faults.ts";
import { LogPager } from "../../rpc/logs.ts";
import type { Deployment } from "../deployment.ts";
import { findDeploymentBlock } from "./events.ts";
import type { Lock } from "./locks.ts";

/** A lock's beneficiary that hands the funds to `to` in one piece, and has the protocol tell it so. */
export interface Parcel extends ParcelLabel {
  readonly status: ParcelStatus;
  /** What the lock has paid into the parcel, besides what its escrow holds. Undefined if the token does not answer. */
  readonly balance: bigint | undefined;
  /** When `owner` may take the funds back, unless the lock is held or liquidated. */
  readonly ownerReclaimsAt: bigint;
}

export type ParcelLock = Lock & { readonly parcel: Parcel };

/** What was read of a beneficiary whose code is as long as a parcel's. */
export interface Candidate {
  readonly code: string;
  readonly status: bigint;
  readonly balance: bigint;
  readonly readable: boolean;
}

const MOST_LOG_REQUESTS = 200;

/** The lock with its parcel, or as it was if the candidate is no parcel of these senders. */
export function withParcel(
  lock: Lock,
  stored: ContractLock,
  candidate: Candidate,
  { zerem, senders, time }: { zerem: string; senders: readonly string[]; time: bigint },
): Lock {
  const { lockId, beneficiary } = lock;
  const label = parcelLabel({ zerem, senders, lockId, beneficiary, code: candidate.code }, keccak256);
  if (!label) return lock;

  const balance = candidate.readable ? candidate.balance : undefined;
  const total = balance === undefined || lock.balance === undefined ? undefined : balance + lock.balance;
  const { lockStatus, ...state } = parcelState(stored, candidate.status, total, time);
  const addresses = {
    protocol: getAddress(label.protocol),
    to: getAddress(label.to),
    owner: label.owner && getAddress(label.owner),
  };
  const due = lockStatus === "paid" ? 0n : lock.due;
  return { ...lock, status: lockStatus, due, parcel: { ...label, ...addresses, ...state, balance } };
}

/** Whether the lock is paid by delivering its parcel, now or later. `unlockFor` would only move funds into that. */
export function awaitsDelivery(lock: Lock): lock is ParcelLock {
  return lock.parcel?.status === "waiting" || lock.parcel?.status === "ready";
}

export function parcelOpened(): EventFragment {
  return interfaceOf(parcelsAbi).getEvent("ParcelOpened") as EventFragment;
}

export function decodeOpening({ data, topics }: Log): { lockId: bigint; message: string } {
  const { lockId, message } = interfaceOf(parcelsAbi).decodeEventLog(parcelOpened(), data, topics).toObject();
  return { lockId: lockId as bigint, message: message as string };
}

/** The message that delivers a parcel, checked against its label. Throws a `NodeError` if the node lacks its log. */
export async function findMessage(deployment: Deployment, lock: ParcelLock): Promise<string> {
  const { provider } = deployment;
  const { protocol, messageHash, blockNumber } = lock.parcel;
  const pager = new LogPager(provider, protocol, [[zeroPadValue(lock.beneficiary, 32).toLowerCase()]]);
  const search = async (first: number, last: number): Promise<string | undefined> => {
    for (let requests = 0; last >= first && requests < MOST_LOG_REQUESTS; requests++) {
      const page = await pager.readBack(first, last, [parcelOpened().topicHash]);
      const messages = page.logs.map((log) => decodeOpening(log).message);
      const message = messages.find((each) => keccak256(each) === messageHash);
      if (message !== undefined) return message;
      last = page.fromBlock - 1;
    }
    return undefined;
  };

  const labelled = Number(blockNumber);
  const found = await search(labelled, labelled).catch((error: unknown) =>
    isRefusal(error) ? undefined : Promise.reject(error as Error),
  );
  // On Arbitrum the label has the parent chain's number. The lock was opened some time before it starts to unlock.
  const message =
    found ?? (await search(await findDeploymentBlock(deployment), await findBlockAt(provider, lock.unlockStart, 0)));
  if (message !== undefined) return message;
  throw new NodeError(
    `the node does not have the ParcelOpened log of lock ${lock.lockId}, which holds its message; try one with older logs`,
  );
}
