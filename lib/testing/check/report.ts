import { formatTable } from "../../math/table.ts";
import type { ReceiverKind, TokenKind } from "./kinds.ts";

export type Scenario = "deposit" | "instant" | "locked" | "falseReturn" | "maxDeposit" | "theft" | "spray" | "halt";

export type FailureCode =
  "reverted" | "bypassed" | "wrongAmount" | "ignoredDestination" | "ignoredFalse" | "overCredited";

/** What each kind of failure means for the protocol's code. */
export const FIXES: Record<FailureCode, string> = {
  reverted:
    "Find the cause of the revert, or list this kind as unsupported. ZeremLib.send and receiveFrom handle every kind.",
  bypassed: "Send every payout through ZeremLib.send, whatever its token or size.",
  wrongAmount:
    "Route exactly the amount that you send, after any fee of your own. ZeremLib.send takes one amount for both.",
  ignoredDestination: "Send the funds to the address that route returns, not to the recipient. ZeremLib.send does.",
  ignoredFalse: "Move tokens with SafeERC20, as ZeremLib does, so that a false return reverts.",
  overCredited: "Credit and record what arrived, not what was asked for: use what ZeremLib.receiveFrom returns.",
};

interface Case {
  readonly kind: TokenKind | ReceiverKind;
  readonly scenario: Scenario;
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

export interface IntegrationReport {
  /** Whether nothing failed. */
  readonly ok: boolean;
  readonly results: readonly IntegrationResult[];
  readonly failures: readonly IntegrationFailure[];
  /** A table of the results, then each failure and its fix. */
  toString(): string;
}

/** Thrown by a scenario that has seen the protocol do wrong. */
export class Failure extends Error {
  readonly code: FailureCode;

  constructor(code: FailureCode, problem: string) {
    super(problem);
    this.code = code;
  }
}

export function toReport(results: readonly IntegrationResult[]): IntegrationReport {
  const failures = results.filter((result) => result.status === "failed");
  return { ok: failures.length === 0, results, failures, toString: () => format(results, failures) };
}

function format(results: readonly IntegrationResult[], failures: readonly IntegrationFailure[]): string {
  const scenarios = [...new Set(results.map(({ scenario }) => scenario))];
  const rows = [...new Set(results.map(({ kind }) => kind))].map((kind) => [
    kind,
    ...scenarios.map((scenario) => {
      const status = results.find((result) => result.kind === kind && result.scenario === scenario)?.status;
      return status === "failed" ? "FAILED" : (status ?? "");
    }),
  ]);
  const advice = [...new Set(failures.map(({ code }) => code))].map((code) => {
    const seen = failures.filter((failure) => failure.code === code);
    return [
      ...seen.map(({ kind, scenario, problem }) => `${kind}, ${scenario}: ${problem}`),
      `Fix: ${FIXES[code]}`,
    ].join("\n");
  });
  const counts = ["passed", "failed", "skipped"].map(
    (name) => `${results.filter(({ status }) => status === name).length} ${name}`,
  );
  return [
    formatTable(["Kind", ...scenarios], rows),
    ...advice,
    `Of ${results.length} checks: ${counts.join(", ")}.`,
  ].join("\n\n");
}
