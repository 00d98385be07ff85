// What a replay prints.
import { displayValue, valueOf } from "../../lib/backtest/prices.ts";
import type { ProtocolToken } from "../../lib/backtest/history/protocol.ts";
import { printable } from "../../lib/base/errors.ts";
import { sum } from "../../lib/base/integers.ts";
import { formatTable } from "../../lib/base/table.ts";
import { displayAmount } from "../../lib/base/units.ts";
import type { Outcome } from "./replay.ts";

const COLUMNS = ["Withdrawals", "Locked", "Paid instantly", "In escrow"];

const kindOf = ({ exploit }: Outcome): string => (exploit ? "Exploit" : "Ordinary");
export const displayCount = (count: number): string => count.toLocaleString("en-US");

function figuresOf({ count, lockedCount, paid, escrowed }: Outcome, decimals: number): string[] {
  return [
    displayCount(count),
    displayCount(lockedCount),
    displayAmount(paid, decimals),
    displayAmount(escrowed, decimals),
  ];
}

export function oneTokenTable(outcomes: readonly Outcome[], decimals: number): string {
  const rows = outcomes.map((outcome) => [kindOf(outcome), ...figuresOf(outcome, decimals)]);
  return formatTable(["", ...COLUMNS], rows, [1, 2, 3, 4]);
}

export function tokensTable(outcomes: readonly Outcome[], tokens: readonly ProtocolToken[]): string {
  const rows = tokens.flatMap(({ token, symbol, decimals }) =>
    outcomes
      .filter((outcome) => outcome.token === token)
      .map((outcome) => [printable(symbol?.slice(0, 16) ?? token), kindOf(outcome), ...figuresOf(outcome, decimals)]),
  );
  return formatTable(["Token", "", ...COLUMNS], rows, [2, 3, 4, 5]);
}

/** One row for each run of the same history. */
export function totalsTable(runs: Record<string, readonly Outcome[]>, tokens: readonly ProtocolToken[]): string {
  const rows = Object.entries(runs).map(([title, outcomes]) => {
    const ordinary = outcomes.filter(({ exploit }) => !exploit);
    const count = ordinary.reduce((total, outcome) => total + outcome.count, 0);
    const locked = ordinary.reduce((total, outcome) => total + outcome.lockedCount, 0);
    const stolen = outcomes.filter(({ exploit }) => exploit).map(({ token, paid }) => ({ token, amount: paid }));
    return [title, `${displayCount(locked)} of ${displayCount(count)}`, atPrices(tokens)(stolen)];
  });
  return formatTable(["All tokens", "Ordinary locked", "Exploit paid instantly, at these prices"], rows, [1, 2]);
}

/** Says what amounts of tokens come to. */
export type Appraise = (amounts: readonly TokenAmount[]) => string;

export interface TokenAmount {
  readonly token: string;
  readonly amount: bigint;
}

export function inOneToken(decimals: number): Appraise {
  return (amounts) => displayAmount(sum(amounts.map(({ amount }) => amount)), decimals);
}

export function atPrices(tokens: readonly ProtocolToken[]): Appraise {
  return (amounts) => {
    let total = 0n;
    for (const { token, decimals, price } of tokens) {
      const amount = sum(amounts.filter((each) => each.token === token).map((each) => each.amount));
      if (amount === 0n) continue;
      if (price === undefined) return `unknown: --prices has none for ${token}`;
      total += valueOf(amount, decimals, price);
    }
    return displayValue(total);
  };
}

/** What a value buys of each token that has a price. */
export function worthInTokens(value: bigint, tokens: readonly ProtocolToken[]): TokenAmount[] {
  return tokens.flatMap(({ token, decimals, price }) =>
    price ? [{ token, amount: (value * 10n ** BigInt(decimals)) / price }] : [],
  );
}
