import { show, ZeremInputError } from "../base/errors.ts";
import { ascending, MAX_UINT256, min, sum } from "../base/integers.ts";
import { DAY, HOUR } from "../client/config/bounds.ts";
import { amountDue, unlockCurve } from "../math/curve.ts";
import { exposureOf, type ProtocolExposure } from "./exposure.ts";
import { tryHalts, type HaltSettings, type Halts } from "./halts.ts";
import type { Protocol } from "./history/protocol.ts";
import type { TokenTransfer, Transfer } from "./history/types.ts";
import { tryRelease, type Release, type ReleaseSettings } from "./release.ts";
import { checkTraffic, replay, type Outcome, type Traffic } from "./replay.ts";
import { lookUp, sumIfKnown, tokensOf, unitOf, worth, type RuledToken, type Unit } from "./tokens.ts";

export const SPANS = [HOUR, 6n * HOUR, DAY];
export const REASONS = ["threshold", "budget", "sharedBudget", "noPolicy"] as const;
type Reason = (typeof REASONS)[number];

export interface ProtocolBacktestOptions extends Traffic {
  readonly protocol: Protocol;
  /** How long a theft goes on before anyone halts it. 24 hours by default. */
  readonly reactWithinSec?: bigint;
  /** The value of all that the protocol holds, and so the most that a thief can lock. */
  readonly tvl?: bigint;
  readonly halt?: HaltSettings;
  readonly release?: ReleaseSettings;
}

export interface Tally {
  readonly count: number;
  readonly amount: bigint;
}

interface Counts {
  readonly count: number;
  readonly instantCount: number;
  readonly lockedCount: number;
}

/** What became of a set of one token's withdrawals. */
export interface Totals extends Tally, Counts {
  readonly instantAmount: bigint;
  readonly lockedAmount: bigint;
  readonly lockedBy: { readonly threshold: Tally; readonly budget: Tally };
}

/** What became of a set of withdrawals of any tokens. A value is undefined if a price is missing. */
export interface ValueTotals extends Counts {
  readonly lockedCountBy: Record<Reason, number>;
  readonly value: bigint | undefined;
  readonly instantValue: bigint | undefined;
  readonly lockedValue: bigint | undefined;
  /** What is paid before anyone reacts: at once, and by each lock within `reactWithinSec` of its opening. */
  readonly paidValue: bigint | undefined;
}

export interface TokenResult extends RuledToken {
  readonly ordinary: Totals & ValueTotals;
  readonly exploit: Totals & ValueTotals;
}

/** A withdrawal that was locked. */
export interface LockedRow extends Transfer {
  readonly token: RuledToken;
  readonly lockedBy: Reason;
  readonly value: bigint | undefined;
}

export interface ProtocolBacktest extends Pick<ProtocolBacktestOptions, "protocol" | "tvl" | "reactWithinSec"> {
  readonly unit: Unit;
  readonly tokens: readonly TokenResult[];
  readonly ordinary: ValueTotals;
  /** The ordinary withdrawals of those tokens that have a value. */
  readonly priced: ValueTotals;
  /** Undefined if no withdrawal says whether it is part of an exploit. */
  readonly exploit: ValueTotals | undefined;
  /** Within 1, 6 and 24 hours, and the time to react. */
  readonly exposure: readonly ProtocolExposure[];
  readonly outcomes: readonly Outcome[];
  readonly locks: readonly LockedRow[];
  readonly halts: Halts | undefined;
  readonly release: Release | undefined;
}

