import type { Sent } from "../../client/actions/send.ts";
import type { Deployment } from "../../client/deployment.ts";
import { readLocks } from "../../client/reading/locks.ts";
import { describeLocks } from "../../client/describe.ts";
import type { Io } from "./io.ts";
import { printResult } from "./print.ts";
import { printWarnings } from "./warnings.ts";

/** Tells what a command's transactions did. */
export async function printSent(
  io: Io,
  { json }: { json?: boolean },
  deployment: Deployment,
  sent: Sent,
  more: object = {},
): Promise<void> {
  const { receipts, events, rulingIds, changeIds, paidLockIds, deliveredLockIds, skippedLockIds } = sent;
  const transactions = receipts.map(({ hash }) => hash);
  const liquidatedLockIds = events.flatMap(({ name, args }) => (name === "LockLiquidated" ? [args.lockId] : []));
  const result = {
    transactions,
    rulingIds,
    changeIds,
    paidLockIds,
    deliveredLockIds,
    skippedLockIds,
    liquidatedLockIds,
    ...more,
  };
  printWarnings(io, await findUnrecovered(deployment, liquidatedLockIds));
  const text = json ? "" : summarise(sent, liquidatedLockIds, await findRecovered(deployment, sent));
  printResult(io, json, result, () => text);
}

/** A liquidation empties a lock's escrow, and leaves what the lock has already paid into its parcel. */
async function findUnrecovered(deployment: Deployment, liquidated: readonly bigint[]): Promise<string[]> {
  const locks = liquidated.length === 0 ? [] : await readLocks(deployment, liquidated).catch(() => []);
  return locks
    .filter(({ parcel }) => parcel?.balance)
    .map(
      ({ lockId }) =>
        `the parcel of lock ${lockId} still has funds; recovery takes them with "zerem unlock ${lockId} --to ADDRESS"`,
    );
}

/** The locks that paid because they were liquidated, by these transactions or by earlier ones. */
async function findRecovered(deployment: Deployment, { paidLockIds, events }: Sent): Promise<Set<bigint>> {
  const ruled = events.some(({ name }) => name === "RulingExecuted");
  if (ruled || paidLockIds.length === 0) return new Set(paidLockIds);

  // The work is done, so a node that fails now must not make the command fail.
  const locks = await readLocks(deployment, paidLockIds).catch(() => []);
  return new Set(locks.filter(({ status }) => status === "liquidated").map(({ lockId }) => lockId));
}

function summarise(sent: Sent, liquidated: readonly bigint[], recovered: ReadonlySet<bigint>): string {
  const { receipts, rulingIds, changeIds, paidLockIds, deliveredLockIds, skippedLockIds } = sent;
  if (receipts.length + skippedLockIds.length === 0) return "Nothing to do.";

  const paid = paidLockIds.filter((lockId) => !recovered.has(lockId));
  return [
    receipts.length > 0 && `Done in ${receipts.length} ${receipts.length === 1 ? "transaction" : "transactions"}.`,
    rulingIds.length > 0 && `Proposed rulings: ${rulingIds.join(" ")}`,
    changeIds.length > 0 && `Queued changes: ${changeIds.join(" ")}`,
    liquidated.length > 0 && `Liquidated ${describeLocks(liquidated)}.`,
    recovered.size > 0 && `Recovered the funds of ${describeLocks([...recovered])}.`,
    paid.length > 0 && `Paid ${describeLocks(paid)}.`,
    deliveredLockIds.length > 0 && `Delivered the parcel of ${describeLocks(deliveredLockIds)}.`,
    skippedLockIds.length > 0 && `Skipped ${describeLocks(skippedLockIds)}; see "zerem locks" for where they stand.`,
  ]
    .filter(Boolean)
    .join("\n");
}
