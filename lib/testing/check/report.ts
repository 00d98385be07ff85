import { printable } from "../../base/errors.ts";
import { formatTable } from "../../base/table.ts";
import type { ReceiverKind, TokenKind } from "./kinds.ts";

// prettier-ignore
export type Scenario =
  | "deposit" | "instant" | "locked" | "falseReturn" | "maxDeposit" | "theft" | "spray" | "halt"
  | "shortcuts" | "reentry" | "loop" | "tell";

// prettier-ignore
export type FailureCode =
  | "reverted" | "bypassed" | "wrongAmount" | "ignoredDestination" | "ignoredFalse" | "overCredited"
  | "reentered" | "freeCredit" | "drainsBudget" | "adapterThrew"
  | "toldEarly" | "toldWrongAmount" | "toldTwice" | "neverTold" | "toldAfterLiquidation" | "mixedFunds" | "stranded";

/** What each kind of failure means for the protocol's code. */
export const FIXES: Record<FailureCode, string> = {
  reverted:
    "Find the cause of the revert, or list this kind as unsupported. ZeremLib.send and receiveFrom handle every kind.",
  bypassed:
    "Send every payout through ZeremLib.send, whatever its token, size, caller or recipient. " +
    "If funds went to an address of your own, such as a treasury, name it in the adapter's holders.",
  wrongAmount:
    "Route exactly the amount that you send, after any fee of your own. ZeremLib.send takes one amount for both.",
  ignoredDestination: "Send the funds to the address that route returns, not to the recipient. ZeremLib.send does.",
  ignoredFalse: "Move tokens with SafeERC20, as ZeremLib does, so that a false return reverts.",
  overCredited: "Credit and record what arrived, not what was asked for: use what ZeremLib.receiveFrom returns.",
  reentered: "Update your books before you pay, and keep a token's hook or a receiver from re-entering a deposit.",
  freeCredit: "Record an inflow only if the matching outflow is routed. For a flash loan, do both or neither.",
  drainsBudget: "Record what comes back if what went out is routed. For a flash loan, do both or neither.",
  adapterThrew: "This is an exception in your adapter, and says nothing of your contracts. Its stack shows where.",
  toldEarly:
    "Hold the call until the lock has paid: inherit ZeremParcels, and pay with _sendAndTell. " +
    "An override of tellForParcel must call the one that it overrides.",
  toldWrongAmount: "Tell the receiver what it gained, not what was sent. ZeremParcels gives that to _tell as arrived.",
  toldTwice: "Mark a payout as told before you make the call. ZeremParcels does.",
  neverTold:
    "Let anyone have the call made once the lock has paid, and try again if it fails. ZeremParcels does. " +
    "If that takes a call of your own, make it in the way's finish. Check too that amountTold knows the call.",
  toldAfterLiquidation: "Tell nothing of a liquidated lock, whose escrow is empty too. ZeremParcels checks its status.",
  mixedFunds: "Give each lock a beneficiary of its own, so that no message can use another's funds. ZeremParcels does.",
  stranded:
    "Let the payer take the funds back if the call keeps failing. ZeremParcels does. " +
    "If that takes a call of your own, make it in the way's reclaim.",
};

export const NO_CREDIT =
  "the protocol records no deposits, so it cannot use inflow credit, and a loop of deposits and withdrawals uses up the budget";

/** How soon a stranger's deposit can be withdrawn again. "none" is for withdrawals that need no deposit on this chain. */
export type RoundTrip = "immediate" | "delayed" | "none" | "unknown";

const SHARING_ADVICE: Record<RoundTrip, string> = {
  immediate:
    "A deposit can be withdrawn at once, so anyone could empty a shared budget for the price of gas. " +
    "Do not share a budget between tokens.",
  delayed:
    "A deposit can be withdrawn only after a wait, so emptying a shared budget would tie up capital for that long. " +
    "Share one only if no loan or other way out is quicker.",
  none: "A withdrawal needs no deposit on this chain, as on a bridge. A shared budget suits such a protocol.",
  unknown: "The check could not tell whether a deposit can be withdrawn at once. If it can, do not share a budget.",
};

export interface Case {
  readonly kind: TokenKind | ReceiverKind;
  readonly scenario: Scenario;
  /** The name from `waysOut`, `waysIn` or `loops`. Absent for `deposit` and `withdraw`. */
  readonly way?: string;
}

export interface IntegrationFailure extends Case {
  readonly status: "failed";
  readonly code: FailureCode;
  /** What was seen. */
  readonly problem: string;
  /** What to change. */
  readonly fix: string;
}

