import { BaseError, ContractFunctionRevertedError, HttpRequestError, TimeoutError } from "viem";

/** An error whose message is written for the user. */
export class PageError extends Error {}

const REVERTS: Record<string, string> = {
  ZeremNothingDue: "Nothing is due right now. Someone may have claimed it for you already.",
  ZeremLockHeld: "The protocol has just put this withdrawal on hold.",
  ZeremLockLiquidated: "This withdrawal has been liquidated.",
  ZeremNotBeneficiary: "Only the account that this withdrawal belongs to can send it elsewhere.",
  ZeremInvalidAddress: "That address cannot receive the funds.",
  ZeremParcelClosed: "This withdrawal has been delivered or taken back already.",
  ZeremCannotReclaim: "Only its owner can take this withdrawal back, and only from the time shown.",
  ZeremTransferFailed:
    "The token or the receiver refused the transfer. The funds are still locked for you. Try another address, or try later.",
};

/** EIP-1193's codes. */
const REFUSED = 4001;
export const UNKNOWN_CHAIN = 4902;

function causesOf(error: unknown): unknown[] {
  const causes = [];
  for (let cause = error; cause && causes.length < 10; cause = (cause as Error).cause) causes.push(cause);
  return causes;
}

export function hasCode(error: unknown, code: number): boolean {
  return causesOf(error).some((cause) => (cause as { code?: unknown }).code === code);
}

export function isNodeDown(error: unknown): boolean {
  return causesOf(error).some((cause) => cause instanceof HttpRequestError || cause instanceof TimeoutError);
}

/** Whether some contract other than Zerem's refused. */
export function isForeignRevert(error: unknown): boolean {
  const revert = revertOf(error);
  return revert !== undefined && !Object.hasOwn(REVERTS, revert.data?.errorName ?? "");
}

function revertOf(error: unknown): ContractFunctionRevertedError | undefined {
  return causesOf(error).find((cause) => cause instanceof ContractFunctionRevertedError);
}

/** Never quotes viem's whole message, which has the node's URL in it. */
export function explain(error: unknown): string {
  if (error instanceof PageError) return error.message;
  if (hasCode(error, REFUSED)) return "You declined in your wallet, so nothing was sent.";
  if (isNodeDown(error))
    return "The page cannot reach its node. That does not affect your funds. Please try again in a moment.";

  const revert = revertOf(error);
  if (revert) return REVERTS[revert.data?.errorName ?? ""] ?? "The contract refused this. No funds have moved.";
  return `Something went wrong: ${(error instanceof BaseError ? error.shortMessage : String(error)).slice(0, 200)}`;
}
