// Whether a lock has paid between two readings. A wallet's answer and a receipt's status prove nothing of that.
import { isAddressEqual, parseEventLogs, type Address, type Hash, type RpcLog } from "viem";
import { parcelAbi, zeremAbi } from "zerem/pure";
import type { Withdrawal } from "../reading/withdrawals.ts";
import type { Deed } from "./plans.ts";

export interface Payment {
  readonly deed: Deed;
  /** These are undefined if the lock's state shows the payment, and no log does. */
  readonly amount?: bigint;
  readonly receiver?: Address;
  readonly hash?: Hash;
}

/** Whether it is worth asking for logs. */
export function hasChanged(before: Withdrawal, now: Withdrawal): boolean {
  return (
    now.funds !== before.funds ||
    now.paidThroughSec !== before.paidThroughSec ||
    now.parcel?.status !== before.parcel?.status
  );
}

/**
 * Undefined unless the lock has paid. Of several payments, the first in `logs` counts.
 * @param logs Those of the lock's parcel, or else of Zerem, between the two readings.
 */
export function paymentOf(before: Withdrawal, now: Withdrawal, logs: RpcLog[]): Payment | undefined {
  if (now.parcel?.status === "delivered" && before.parcel?.status !== "delivered") {
    const [log] = parseEventLogs({ abi: parcelAbi, eventName: "ParcelDelivered", logs });
    return { deed: "delivered", amount: log?.args.arrived, receiver: now.parcel.to, hash: log?.transactionHash };
  }
  // A token may report a transfer that moved nothing.
  if (now.funds !== undefined && now.funds === before.funds) return undefined;

  const deed = now.parcel ? "taken back" : "claimed";
  const log = now.parcel
    ? parseEventLogs({ abi: parcelAbi, eventName: "ParcelReclaimed", logs, args: { token: now.token.address } })[0]
    : parseEventLogs({ abi: zeremAbi, eventName: "FundsUnlocked", logs }).find(
        ({ args }) => args.lockId === now.lockId,
      );
  // What a liquidated lock pays goes to the protocol.
  const isSeized = now.status === "liquidated" && !(log && isAddressEqual(log.args.receiver, now.beneficiary));
  if (isSeized) return undefined;
  if (!log) return showsPayment(before, now) ? { deed } : undefined;

  const { args, transactionHash: hash } = log;
  return { deed, amount: "amount" in args ? args.amount : args.arrived, receiver: args.receiver, hash };
}

/** A smaller balance alone shows none: it may be a rebase, or a burn by the token's issuer. */
function showsPayment(before: Withdrawal, now: Withdrawal): boolean {
  if (now.parcel) return now.status === "paid" && before.status !== "paid";
  if (now.paidThroughSec > before.paidThroughSec) return true;
  if (before.paidOut === 0n) return now.paidOut !== 0n;
  return before.paidOut !== undefined && now.paidOut !== undefined && now.paidOut > before.paidOut;
}

/** Whether what could not be read leaves room for a payment that nothing shows. */
export function mayHavePaid(before: Withdrawal, now: Withdrawal): boolean {
  if (now.status === "liquidated") return false;
  if (now.funds === undefined) return true;
  const hasLess = before.funds === undefined || now.funds < before.funds;
  return hasLess && (before.paidOut === undefined || now.paidOut === undefined);
}

/** Whether the batch of this transaction passed over the lock. */
export function wasSkipped({ lockId }: Withdrawal, logs: RpcLog[], hash: Hash | undefined): boolean {
  const skips = parseEventLogs({ abi: zeremAbi, eventName: "UnlockSkipped", logs });
  return skips.some(({ args, transactionHash }) => args.lockId === lockId && transactionHash === hash);
}
