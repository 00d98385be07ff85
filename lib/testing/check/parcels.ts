// Finds the parcels of `ZeremParcels`, and finishes them as a keeper or their owner would.
import { ZeroAddress } from "ethers";
import { parcelAbi, parcelsAbi } from "../../generated/parcel.ts";
import { deliverable } from "../../math/fee.ts";
import { attach, interfaceOf } from "../../rpc/contract.ts";
import type { Rig } from "./rig.ts";
import type { Mined } from "./transactions.ts";

export interface Parcel {
  readonly address: string;
  readonly protocol: string;
  readonly to: string;
  /** Zero if only `recovery` can reclaim it. */
  readonly owner: string;
  readonly message: string;
}

export function parcelsOpenedIn(transactions: readonly Mined[]): Parcel[] {
  const parcels = interfaceOf(parcelsAbi);
  const topic = parcels.getEvent("ParcelOpened")?.topicHash;
  const logs = transactions.flatMap(({ receipt }) => receipt.logs).filter(({ topics }) => topics[0] === topic);
  return logs.map(({ address: protocol, data, topics }) => {
    const { parcel, to, owner, message } = parcels.decodeEventLog("ParcelOpened", data, topics).toObject();
    return {
      address: parcel as string,
      protocol,
      to: to as string,
      owner: owner as string,
      message: message as string,
    };
  });
}

/** As a stranger. */
export async function deliver(rig: Rig, { address, message }: Parcel): Promise<void> {
  const parcel = attach(parcelAbi, address, rig.chain.accounts.carol);
  await rig.observe("parcel's delivery", () => parcel.deliver(message));
}

/** As a stranger, who asks the protocol for the call that only the parcel may ask for. */
export async function speakFor(rig: Rig, { protocol, to, message }: Parcel, amount: bigint): Promise<void> {
  const contract = attach(parcelsAbi, protocol, rig.chain.accounts.carol);
  await rig.observe("tellForParcel", () => contract.tellForParcel(rig.token.address, to, amount, message));
}

/** Waits for as long as anyone must, and takes the funds to `receiver`. */
export async function reclaim(rig: Rig, { address, owner }: Parcel, receiver: string): Promise<void> {
  const { chain, token } = rig;
  const claimant = owner === ZeroAddress ? chain.accounts.recovery : await rig.impersonate(owner);
  const parcel = attach(parcelAbi, address, claimant);
  const time = await (owner === ZeroAddress ? parcel.recoveryReclaimsAt() : parcel.ownerReclaimsAt());
  if (time > (await chain.now())) await chain.setTime(time);
  await rig.observe("parcel's reclaim", async () => {
    if (!token.fee.onTop) return parcel.reclaim(token.address, receiver);

    // Such a token cannot send a whole balance.
    const { balance = 0n } = await rig.zerem.getLock((await parcel.getLabel()).lockId);
    const fromLock = deliverable(balance, token.fee);
    return parcel.reclaimPart(receiver, fromLock, deliverable(fromLock, token.fee));
  });
}
