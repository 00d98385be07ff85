// The tokens of a protocol, and what amounts of them are worth.
import { DEFAULT_SCHEDULE } from "../client/config/bounds.ts";
import type { Limits } from "../math/budget.ts";
import type { Schedule } from "../math/curve.ts";
import { groupBy } from "../verify/groups.ts";
import type { Protocol, ProtocolToken } from "./history/protocol.ts";
import type { TokenTransfer, Transfer } from "./history/types.ts";
import { VALUE_DECIMALS, valueOf } from "./prices.ts";

/** The name of a token that every row is of, whatever the row says. */
export const ONLY_TOKEN = "";

/** A token, and the rules that its withdrawals follow. */
export interface RuledToken extends ProtocolToken {
  /** Its symbol, or its address if that is missing. Of tokens with one symbol, only a sole priced one keeps it. */
  readonly name: string;
  /** Undefined if it has no policy. */
  readonly limits: Limits | undefined;
  readonly schedule: Schedule;
  readonly shares: boolean;
  /** The value of one whole token in the protocol's `Unit`, if that is known. */
  readonly unitPrice: bigint | undefined;
}

/** What values are counted in: the prices' currency, or a protocol's only token if that has no price. */
export interface Unit {
  readonly isToken: boolean;
  readonly decimals: number;
}

/** One token is a protocol of one. Without limits, it has no policy yet. */
export function protocolOfOne(
  limits: Limits | undefined,
  schedule: Schedule = DEFAULT_SCHEDULE,
  decimals: number = 0,
  symbol?: string,
): Protocol {
  const tokens = [{ token: ONLY_TOKEN, symbol, decimals, price: undefined }];
  const policies = limits ? [{ token: ONLY_TOKEN, limits, schedule }] : [];
  return { tokens, policies, defaultSchedule: schedule, sharedBudget: undefined };
}

/** For the only token, the address that its history calls it by, if any. */
export function addressOf({ token, symbol = "" }: ProtocolToken): string | undefined {
  return token || /^(0x[\da-f]{40}|native)$/i.exec(symbol)?.[0];
}

export function unitOf({ tokens: [only, other] }: Protocol): Unit {
  const isToken = only !== undefined && !other && only.price === undefined;
  return { isToken, decimals: isToken ? only.decimals : VALUE_DECIMALS };
}

export function tokensOf(protocol: Protocol): RuledToken[] {
  const { isToken } = unitOf(protocol);
  const bySymbol = groupBy(protocol.tokens, ({ symbol = "" }) => symbol);
  return protocol.tokens.map((each) => {
    const namesakes = bySymbol.get(each.symbol ?? "") ?? [];
    const hasRival = namesakes.some(
      (other) => other !== each && (other.price !== undefined || each.price === undefined),
    );
    const name = (!hasRival && each.symbol) || each.token;
    const { limits, schedule = protocol.defaultSchedule } =
      protocol.policies.find(({ token }) => token === each.token) ?? {};
    const shares = protocol.sharedBudget?.tokens.includes(each.token) ?? false;
    // Raw units of unknown decimals have no price.
    const price = each.assumed && each.decimals === 0 ? undefined : each.price;
    return { ...each, name, limits, schedule, shares, unitPrice: isToken ? 10n ** BigInt(each.decimals) : price };
  });
}

/** Undefined if it takes a price that is unknown. */
export function worth({ decimals, unitPrice }: RuledToken, amount: bigint): bigint | undefined {
  if (amount === 0n) return 0n;
  return unitPrice === undefined ? undefined : valueOf(amount, decimals, unitPrice);
}

/** Undefined if any part is unknown. */
export function sumIfKnown(values: readonly (bigint | undefined)[]): bigint | undefined {
  return values.reduce((total, value) => (total === undefined || value === undefined ? undefined : total + value), 0n);
}

/** Returns a function that finds the entry for a row's token. */
export function lookUp<T extends { token: string }>(entries: readonly T[]): (row: Transfer) => T | undefined {
  const byToken = new Map(entries.map((entry) => [entry.token, entry]));
  const only = byToken.get(ONLY_TOKEN);
  return (row) => only ?? byToken.get((row as TokenTransfer).token);
}
