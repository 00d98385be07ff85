import { ascending, min, sum } from "../../base/integers.ts";
import type { Rules } from "../../client/config/reader.ts";
import { applyInflow, applyPayout, fullBudget, type BudgetOutcome } from "../../math/budget.ts";
import { fullSharedBudget } from "../../math/shared-budget.ts";
import { instantExposure } from "../exposure.ts";
import { valueOf } from "../prices.ts";
import type { Protocol, ProtocolToken, TokenTraffic } from "../history/protocol.ts";

export const REASONS = ["threshold", "budget", "sharedBudget", "noPolicy"] as const;
type Reason = (typeof REASONS)[number];

/** Why a withdrawal was locked. Undefined if it was instant. */
export type Verdict = BudgetOutcome["lockedBy"] | "noPolicy";

/** What became of a set of withdrawals, by count and at the given prices. A value is undefined if a price is missing. */
export interface ValueTotals {
  count: number;
  instantCount: number;
  lockedCount: number;
  /** How many each limit locked. */
  lockedCountBy: Record<Reason, number>;
  value: bigint | undefined;
  instantValue: bigint | undefined;
  lockedValue: bigint | undefined;
}

export interface TokenTotals extends ValueTotals {
  amount: bigint;
  instantAmount: bigint;
  lockedAmount: bigint;
}

export interface TokenResult extends ProtocolToken {
  readonly ordinary: TokenTotals;
  readonly exploit: TokenTotals;
}

/** The value that a thief gets instantly within a time, of all tokens together. Undefined if a price is missing. */
export interface ProtocolExposure {
  readonly withinSec: bigint;
  readonly instantValue: bigint | undefined;
  readonly unsharedValue: bigint | undefined;
}

export interface ProtocolBacktest {
  readonly tokens: readonly TokenResult[];
  readonly ordinary: ValueTotals;
  /** Undefined if no withdrawal says whether it is part of an exploit. */
  readonly exploit: ValueTotals | undefined;
  readonly exposure: readonly ProtocolExposure[];
  readonly verdicts: readonly Verdict[];
}

/** Plays every token's history through one configuration, from full budgets and with nobody reacting. */
export function backtestProtocol(
  protocol: Protocol,
  traffic: TokenTraffic,
  spans: readonly bigint[],
): ProtocolBacktest {
  const verdicts = judge(protocol, traffic);
  const results = new Map(
    protocol.tokens.map((each) => [each.token, { ...each, ordinary: noTotals(), exploit: noTotals() }]),
  );
  for (const [index, { token, amount, exploit }] of traffic.withdrawals.entries()) {
    const result = results.get(token) as TokenResult;
    count(exploit ? result.exploit : result.ordinary, amount, verdicts[index]);
  }

  const tokens = [...results.values()];
  for (const token of tokens) for (const totals of [token.ordinary, token.exploit]) appraise(totals, token);
  const isLabelled = traffic.withdrawals.some(({ exploit }) => exploit !== undefined);
  return {
    tokens,
    ordinary: addUp(tokens.map(({ ordinary }) => ordinary)),
    exploit: isLabelled ? addUp(tokens.map(({ exploit }) => exploit)) : undefined,
    exposure: spans.map((withinSec) => exposureOf(protocol, traffic, withinSec)),
    verdicts,
  };
}

/** What `route` answers to each withdrawal. A deposit comes before a withdrawal of the same second. */
export function judge(
  rules: Pick<Rules, "policies" | "sharedBudget">,
  { withdrawals, deposits = [] }: TokenTraffic,
): Verdict[] {
  const budgets = new Map(rules.policies.map(({ token, limits }) => [token, fullBudget(limits)]));
  const sharing = new Set(rules.sharedBudget?.tokens);
  let shared = rules.sharedBudget && fullSharedBudget(rules.sharedBudget.windowSec);
  let nextDeposit = 0;

  return withdrawals.map(({ token, time, amount }) => {
    for (let deposit = deposits[nextDeposit]; deposit && deposit.time <= time; deposit = deposits[++nextDeposit]) {
      const budget = budgets.get(deposit.token);
      if (budget) budgets.set(deposit.token, applyInflow(budget, deposit.amount, deposit.time));
    }

    const own = budgets.get(token);
    if (!own) return amount === 0n ? undefined : "noPolicy";
    const { budget, lockedBy } = applyPayout(sharing.has(token) ? { ...own, shared } : own, amount, time);
    budgets.set(token, budget);
    shared = budget.shared ?? shared;
    return lockedBy;
  });
}

