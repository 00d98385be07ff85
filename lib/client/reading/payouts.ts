import type { TransactionReceipt } from "ethers";
import { ZeremInputError } from "../../base/errors.ts";
import type { ZeremContract } from "../deployment.ts";
import { decodeEvents } from "./events.ts";

/** A payout that went straight to its recipient. `amount` is before any fee of the token. */
export interface InstantPayout {
  readonly instant: true;
  readonly token: string;
  readonly to: string;
  readonly amount: bigint;
}

/** A payout that went to the escrow of a new lock. */
export interface LockedPayout extends Omit<InstantPayout, "instant"> {
  readonly instant: false;
  readonly lockId: bigint;
  readonly escrow: string;
  readonly unlockStart: bigint;
  readonly unlockEnd: bigint;
  /** It was within the limits, but its receiver refused the native currency. The lock is fully unlocked already. */
  readonly refused: boolean;
}

export type Payout = InstantPayout | LockedPayout;

export function readPayouts(contract: ZeremContract, receipt: Pick<TransactionReceipt, "logs"> | null): Payout[] {
  if (!receipt?.logs) throw new ZeremInputError("expected a transaction receipt: pass the result of `await tx.wait()`");

  const events = decodeEvents(contract, receipt.logs);
  const refused = new Set(events.flatMap((event) => (event.name === "NativeSendFailed" ? [event.args.lockId] : [])));
  return events.flatMap((event): Payout[] => {
    if (event.name === "TransferFulfilled") return [{ instant: true, ...event.args }];
    if (event.name === "TransferLocked")
      return [{ instant: false, ...event.args, refused: refused.has(event.args.lockId) }];
    return [];
  });
}
