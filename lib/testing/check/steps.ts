// Which scenarios each kind of token gets.
import type { IntegrationAdapter } from "./adapter.ts";
import type { Exit } from "./exit.ts";
import { RECEIVER_KINDS, type TokenKind } from "./kinds.ts";
import { loopsThrough, namedLoop } from "./loops.ts";
import { reentry } from "./reentry.ts";
import type { Case } from "./report.ts";
import type { Rig } from "./rig.ts";
import * as scenarios from "./scenarios.ts";
import { shortcuts } from "./shortcuts.ts";

/** A protocol in which alice has deposited. */
export interface Funded {
  readonly rig: Rig;
  readonly credited: bigint;
  /** By name; `withdraw` has none. */
  readonly exits: ReadonlyMap<string | undefined, Exit>;
}

export interface Step extends Case {
  /** Throws a `Failure`, or resolves with a reason if there was nothing to check. */
  readonly run: (funded: Funded) => Promise<unknown>;
}

const PAYOUTS = ["instant", "locked"] as const;
const ATTACKS = ["theft", "spray", "halt", "shortcuts"] as const;

const ON_EXIT = {
  instant: (exit: Exit) => scenarios.instant(exit),
  locked: (exit: Exit) => scenarios.locked(exit),
  falseReturn: scenarios.falseReturn,
  maxDeposit: scenarios.maxDeposit,
  theft: scenarios.theft,
  spray: scenarios.spray,
  halt: scenarios.halt,
  shortcuts,
  reentry,
};

const EXTRA_SCENARIOS: Partial<Record<TokenKind, readonly (keyof typeof ON_EXIT)[]>> = {
  native: [...ATTACKS, "reentry"],
  standard: ATTACKS,
  hooks: ["reentry"],
  falseReturning: ["falseReturn"],
  maxMeansAll: ["maxDeposit"],
};

/** The names of the ways out that this kind is tried on. Those besides `withdraw` get only the telling kinds. */
export function waysOutFor(kind: TokenKind, adapter: IntegrationAdapter<unknown>): (string | undefined)[] {
  const isTelling = kind === "native" || kind === "standard" || kind === "hooks" || kind === "falseReturning";
  return [undefined, ...(isTelling ? Object.keys(adapter.waysOut ?? {}) : [])];
}

export function stepsFor(kind: TokenKind, adapter: IntegrationAdapter<unknown>): Step[] {
  const steps = waysOutFor(kind, adapter).flatMap((way) =>
    [...PAYOUTS, ...(EXTRA_SCENARIOS[kind] ?? [])].map((scenario): Step => ({
      kind,
      scenario,
      way,
      run: ({ exits, credited }) => ON_EXIT[scenario](exits.get(way) as Exit, credited),
    })),
  );
  if (kind === "native" || kind === "standard") steps.push(...loopSteps(kind, adapter));
  if (kind === "native") steps.push(...receiverSteps());
  return steps;
}

function loopSteps(kind: TokenKind, { waysIn = {}, loops = {} }: IntegrationAdapter<unknown>): Step[] {
  const scenario = "loop";
  return [
    ...[undefined, ...Object.keys(waysIn)].map((way): Step => ({
      kind,
      scenario,
      way,
      run: ({ rig, exits }) => loopsThrough(rig, [...exits.values()], way),
    })),
    ...Object.keys(loops).map((way): Step => ({ kind, scenario, way, run: ({ rig }) => namedLoop(rig, way) })),
  ];
}

function receiverSteps(): Step[] {
  return RECEIVER_KINDS.flatMap((receiver) =>
    PAYOUTS.map((scenario): Step => ({
      kind: receiver,
      scenario,
      run: ({ exits }) => scenarios[scenario](exits.get(undefined) as Exit, receiver),
    })),
  );
}