function exposureOf(
  { tokens, policies, sharedBudget }: Protocol,
  { deposits = [] }: TokenTraffic,
  withinSec: bigint,
): ProtocolExposure {
  const parts: { shares: boolean; most: bigint; budget: bigint }[] = [];
  for (const { token, limits } of policies) {
    const { decimals, price } = tokens.find((each) => each.token === token) as ProtocolToken;
    const own = { withdrawals: [], deposits: deposits.filter((deposit) => deposit.token === token) };
    const amount = instantExposure(own, limits, withinSec);
    if (amount === 0n) continue;
    if (price === undefined) return { withinSec, instantValue: undefined, unsharedValue: undefined };

    const shares = sharedBudget?.tokens.includes(token) ?? false;
    parts.push({
      shares,
      most: valueOf(amount, decimals, price),
      budget: valueOf(limits.instantBudget, decimals, price),
    });
  }

  // A thief spends the shared budget on the token whose own budget is worth most, then on the next.
  const windowSec = sharedBudget?.windowSec ?? 1n;
  let roomSec = windowSec + withinSec;
  let instantValue = 0n;
  for (const { shares, most, budget } of parts.sort((a, b) => ascending(b.budget, a.budget))) {
    const taken = shares ? min(most, (budget * roomSec) / windowSec) : most;
    if (shares && budget > 0n) roomSec = taken < most ? 0n : roomSec - (taken * windowSec) / budget;
    instantValue += taken;
  }
  return { withinSec, instantValue, unsharedValue: sum(parts.map(({ most }) => most)) };
}

function noTotals(): TokenTotals {
  const lockedCountBy = { threshold: 0, budget: 0, sharedBudget: 0, noPolicy: 0 };
  const amounts = { amount: 0n, instantAmount: 0n, lockedAmount: 0n };
  return {
    count: 0,
    instantCount: 0,
    lockedCount: 0,
    lockedCountBy,
    ...amounts,
    value: 0n,
    instantValue: 0n,
    lockedValue: 0n,
  };
}

function count(totals: TokenTotals, amount: bigint, verdict: Verdict): void {
  totals.count++;
  totals.amount += amount;
  if (verdict === undefined) {
    totals.instantCount++;
    totals.instantAmount += amount;
  } else {
    totals.lockedCount++;
    totals.lockedCountBy[verdict]++;
    totals.lockedAmount += amount;
  }
}

function appraise(totals: TokenTotals, { decimals, price, assumed }: ProtocolToken): void {
  // Raw units of unknown decimals have no price.
  const known = assumed && decimals === 0 ? undefined : price;
  const worth = (amount: bigint): bigint | undefined => {
    if (amount === 0n) return 0n;
    return known === undefined ? undefined : valueOf(amount, decimals, known);
  };
  totals.value = worth(totals.amount);
  totals.instantValue = worth(totals.instantAmount);
  totals.lockedValue = worth(totals.lockedAmount);
}

function addUp(parts: readonly ValueTotals[]): ValueTotals {
  const counted = (pick: (part: ValueTotals) => number): number => parts.reduce((total, part) => total + pick(part), 0);
  const valued = (key: "value" | "instantValue" | "lockedValue"): bigint | undefined =>
    parts.some((part) => part[key] === undefined) ? undefined : sum(parts.map((part) => part[key] ?? 0n));
  const byReason = REASONS.map((reason) => [reason, counted((part) => part.lockedCountBy[reason])]);
  return {
    count: counted((part) => part.count),
    instantCount: counted((part) => part.instantCount),
    lockedCount: counted((part) => part.lockedCount),
    lockedCountBy: Object.fromEntries(byReason) as Record<Reason, number>,
    value: valued("value"),
    instantValue: valued("instantValue"),
    lockedValue: valued("lockedValue"),
  };
}
