import { id as hashText } from "ethers";
import type { Verdict } from "../../verify/types.ts";

export type AlertType =
  | "locked"
  | "forged"
  | "bypassed"
  | "verdictWithdrawn"
  | "paysSoon"
  | "forgedVouched"
  | "forgedReleased"
  | "deliveryFailed"
  | "budgetLow"
  | "halted"
  | "resumed"
  | "frozen"
  | "unfrozen"
  | "rulingProposed"
  | "rulingConfirmed"
  | "changeQueued"
  | "changesBlocked"
  | "changesAllowed"
  | "tightened"
  | "sharedBudgetSet"
  | "roleChanged"
  | "holdEnding"
  | "replacementProposed"
  | "replaced"
  | "gasLow"
  | "budgetHigh"
  | "reorg"
  | "action"
  | "stalled"
  | "recovered";

export const SEVERITIES = ["info", "warning", "critical"] as const;

/** "critical" is worth waking someone for, and "warning" a look within hours. */
export type Severity = (typeof SEVERITIES)[number];

export const SEVERITY_OF: Readonly<Record<AlertType, Severity>> = {
  // A theft shows first as a lock or a low budget, and pays out if nobody looks in time.
  locked: "critical",
  forged: "critical",
  bypassed: "critical",
  verdictWithdrawn: "critical",
  paysSoon: "critical",
  forgedVouched: "critical",
  forgedReleased: "critical",
  budgetLow: "critical",
  halted: "critical",
  holdEnding: "critical",
  action: "critical",
  stalled: "critical",
  replacementProposed: "critical",
  replaced: "critical",
  roleChanged: "critical",
  changeQueued: "warning",
  rulingProposed: "warning",
  rulingConfirmed: "warning",
  resumed: "warning",
  frozen: "warning",
  unfrozen: "warning",
  tightened: "warning",
  changesBlocked: "warning",
  changesAllowed: "warning",
  deliveryFailed: "warning",
  gasLow: "warning",
  budgetHigh: "warning",
  sharedBudgetSet: "info",
  reorg: "info",
  recovered: "info",
};

/** The routine work that a watcher does with its key. */
const ERRAND_ACTIONS = ["unlock", "deliver", "vouch", "release"] as const;
export type ErrandAction = (typeof ERRAND_ACTIONS)[number];

/** Something that an operator should know. It is plain JSON: ids and amounts are decimal strings. */
export interface Alert<H extends string = string> {
  /** The same each time that this alert is delivered. */
  readonly id: string;
  readonly type: AlertType;
  /** One line of plain text. */
  readonly message: string;
  /** Absent only if the watcher cannot start, and has never reached its node. */
  readonly chainId?: string;
  /** The deployment's name, if it is watched by a file of deployments. */
  readonly chain?: string;
  readonly lockId?: string;
  readonly lockIds?: readonly string[];
  readonly rulingId?: string;
  readonly changeId?: string;
  readonly token?: H;
  readonly to?: H;
  /** The protocol's contract, if it has a new replacer or moves. `to` is then its new Zerem. */
  readonly sender?: H;
  /** For "forgedVouched": who vouched. */
  readonly verifier?: H;
  /** For "budgetLow": the budget is the one that tokens share. */
  readonly shared?: true;
  /** In the token's smallest unit. */
  readonly amount?: string;
  /** If the watcher verifies payouts: what it makes of this one, and why. */
  readonly verdict?: Verdict;
  readonly reason?: string;
  readonly blockNumber?: number;
  readonly transactionHash?: H;
  /** For "action": what the watcher sent, or would have. */
  readonly action?: "halt" | "freeze" | ErrandAction;
  readonly dryRun?: boolean;
  /** It happened before the watcher first ran, and no longer matters. Channels get it as "info". */
  readonly over?: true;
  /** For "recovered": the id of the "stalled" alert whose cause has passed. */
  readonly stalledId?: string;
}

/** An alert, with what makes it unique in place of its id. */
export type Draft = Omit<Alert, "id"> & { readonly key: string };

/** Whether the alert is only for the record, whatever its type. */
export function wakesNobody({ type, over, verdict }: Alert): boolean {
  return over === true || (type === "locked" && verdict === "genuine");
}

/** Whether the alert tells of routine work, which no channel gets. */
export function isErrand({ action }: Alert): boolean {
  return ERRAND_ACTIONS.some((each) => each === action);
}

export function toAlert(deployment: string, { key, ...fields }: Draft): Alert {
  return { id: hashText(`${deployment}:${fields.type}:${key}`).slice(2, 18), ...fields };
}