export type IntegrationResult =
  | (Case & { readonly status: "passed" })
  | (Case & { readonly status: "skipped"; readonly reason: string })
  | IntegrationFailure;

/** What the check did not try. Calls that the adapter's `deploy` makes do not count. */
export interface Coverage {
  /**
   * The protocol's state-changing functions that were never called with success: signatures, or selectors where no ABI
   * was found. It is empty only if all were called, and undefined if that cannot be known.
   */
  readonly uncalled: readonly string[] | undefined;
  /** Why the list may be wrong. */
  readonly doubts: readonly string[];
}

export interface IntegrationReport {
  /** Whether nothing failed. */
  readonly ok: boolean;
  readonly results: readonly IntegrationResult[];
  readonly failures: readonly IntegrationFailure[];
  /** Tells whether the protocol's tokens may share a budget. It has no part in `ok`. */
  readonly roundTrip: RoundTrip;
  /** It has no part in `ok` either. */
  readonly coverage: Coverage;
  /** A table of the results, each failure and its fix, the functions never called, and advice on sharing a budget. */
  toString(): string;
}

/** Thrown by a scenario that has seen the protocol do wrong. */
export class Failure extends Error {
  readonly code: FailureCode;

  constructor(code: FailureCode, problem: string, options?: ErrorOptions) {
    super(problem, options);
    this.code = code;
  }
}

/** Puts the circumstance before the problem of any failure of the protocol's. */
export async function saying(when: string, trial: Promise<unknown>): Promise<void> {
  try {
    await trial;
  } catch (error) {
    if (!(error instanceof Failure) || error.code === "adapterThrew") throw error;
    throw new Failure(error.code, `when ${when}, ${error.message}`);
  }
}

export function toReport(
  results: readonly IntegrationResult[],
  roundTrip: RoundTrip,
  coverage: Coverage,
): IntegrationReport {
  const failures = results.filter((result) => result.status === "failed");
  return {
    ok: failures.length === 0,
    results,
    failures,
    roundTrip,
    coverage,
    toString: () => format(results, failures, roundTrip, coverage),
  };
}

const rowOf = ({ kind, way }: Case): string => (way === undefined ? kind : `${kind} (${printable(way)})`);

function format(
  results: readonly IntegrationResult[],
  failures: readonly IntegrationFailure[],
  roundTrip: RoundTrip,
  coverage: Coverage,
): string {
  const scenarios = [...new Set(results.map(({ scenario }) => scenario))];
  const rows = [...new Set(results.map(rowOf))].map((row) => [
    row,
    ...scenarios.map((scenario) => {
      const status = results.find((result) => rowOf(result) === row && result.scenario === scenario)?.status;
      return status === "failed" ? "FAILED" : (status ?? "");
    }),
  ]);
  const advice = [...new Set(failures.map(({ code }) => code))].map((code) => {
    const seen = failures.filter((failure) => failure.code === code);
    return [...describeFailures(seen), `Fix: ${FIXES[code]}`].join("\n");
  });
  const notes = results.flatMap((result) =>
    result.status === "skipped" && result.scenario === "loop" && result.reason === NO_CREDIT
      ? [`Note: ${NO_CREDIT}.`]
      : [],
  );
  const counts = ["passed", "failed", "skipped"].map(
    (name) => `${results.filter(({ status }) => status === name).length} ${name}`,
  );
  return [
    formatTable(["Kind", ...scenarios], rows),
    ...advice,
    ...new Set(notes),
    describeCoverage(coverage),
    `Sharing: ${SHARING_ADVICE[roundTrip]}`,
    `Of ${results.length} checks: ${counts.join(", ")}.`,
  ].join("\n\n");
}

function describeCoverage({ uncalled, doubts }: Coverage): string {
  if (uncalled?.length === 0) return "Every state-changing function of the protocol was called.";

  const list = uncalled
    ? [
        "Never called, so not known to be routed. Name each way in or out in the adapter:",
        ...uncalled.map((name) => `  ${name}`),
      ]
    : ["The check cannot tell which functions it never called."];
  return [...list, ...doubts.map((doubt) => `Note: ${doubt}.`)].join("\n");
}

/** One exception usually fails every check, and its stack is shown once. */
function describeFailures(failures: readonly IntegrationFailure[]): string[] {
  const shown = new Set<string>();
  return failures.flatMap((failure) => {
    const [firstLine = ""] = failure.problem.split("\n");
    if (failure.code === "adapterThrew" && shown.has(firstLine)) return [];
    shown.add(firstLine);
    return [`${rowOf(failure)}, ${failure.scenario}: ${failure.problem}`];
  });
}
