// Gives every token a threshold and a budget of the same value, and lets them all share. Together they then act as one
// token whose amounts are values, so the search for one token finds their limits.
import { ZeremInputError } from "../../base/errors.ts";
import { divideUp, max, MAX_UINT112, min } from "../../base/integers.ts";
import { DAY, DEFAULT_SCHEDULE, HOUR } from "../../client/config/bounds.ts";
import type { Limits } from "../../math/budget.ts";
import type { Schedule } from "../../math/curve.ts";
import { instantExposure } from "../exposure.ts";
import type { Protocol } from "../history/protocol.ts";
import type { Transfer } from "../history/types.ts";
import { VALUE_DECIMALS } from "../prices.ts";
import { replay } from "../replay.ts";
import { lookUp, tokensOf, unitOf, worth, type RuledToken } from "../tokens.ts";
import { roundUpTo } from "./grid.ts";
import { delaysOf, isAllowed } from "./limits.ts";
import { recommend, type Recommendation, type RecommendOptions } from "./recommend.ts";

export interface RecommendProtocolOptions extends RecommendOptions {
  /** Only its tokens are read. */
  readonly protocol: Protocol;
  /** By default the delay is a day, or outlasts `reactWithinSec`. A day's linear unlock follows. */
  readonly schedule?: Partial<Schedule>;
}

export interface ProtocolRecommendation {
  /** The same tokens, under the rules that were found. */
  readonly protocol: Protocol;
  /** The same withdrawals, but for the ordinary ones of tokens that got no policy for lack of a price or decimals. */
  readonly withdrawals: readonly Transfer[];
  /** What those rules delay, and the trade-off. Its amounts are values, with `decimals`. */
  readonly recommendation: Recommendation & { readonly decimals: number };
}

/** Values are searched with fewer decimals, so that they fit the contracts' limits. */
const SEARCH_DECIMALS = 12;
const SEARCH_UNIT = 10n ** BigInt(VALUE_DECIMALS - SEARCH_DECIMALS);
/** The contracts read limits of this many digits more cheaply. */
const DIGITS = 5;
/** Limits are amounts of tokens, and their prices will move. So the search leaves some of the allowed delays unused. */
export const USED_SHARE = 0.95;
const MOST_RAISES = 200;

/** Finds rules for every token that has a value. Exploit rows are dropped unseen. */
export function recommendProtocol(options: RecommendProtocolOptions): ProtocolRecommendation {
  const { protocol, maxDelayed, maxDelayedValue } = options;
  const schedule = { ...DEFAULT_SCHEDULE, unlockDelaySec: delayFor(options.reactWithinSec), ...options.schedule };
  const under = (tokens: readonly RuledToken[], limitsOf: (token: RuledToken) => Limits): Protocol => {
    const policies = tokens.map((each) => ({ token: each.token, limits: limitsOf(each), schedule }));
    const windowSec = policies[1]?.limits.budgetWindowSec;
    const sharedBudget = windowSec === undefined ? undefined : { tokens: tokens.map(({ token }) => token), windowSec };
    return { tokens: protocol.tokens, policies, sharedBudget, defaultSchedule: schedule };
  };

  const { isToken, decimals } = unitOf(protocol);
  if (isToken) {
    const recommendation = { ...recommend(options), decimals };
    return {
      protocol: under(tokensOf(protocol), () => recommendation.limits),
      withdrawals: options.withdrawals,
      recommendation,
    };
  }
  if (options.inflowCreditSec) throw new ZeremInputError("limits with inflow credit are found for one token at a time");

  const priced = tokensOf(protocol).filter(({ unitPrice, assumed }) => unitPrice && !assumed);
  const tokenOf = lookUp(priced);
  const withdrawals = options.withdrawals.filter((row) => row.exploit || tokenOf(row));
  const rows = withdrawals.filter(({ exploit, amount }) => !exploit && amount > 0n);
  if (rows.length === 0)
    throw new ZeremInputError("no ordinary withdrawal is of a token with a price and decimals; fill in the prices");
  const values = rows.map((row) => ({
    time: row.time,
    amount: divideUp(worth(tokenOf(row) as RuledToken, row.amount) ?? 0n, SEARCH_UNIT),
  }));
  const lessened = (share: number): number => Math.round(share * USED_SHARE * 1e6) / 1e6;
  const allowance = { maxDelayed: lessened(maxDelayed), maxDelayedValue: maxDelayedValue && lessened(maxDelayedValue) };
  const found = recommend({ ...options, ...allowance, withdrawals: values, deposits: undefined });

  // Each token's limits are rounded, which can tip a withdrawal over. So the result is checked as it will be deployed.
  const used = new Set(rows.map(tokenOf));
  const tokens = priced.filter((token) => used.has(token));
  const limits = { ...found.limits };
  for (let raises = 0; raises < MOST_RAISES; raises++) {
    const advised = under(tokens, (token) => inTokens(limits, token));
    const delays = delaysOf(values, replay(advised, { withdrawals: rows }));
    if (isAllowed(allowance, delays)) {
      const best = { ...allowance, limits, ...delays, exposure: instantExposure(limits, 0n, found.reactWithinSec) };
      const tradeOff = found.tradeOff.map((other) => (other.maxDelayed === best.maxDelayed ? best : other));
      const recommendation = { ...found, ...best, tradeOff, decimals: SEARCH_DECIMALS };
      return { protocol: advised, withdrawals, recommendation };
    }
    limits.instantBudget += limits.instantBudget / 200n + 1n;
  }
  throw new ZeremInputError("no limits were found that delay so few; raise --max-delayed");
}

/** A quarter more than the time to react, from a day up to the contracts' bound. */
function delayFor(reactWithinSec: bigint = 0n): bigint {
  return min(max(divideUp(5n * reactWithinSec, 4n * HOUR) * HOUR, DAY), 90n * DAY);
}

function inTokens(byValue: Limits, { token, decimals, unitPrice = 1n }: RuledToken): Limits {
  const toAmount = (value: bigint): bigint => {
    const amount = roundUpTo(divideUp(value * SEARCH_UNIT * 10n ** BigInt(decimals), unitPrice), DIGITS);
    if (amount <= MAX_UINT112) return amount;
    throw new ZeremInputError(`the limits of ${token} would be more than the contracts take; check its price`);
  };
  return { ...byValue, lockThreshold: toAmount(byValue.lockThreshold), instantBudget: toAmount(byValue.instantBudget) };
}
