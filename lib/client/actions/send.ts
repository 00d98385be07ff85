import type { TransactionReceipt } from "ethers";
import { messageOf, ZeremError } from "../../base/errors.ts";
import type { Hex } from "../../base/hex.ts";
import { signerOf } from "../../rpc/chain.ts";
import { isRefusal } from "../../rpc/faults.ts";
import { send, type Place, type Request, type SendOptions } from "../../rpc/send.ts";
import type { Deployment, ZeremContract } from "../deployment.ts";
import { decodeEvents, type ZeremEvent } from "../reading/events.ts";
import { parseRevert } from "../revert.ts";
import { splitCall } from "./encoding.ts";
import type { Call } from "./types.ts";

type Receipt<H extends string> = TransactionReceipt &
  Readonly<{ hash: H; blockHash: H; from: H; to: H | null; contractAddress: H | null }>;

/** What an action did, once all its transactions were mined. */
export interface Sent<H extends string = string> {
  readonly receipts: readonly Receipt<H>[];
  readonly events: readonly ZeremEvent<H>[];
  /** The rulings that it proposed. */
  readonly rulingIds: readonly bigint[];
  /** The changes that it queued. */
  readonly changeIds: readonly bigint[];
  /** The locks that paid. */
  readonly paidLockIds: readonly bigint[];
  /** Those of them whose parcels it delivered. */
  readonly deliveredLockIds: readonly bigint[];
  /** The locks that a batch or a ruling passed over. */
  readonly skippedLockIds: readonly bigint[];
}

/** An action of several transactions failed after some were mined. `cause` says why. */
export class ZeremPartialError extends ZeremError {
  override name = "ZeremPartialError";
  /** What was done. */
  readonly sent: Sent<Hex>;
  /** What was not, beginning with the call that failed. */
  readonly remaining: readonly Call<Hex>[];

  constructor(sent: Sent, remaining: readonly Call[], cause: unknown) {
    const total = sent.receipts.length + remaining.length;
    super(`stopped after ${sent.receipts.length} of ${total} transactions: ${messageOf(cause)}`, { cause });
    this.sent = sent as Sent<Hex>;
    this.remaining = remaining as Call<Hex>[];
  }
}

export interface CallOptions extends Omit<SendOptions, "onSent"> {
  readonly onSent?: (hash: string, call: Call) => void;
  /** Whether a halt takes the place of whatever the key has pending. */
  readonly haltDisplaces?: boolean;
  /** Asked when a call has failed. If someone else has done its work meanwhile, the rest are still sent. */
  readonly isDone?: (call: Call) => Promise<boolean>;
}

/** A call, and the calls that are left over if it is only a part of a batch. */
interface Part extends Request {
  readonly rest: readonly Call[];
}

/** Sends the calls one after another, each once the one before is mined. A batch that is refused goes in parts. */
export async function sendCalls(
  { contract }: Deployment,
  calls: readonly Call[],
  options: CallOptions = {},
): Promise<Sent<Hex>> {
  const signer = signerOf(contract.runner);
  const receipts: TransactionReceipt[] = [];
  const delivered: bigint[] = [];
  const summary = (): Sent<Hex> =>
    summarise(
      receipts,
      delivered,
      decodeEvents(
        contract,
        receipts.flatMap(({ logs }) => logs),
      ),
    );

  const remaining = [...calls];
  let last: Place | undefined;
  for (let call = remaining[0]; call; call = remaining[0]) {
    const current = call;
    try {
      const urgent = call.kind === "halt";
      const whole = { ...toPart(contract, call, []), urgent, displaces: urgent && options.haltDisplaces };
      const onSent = (hash: string): void => options.onSent?.(hash, current);
      const { receipt, request, place } = await send<Part>(signer, whole, { ...options, onSent }, last);
      last = place;
      receipts.push(receipt);
      if (call.delivers !== undefined) delivered.push(call.delivers);
      remaining.splice(0, 1, ...request.rest);
    } catch (error) {
      if (isRefusal(error) && (await options.isDone?.(call))) {
        remaining.shift();
        continue;
      }
      const cause = explain(error);
      throw receipts.length === 0 ? cause : new ZeremPartialError(summary(), remaining, cause);
    }
  }
  return summary();
}

function toPart(contract: ZeremContract, call: Call, rest: readonly Call[]): Part {
  const shrink = (): Part | undefined => {
    const [first, second] = splitCall(contract, call);
    return first && second && toPart(contract, first, [second, ...rest]);
  };
  return { to: call.to, data: call.data, rest, shrink };
}

/** A revert in our own words. If a transaction was mined, they name it. */
function explain(error: unknown): unknown {
  const revert = parseRevert(error);
  const { receipt } = Object(error) as { receipt?: TransactionReceipt };
  if (revert && receipt) revert.message += ` (transaction ${receipt.hash})`;
  return revert ?? error;
}

function summarise(receipts: TransactionReceipt[], delivered: bigint[], events: ZeremEvent<Hex>[]): Sent<Hex> {
  const unlocked = events.flatMap(({ name, args }) => (name === "FundsUnlocked" ? [args.lockId] : []));
  return {
    receipts: receipts as Receipt<Hex>[],
    events,
    rulingIds: events.flatMap(({ name, args }) => (name === "RulingProposed" ? [args.rulingId] : [])),
    changeIds: events.flatMap(({ name, args }) => (name === "ChangeQueued" ? [args.changeId] : [])),
    paidLockIds: [...unlocked, ...delivered.filter((lockId) => !unlocked.includes(lockId))],
    deliveredLockIds: delivered,
    skippedLockIds: events.flatMap(({ name, args }) =>
      name === "UnlockSkipped" || name === "RulingSkipped" ? [args.lockId] : [],
    ),
  };
}
