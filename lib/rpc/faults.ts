// The one place that reads a node's errors. Nodes word the same thing in many ways, so the words are only a hint:
// wherever it matters, callers go on to ask the chain what happened.
import { messageOf, ZeremError } from "../base/errors.ts";
import { isHex } from "../base/hex.ts";

export type FaultKind =
  /** The code ran and reverted, and the node passed its data on. */
  | "revert"
  /** The node says that the code ran and failed, and gives no data. */
  | "execution"
  /** The node wants fewer requests. */
  | "busy"
  /** No answer came. The request may have arrived all the same. */
  | "unreachable"
  /** The node no longer has blocks or state this old. */
  | "pruned"
  /** The node has this very transaction already. */
  | "known"
  /** The transaction asks for more gas, or offers a greater fee, than the node takes. */
  | "tooLarge"
  /** The transaction has less gas than the node wants. */
  | "gasTooLow"
  /** The transaction bids too little for the pool, or to replace another. */
  | "underpriced"
  /** Any other refusal. It is a fault of the node until the chain shows otherwise. */
  | "unknown"
  /** The error is this process's own, or a signer's, and no node had a part in it. */
  | "local";

const HINTS: readonly (readonly [FaultKind, RegExp])[] = [
  // First, since a contract chooses the words of its revert and must not be able to pass for a busy node.
  [
    "execution",
    /execution reverted|^revert(ed)?\b|transaction reverted|VM Exception|VM execution error|^EVM error|out ?of ?gas/i,
  ],
  [
    "execution",
    /invalid (opcode|jump|instruction)|bad instruction|stack (under|over)flow|write protection|gas required exceeds/i,
  ],
  ["execution", /could not be completed due to an exception/i],
  ["busy", /rate.?limit|too many requests|\bRPS\b|per second|request (limit|rate|count) (reached|exceeded)/i],
  ["pruned", /pruned|missing trie node|historical state .*(un|not )available/i],
  ["known", /already ?(known|imported)|\bknown transaction|existing tx with same hash/i],
  ["gasTooLow", /intrinsic gas|\bgas (limit )?(is )?too low|floor data gas/i],
  // Before the next, since these speak of a fee cap too.
  [
    "underpriced",
    /under.?priced|fee ?too ?low|(price|fee|tip|cap) .*\b(too low|below|less than)|not replace|ReplacementNotAllowed/i,
  ],
  ["tooLarge", /(exceeds|greater than) .*\bcap\b|cap exceeded|block gas limit|oversized|(tx|code) ?size ?exceeded/i],
  ["tooLarge", /gas ?limit ?(reached|too high|exceeded)|gas too high/i],
];

/** The codes with which ethers wraps an answer of a node. Its others are for bad arguments and the like. */
const ANSWERED =
  /^(UNKNOWN_ERROR|CALL_EXCEPTION|SERVER_ERROR|INSUFFICIENT_FUNDS|NONCE_EXPIRED|REPLACEMENT_UNDERPRICED|BAD_DATA)$/;
const UNANSWERED = /^(TIMEOUT|NETWORK_ERROR|E(CONN|NET|HOST|PIPE|TIMEDOUT|NOTFOUND|AI_)\w*|UND_ERR_\w+)$/;

/** The node answered, and what it said cannot be right. */
export class NodeError extends ZeremError {}

interface Wrapped {
  code?: unknown;
  error?: Wrapped;
  info?: { error?: Wrapped; responseStatus?: string };
}

/** What an error means, whether it is a bare JSON-RPC error or one that ethers has wrapped. */
export function kindOf(error: unknown): FaultKind {
  if (error instanceof NodeError) return "unknown";
  if (error instanceof ZeremError || typeof error !== "object" || error === null) return "local";
  if (revertData(error) !== undefined) return "revert";

  const { code, info, error: inner } = error as Wrapped;
  if (UNANSWERED.test(String(code))) return "unreachable";
  const answer: { code?: unknown } = info?.error ?? inner ?? error;
  if (code === "ACTION_REJECTED") return "local";
  if (typeof answer.code !== "number" && !ANSWERED.test(String(code))) return "local";

  const status = parseInt(info?.responseStatus ?? "200");
  if (status === 429 || answer.code === 429) return "busy";
  if (status >= 500) return "unreachable";
  const words = messageOf(error);
  return HINTS.find(([, pattern]) => pattern.test(words))?.[0] ?? "unknown";
}

