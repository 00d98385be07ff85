// Which scenarios each kind of token gets.
import type { Hex } from "../../base/hex.ts";
import type { IntegrationAdapter } from "./adapter.ts";
import type { Exit } from "./exit.ts";
import { RECEIVER_KINDS, type TokenKind } from "./kinds.ts";
import { loopsThrough, namedLoop } from "./loops.ts";
import { reentry } from "./reentry.ts";
import type { Case } from "./report.ts";
import type { Rig } from "./rig.ts";
import * as scenarios from "./scenarios.ts";
import { shortcuts } from "./shortcuts.ts";
import { tell } from "./telling.ts";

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
  locked: async (exit: Exit, _: bigint, kind: TokenKind) => {
    await scenarios.locked(exit);
    if (kind === "native" || kind === "standard") await scenarios.silentWhileLocked(exit);
  },
  falseReturn: scenarios.falseReturn,
  maxDeposit: scenarios.maxDeposit,
  theft: scenarios.theft,
  spray: scenarios.spray,
  halt: scenarios.halt,
  shortcuts,
  reentry,
  tell,
};

const EXTRA_SCENARIOS: Partial<Record<TokenKind, readonly (keyof typeof ON_EXIT)[]>> = {
  native: [...ATTACKS, "reentry"],
  standard: ATTACKS,
  hooks: ["reentry"],
  falseReturning: ["falseReturn"],
  maxMeansAll: ["maxDeposit"],
};

/** The kinds on which the ways out besides `withdraw` are tried. */
const MAIN_KINDS: readonly TokenKind[] = ["native", "standard", "hooks", "falseReturning"];
const KINDS_TO_TELL: readonly TokenKind[] = ["native", "standard", "fee"];

/** The names of the ways out that this kind is tried on. */
export function waysOutFor(kind: TokenKind, adapter: IntegrationAdapter<unknown, Hex>): (string | undefined)[] {
  return [...scenariosByWay(kind, adapter).keys()];
}

function scenariosByWay(
  kind: TokenKind,
  { waysOut = {}, waysThatTell = {} }: IntegrationAdapter<unknown, Hex>,
): Map<string | undefined, (keyof typeof ON_EXIT)[]> {
  const extra = EXTRA_SCENARIOS[kind] ?? [];
  const byWay = new Map<string | undefined, (keyof typeof ON_EXIT)[]>([[undefined, [...PAYOUTS, ...extra]]]);
  const isMain = MAIN_KINDS.includes(kind);
  if (isMain) for (const way of Object.keys(waysOut)) byWay.set(way, [...PAYOUTS, ...extra]);

  // `tell` makes the instant and the locked payouts of such a way.
  const ofTelling = [...(KINDS_TO_TELL.includes(kind) ? ["tell" as const] : []), ...(isMain ? extra : [])];
  if (ofTelling.length > 0) for (const way of Object.keys(waysThatTell)) byWay.set(way, ofTelling);
  return byWay;
}

export function stepsFor(kind: TokenKind, adapter: IntegrationAdapter<unknown, Hex>): Step[] {
  const steps = [...scenariosByWay(kind, adapter)].flatMap(([way, names]) =>
    names.map((scenario): Step => ({
      kind,
      scenario,
      way,
      run: ({ exits, credited }) => ON_EXIT[scenario](exits.get(way) as Exit, credited, kind),
    })),
  );
  if (kind === "native" || kind === "standard") steps.push(...loopSteps(kind, adapter));
  if (kind === "native") steps.push(...receiverSteps());
  return steps;
}

function loopSteps(kind: TokenKind, { waysIn = {}, loops = {} }: IntegrationAdapter<unknown, Hex>): Step[] {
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
