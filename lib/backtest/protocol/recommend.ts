// Gives every token a threshold and a budget of the same value, and lets them all share. Together they then act as one
// token whose amounts are values, so the search for one token finds their limits.
import { show, ZeremInputError } from "../../base/errors.ts";
import { divideUp, MAX_UINT112 } from "../../base/integers.ts";
import type { Rules } from "../../client/config/reader.ts";
import type { Limits } from "../../math/budget.ts";
import type { Schedule } from "../../math/curve.ts";
import type { TokenTransfer } from "../history/types.ts";
import { VALUE_DECIMALS, valueOf } from "../prices.ts";
import { allowedOf, recommendBeside, type Recommendation, type RecommendOptions } from "../recommend.ts";
import { roundUpTo } from "../search.ts";
import { judge } from "./backtest.ts";
import type { Protocol, ProtocolToken } from "../history/protocol.ts";

export interface ProtocolRecommendation {
  readonly protocol: Protocol;
  /** The search's own result. Its amounts are values, with `SEARCH_DECIMALS`. */
  readonly byValue: Recommendation;
}

interface Options extends Pick<RecommendOptions, "maxDelayed" | "budgetWindowSec" | "reactWithinSec" | "onProgress"> {
  readonly tokens: readonly ProtocolToken[];
  readonly withdrawals: readonly TokenTransfer[];
  readonly schedule: Schedule;
}

type PricedToken = ProtocolToken & { readonly price: bigint };

export const SEARCH_DECIMALS = 12;
const SEARCH_UNIT = 10n ** BigInt(VALUE_DECIMALS - SEARCH_DECIMALS);
/** The contracts read limits of this many digits more cheaply. */
const DIGITS = 5;
/** Limits are amounts of tokens, and their prices will move. So the search leaves some of the allowed delays unused. */
const USED_SHARE = 0.95;
const MOST_RAISES = 200;

/** Exploit rows are dropped unseen. A token with no price gets no policy, and its withdrawals count as delayed. */
export function recommendProtocol({ tokens, withdrawals, schedule, ...options }: Options): ProtocolRecommendation {
  const ordinary = withdrawals.filter(({ exploit }) => !exploit);
  const used = new Set(ordinary.map(({ token }) => token));
  const priced = new Map(
    tokens
      .filter(isPriced)
      .filter(({ token }) => used.has(token))
      .map((each) => [each.token, each]),
  );
  const values = ordinary.flatMap(({ token, time, amount }) => {
    const known = priced.get(token);
    return known ? [{ time, amount: divideUp(valueOf(amount, known.decimals, known.price), SEARCH_UNIT) }] : [];
  });

  const maxDelayed = Math.round(options.maxDelayed * USED_SHARE * 1e6) / 1e6;
  const allowed = allowedOf(maxDelayed, ordinary.length);
  const unpriced = ordinary.length - values.length;
  if (unpriced > allowed || (unpriced > 0 && values.length === 0)) {
    const example = ordinary.find(({ token }) => !priced.has(token))?.token;
    throw new ZeremInputError(
      `${unpriced} withdrawals are of tokens with no price or decimals, such as ${show(example)}, and only ${allowed} may be delayed; ` +
        "add those tokens to the prices, or leave them out of the history",
    );
  }

  const lockedAnyway = ordinary.filter(({ token }) => !priced.has(token)).map(({ time }) => time);
  const byValue = recommendBeside({ ...options, maxDelayed, withdrawals: values }, lockedAnyway);
  // Each token's limits are rounded, which can tip a withdrawal over. So the result is checked as it will be deployed.
  let { instantBudget } = byValue.limits;
  for (let raises = 0; raises < MOST_RAISES; raises++) {
    const rules = rulesFor([...priced.values()], { ...byValue.limits, instantBudget }, schedule);
    const delayed = judge(rules, { withdrawals: ordinary }).filter(Boolean).length;
    if (delayed <= allowed) return { protocol: { ...rules, tokens }, byValue };
    instantBudget += instantBudget / 200n + 1n;
  }
  throw new ZeremInputError("no limits were found that delay so few; raise --max-delayed");
}

function isPriced(token: ProtocolToken): token is PricedToken {
  return Boolean(token.price) && !(token.assumed && token.decimals === 0);
}

function rulesFor(tokens: readonly PricedToken[], byValue: Limits, schedule: Schedule): Rules {
  const policies = tokens.map(({ token, decimals, price, assumed }) => {
    if (assumed) throw new ZeremInputError(`the prices need a "decimals" column for ${show(token)}`);
    const toAmount = (value: bigint): bigint => {
      const amount = roundUpTo(divideUp(value * SEARCH_UNIT * 10n ** BigInt(decimals), price), DIGITS);
      if (amount <= MAX_UINT112) return amount;
      throw new ZeremInputError(`the limits of ${token} would be more than the contracts take; check its price`);
    };
    const limits = {
      ...byValue,
      lockThreshold: toAmount(byValue.lockThreshold),
      instantBudget: toAmount(byValue.instantBudget),
    };
    return { token, limits, schedule };
  });
  const sharedBudget = { tokens: tokens.map(({ token }) => token), windowSec: byValue.budgetWindowSec };
  return { policies, sharedBudget, defaultSchedule: schedule };
}
