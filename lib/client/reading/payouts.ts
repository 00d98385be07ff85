import { getAddress } from "ethers";
import { ZeremInputError } from "../../base/errors.ts";
import type { Hex } from "../../base/hex.ts";
import { payoutsInLogs, type Payout, type RawLog } from "../../pure/payouts.ts";

/** As `payoutsInLogs`, with the checksummed addresses that the rest of the client gives. */
export function readPayouts(zerem: string, receipt: { readonly logs: readonly RawLog[] } | null): Payout<Hex>[] {
  if (!receipt?.logs) throw new ZeremInputError("expected a transaction receipt: pass the result of `await tx.wait()`");

  return payoutsInLogs(receipt.logs, zerem).map((payout) => ({
    ...payout,
    token: getAddress(payout.token) as Hex,
    to: getAddress(payout.to) as Hex,
    ...(!payout.instant && { escrow: getAddress(payout.escrow) as Hex }),
  }));
}