/** Whether a call failed in the EVM. That is the contract's answer, and asking again would not change it. */
export function isExecutionFailure(error: unknown): boolean {
  const kind = kindOf(error);
  return kind === "revert" || kind === "execution";
}

/** Whether the node is at fault, so that the same request may well succeed later. */
export function isNodeFault(error: unknown): boolean {
  return !isExecutionFailure(error) && kindOf(error) !== "local";
}

/** For `catch`, where an answer can be done without. */
export function unlessNodeFault(error: unknown): undefined {
  if (isNodeFault(error)) return undefined;
  throw error;
}

/** Whether the node took the request in and turned it down, as it may with one that is too large. */
export function isRefusal(error: unknown): boolean {
  const kind = kindOf(error);
  return kind !== "busy" && kind !== "unreachable" && kind !== "local";
}

/** EIP-1193's codes for what a wallet or its user will not do. */
const WALLET_CODES: readonly unknown[] = [4001, 4100, 4200, 4902];
/** viem's errors for no answer, and for one that is empty or too short. */
const VIEM_FAULTS =
  /^(HttpRequest|WebSocketRequest|SocketClosed|Timeout|BlockNotFound|AbiDecoding(ZeroData|DataSizeTooSmall)|PositionOutOfBounds)Error$/;

/**
 * Whose doing an error is, whether it comes from this package, viem, ethers, a wallet or bare JSON-RPC. After "node",
 * nothing is known of the chain, and the same request may well succeed. "contract" means that the code ran and
 * refused. "other" is for a user who declined, bad input and the like.
 */
export function whoFailed(error: unknown): "node" | "contract" | "other" {
  if (error instanceof NodeError) return "node";
  const causes = causesOf(error);
  if (causes.some(({ code }) => WALLET_CODES.includes(code) || code === "ACTION_REJECTED")) return "other";
  // Where viem cannot decode a revert, it drops the node's error and keeps only this.
  if (causes.some(({ raw }) => isHex(raw) && raw !== "0x")) return "contract";
  if (causes.some(({ name }) => VIEM_FAULTS.test(name))) return "node";

  const answer = answerIn(error);
  if (!answer) return "other";
  return isExecutionFailure(answer) ? "contract" : "node";
}

/** The node's own error among an error's causes. Those around it may mislead: viem calls any -32603 a revert. */
export function answerIn(error: unknown): Error | undefined {
  const causes = causesOf(error).reverse();
  return causes.find((cause) => kindOf(cause) === "revert") ?? causes.find((cause) => kindOf(cause) !== "local");
}

/** The error, then its cause, and so on. */
function causesOf(error: unknown): (Error & { code?: unknown; raw?: unknown })[] {
  const causes: Error[] = [];
  for (let cause = error; typeof cause === "object" && cause !== null && causes.length < 12;) {
    causes.push(cause as Error);
    cause = (cause as Error).cause;
  }
  return causes;
}

/** The revert data in an error, wherever the node and the libraries in between have nested it. It may be "0x". */
export function revertData(error: unknown, depth: number = 0): string | undefined {
  if (typeof error === "string") {
    // Nethermind writes "Reverted 0x...". A bare word of 32 bytes is the hash of a transaction.
    const data = error.replace(/^revert(ed)?:? */i, "");
    return isHex(data) && data.length !== 66 ? data : undefined;
  }
  if (typeof error !== "object" || error === null || depth > 5) return undefined;

  const { data, error: inner, cause, info, originalError } = error as Record<string, unknown>;
  const found = [data, inner, cause, info, originalError].map((part) => revertData(part, depth + 1));
  return found.find((each) => each !== undefined && each !== "0x") ?? found.find((each) => each !== undefined);
}
