import { getAddress, type TransactionReceipt } from "ethers";
import { ZeremInputError } from "../../base/errors.ts";
import { payoutsInLogs, type Payout } from "../../pure/payouts.ts";

/** As `payoutsInLogs`, with the checksummed addresses that the rest of the client gives. */
export function readPayouts(zerem: string, receipt: Pick<TransactionReceipt, "logs"> | null): Payout[] {
  if (!receipt?.logs) throw new ZeremInputError("expected a transaction receipt: pass the result of `await tx.wait()`");

  return payoutsInLogs(receipt.logs, zerem).map((payout) => ({
    ...payout,
    token: getAddress(payout.token),
    to: getAddress(payout.to),
    ...(!payout.instant && { escrow: getAddress(payout.escrow) }),
  }));
}