/** Plays a history through the contracts' own arithmetic, from full budgets and with nobody reacting. */
export function backtestProtocol(options: ProtocolBacktestOptions): ProtocolBacktest {
  const { protocol, withdrawals, deposits, reactWithinSec = DAY, tvl, halt } = checkTraffic(options);
  const ruled = tokensOf(protocol);
  const outcomes = replay(protocol, options);
  const { tokens, locks } = tally(ruled, withdrawals, outcomes, reactWithinSec);

  // The watcher's settings are judged on the traffic as it would have been without the exploit.
  const firstTheft = withdrawals.find(({ exploit }) => exploit);
  let honest = locks;
  if (firstTheft && (halt ?? options.release)) {
    const ordinary = withdrawals.filter(({ exploit }) => !exploit);
    honest = tally(ruled, ordinary, replay(protocol, { withdrawals: ordinary, deposits }), reactWithinSec).locks;
  }
  const release = options.release && tryRelease(options.release, honest);
  const spans = [...new Set([...SPANS, reactWithinSec])].sort(ascending);
  const isLabelled = withdrawals.some(({ exploit }) => exploit !== undefined);
  return {
    protocol,
    tvl,
    reactWithinSec: options.reactWithinSec,
    unit: unitOf(protocol),
    tokens,
    ordinary: addUp(tokens.map(({ ordinary }) => ordinary)),
    priced: addUp(tokens.filter(({ unitPrice }) => unitPrice !== undefined).map(({ ordinary }) => ordinary)),
    exploit: isLabelled ? addUp(tokens.map(({ exploit }) => exploit)) : undefined,
    exposure: spans.map((withinSec) => exposureOf(ruled, options, release, withinSec)),
    outcomes,
    locks,
    halts: halt && tryHalts(halt, ruled, { honest, all: locks }, firstTheft?.time),
    release,
  };
}

function tally(
  tokens: readonly RuledToken[],
  withdrawals: readonly Transfer[],
  outcomes: readonly Outcome[],
  reactWithinSec: bigint,
): { tokens: TokenResult[]; locks: LockedRow[] } {
  const sums = tokens.map((each) => ({ token: each.token, each, ordinary: noSums(), exploit: noSums() }));
  const sumsOf = lookUp(sums);
  const locks: LockedRow[] = [];
  withdrawals.forEach((row, index) => {
    const [own, lockedBy] = [sumsOf(row), outcomes[index]];
    if (!own) throw new ZeremInputError(`the protocol has no token ${show((row as TokenTransfer).token)}`);
    const found = own[row.exploit ? "exploit" : "ordinary"][lockedBy ?? "instant"];
    found.count++;
    found.amount += row.amount;
    if (lockedBy) locks.push({ ...row, token: own.each, lockedBy, value: worth(own.each, row.amount) });
  });
  const results = sums.map(({ each, ordinary, exploit }) => ({
    ...each,
    ordinary: totalsOf(each, ordinary, reactWithinSec),
    exploit: totalsOf(each, exploit, reactWithinSec),
  }));
  return { tokens: results, locks };
}

type Sums = Record<Reason | "instant", { count: number; amount: bigint }>;

function noSums(): Sums {
  return { instant: { count: 0, amount: 0n }, ...byReason(() => ({ count: 0, amount: 0n })) };
}

function byReason<T>(make: (reason: Reason) => T): Record<Reason, T> {
  return Object.fromEntries(REASONS.map((reason) => [reason, make(reason)])) as Record<Reason, T>;
}

function totalsOf(token: RuledToken, sums: Sums, reactWithinSec: bigint): Totals & ValueTotals {
  const { instant, threshold, budget } = sums;
  const lockedCount = REASONS.reduce((count, reason) => count + sums[reason].count, 0);
  const lockedAmount = sum(REASONS.map((reason) => sums[reason].amount));
  // The withdrawals of a spam token can add up to more than any balance.
  const unlocked = amountDue(unlockCurve(token.schedule, 0n), min(lockedAmount, MAX_UINT256), reactWithinSec);
  return {
    count: instant.count + lockedCount,
    instantCount: instant.count,
    lockedCount,
    lockedCountBy: byReason((reason) => sums[reason].count),
    amount: instant.amount + lockedAmount,
    instantAmount: instant.amount,
    lockedAmount,
    lockedBy: { threshold, budget },
    value: worth(token, instant.amount + lockedAmount),
    instantValue: worth(token, instant.amount),
    lockedValue: worth(token, lockedAmount),
    paidValue: worth(token, instant.amount + unlocked),
  };
}

function addUp(parts: readonly ValueTotals[]): ValueTotals {
  const counted = (pick: (part: ValueTotals) => number): number => parts.reduce((total, part) => total + pick(part), 0);
  return {
    count: counted((part) => part.count),
    instantCount: counted((part) => part.instantCount),
    lockedCount: counted((part) => part.lockedCount),
    lockedCountBy: byReason((reason) => counted((part) => part.lockedCountBy[reason])),
    value: sumIfKnown(parts.map((part) => part.value)),
    instantValue: sumIfKnown(parts.map((part) => part.instantValue)),
    lockedValue: sumIfKnown(parts.map((part) => part.lockedValue)),
    paidValue: sumIfKnown(parts.map((part) => part.paidValue)),
  };
}
