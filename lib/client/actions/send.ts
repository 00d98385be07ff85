import type { TransactionReceipt } from "ethers";
import { messageOf, ZeremError } from "../../base/errors.ts";
import { min, max } from "../../base/integers.ts";
import { signerOf, transact } from "../../rpc/chain.ts";
import type { Deployment } from "../deployment.ts";
import { decodeEvents, type ZeremEvent } from "../reading/events.ts";
import { parseRevert } from "../revert.ts";
import type { Call } from "./types.ts";

/** What an action did, once all its transactions were mined. */
export interface Sent {
  readonly receipts: readonly TransactionReceipt[];
  readonly events: readonly ZeremEvent[];
  /** The rulings that it proposed. */
  readonly rulingIds: readonly bigint[];
  /** The changes that it queued. */
  readonly changeIds: readonly bigint[];
  /** The locks that paid. */
  readonly paidLockIds: readonly bigint[];
  /** The locks that a batch or a ruling passed over. */
  readonly skippedLockIds: readonly bigint[];
}

/** An action of several transactions failed after some were mined. `cause` says why. */
export class ZeremPartialError extends ZeremError {
  override name = "ZeremPartialError";
  /** What was done. */
  readonly sent: Sent;
  /** What was not, beginning with the call that failed. */
  readonly remaining: readonly Call[];

  constructor(sent: Sent, remaining: readonly Call[], cause: unknown) {
    const total = sent.receipts.length + remaining.length;
    super(`stopped after ${sent.receipts.length} of ${total} transactions: ${messageOf(cause)}`, { cause });
    this.sent = sent;
    this.remaining = remaining;
  }
}

export const TRANSACTION_GAS_CAP = 16_777_216n;

/** A gas limit for a call whose cost can rise before it is mined, as when another second of a lock unlocks. */
export function withHeadroom(estimate: bigint): bigint {
  return max(estimate, min(estimate + estimate / 10n + 10_000n, TRANSACTION_GAS_CAP));
}

/** Sends the calls one after another, each once the one before is mined. */
export async function sendCalls(
  { contract }: Deployment,
  calls: readonly Call[],
  onSent?: (call: Call, hash: string) => void,
): Promise<Sent> {
  const signer = signerOf(contract.runner);
  const receipts: TransactionReceipt[] = [];
  const summary = (): Sent =>
    summarise(
      receipts,
      decodeEvents(
        contract,
        receipts.flatMap(({ logs }) => logs),
      ),
    );

  for (const call of calls) {
    const { to, data } = call;
    try {
      const gasLimit = withHeadroom(await signer.estimateGas({ to, data }));
      receipts.push(await transact(signer, { to, data, gasLimit }, (hash) => onSent?.(call, hash)));
    } catch (error) {
      const cause = parseRevert(error) ?? error;
      throw receipts.length === 0 ? cause : new ZeremPartialError(summary(), calls.slice(receipts.length), cause);
    }
  }
  return summary();
}

export function summarise(receipts: TransactionReceipt[], events: ZeremEvent[]): Sent {
  return {
    receipts,
    events,
    rulingIds: events.flatMap(({ name, args }) => (name === "RulingProposed" ? [args.rulingId] : [])),
    changeIds: events.flatMap(({ name, args }) => (name === "ChangeQueued" ? [args.changeId] : [])),
    paidLockIds: events.flatMap(({ name, args }) => (name === "FundsUnlocked" ? [args.lockId] : [])),
    skippedLockIds: events.flatMap(({ name, args }) =>
      name === "UnlockSkipped" || name === "RulingSkipped" ? [args.lockId] : [],
    ),
  };
}
