// What the judge needs to know of a protocol: how its deposits and payouts are read from logs.
import type { ChainLog } from "./node.ts";

/** What a deposit or a payout says. Accounts are addresses in lower case, or whole words if they fit no address. */
export interface Transfer {
  readonly id: string;
  /** Empty if the rule fixes the token. */
  readonly token: string;
  readonly to: string;
  readonly amount: bigint;
  /** Empty if it names none. */
  readonly claimant: string;
  /** Stands for whatever else a payout must have exactly as its deposit does. */
  readonly terms?: string;
  /** For a payout of a framework, where its message came from. Null if it is of a kind that has no message. */
  readonly path?: string | null;
}

export interface Reader {
  /** The contracts and the events that announce a transfer. */
  readonly addresses: readonly string[];
  readonly topics: readonly string[];
  /** Whether a log can be read only together with the others of its transaction. None by default. */
  readonly needsReceipt?: (log: ChainLog) => boolean;
  /**
   * Undefined for a log that the rule does not mean.
   * @param receipt All logs of its transaction, if it needs them.
   */
  read(log: ChainLog, receipt: readonly ChainLog[]): Transfer | undefined;
}

export interface DepositReader extends Reader {
  /** For a framework, the paths of the payouts that these deposits stand behind. */
  readonly paths?: readonly string[];
}

/** @param origin The framework's number for the chain that a message comes from. */
export function toPath(origin: bigint, app: string): string {
  return `${origin}:${app}`;
}

export function describePath(path: string): string {
  return `messages from origin ${path.replace(":", " to ")}`;
}
