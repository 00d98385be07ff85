import { show, ZeremInputError } from "../base/errors.ts";
import { ascending } from "../base/integers.ts";
import { DAY, HOUR } from "../client/config/bounds.ts";
import type { Limits } from "../math/budget.ts";
import { checkTraffic } from "./backtest.ts";
import { instantExposure } from "./exposure.ts";
import { LimitSearch } from "./search.ts";
import type { Traffic } from "./simulate.ts";

export interface RecommendOptions extends Traffic {
  /** The share of ordinary withdrawals that may be locked, from 0 to 1, to one part in a million. */
  readonly maxDelayed: number;
  /** By default the best of 6 hours, 1 day, 3 days and 7 days. */
  readonly budgetWindowSec?: bigint;
  /** 0, for no credit, by default. */
  readonly inflowCreditSec?: bigint;
  /** Called as the search goes, with the share that is done. */
  readonly onProgress?: (share: number) => void;
}

/** The best limits that were found for one share of delayed withdrawals. */
export interface Candidate {
  readonly maxDelayed: number;
  readonly limits: Limits;
  readonly delayedCount: number;
  /** What a thief gets instantly within 24 hours: the figure that the search lowers. */
  readonly exposure: bigint;
}

/** Limits that were chosen from the earlier part of the history alone, and how they did in the later part. */
export interface Holdout {
  readonly limits: Limits;
  /** When the later part begins. */
  readonly splitTime: bigint;
  readonly earlier: { readonly count: number; readonly delayedCount: number };
  readonly later: { readonly count: number; readonly delayedCount: number };
}

export interface Recommendation extends Candidate {
  /** Other shares at the same window, and this one, by rising share. */
  readonly tradeOff: readonly Candidate[];
  /** Undefined if there are under 10 ordinary withdrawals. */
  readonly holdout: Holdout | undefined;
}

const WINDOWS = [DAY, 6n * HOUR, 3n * DAY, 7n * DAY];
const TRADE_OFF_SHARES = [0, 0.005, 0.01, 0.02, 0.05, 0.1];
const EARLIER_SHARE = 0.7;

/** Finds the limits with the least exposure that delay few enough withdrawals. Exploit rows are dropped unseen. */
export function recommend(options: RecommendOptions): Recommendation {
  const { maxDelayed, deposits, inflowCreditSec = 0n, onProgress } = checkTraffic(options);
  if (typeof maxDelayed !== "number" || !(maxDelayed >= 0 && maxDelayed <= 1)) {
    throw new ZeremInputError(`maxDelayed must be a share from 0 to 1; got ${show(maxDelayed)}`);
  }
  const withdrawals = options.withdrawals.filter(({ exploit }) => !exploit);
  if (withdrawals.length === 0) throw new ZeremInputError("there are no ordinary withdrawals to choose limits from");

  const windows = options.budgetWindowSec === undefined ? WINDOWS : [options.budgetWindowSec];
  const otherShares = TRADE_OFF_SHARES.filter((share) => share !== maxDelayed);
  let searchesDone = 0;

  /** Returns the function that finds the best candidate in this traffic. */
  const chooserFor = (traffic: Traffic, search: LimitSearch) => (share: number, among: bigint[]) => {
    const allowed = Math.floor((Math.round(share * 1e6) * traffic.withdrawals.length) / 1e6);
    const candidates = among.flatMap((budgetWindowSec): Candidate[] => {
      const limits = search.find(allowed, { budgetWindowSec, inflowCreditSec });
      onProgress?.(++searchesDone / (2 * windows.length + otherShares.length));
      if (!limits) return [];
      return [
        {
          maxDelayed: share,
          limits,
          delayedCount: search.delayed(limits),
          exposure: instantExposure(traffic, limits, DAY),
        },
      ];
    });
    return candidates.sort((a, b) => ascending(a.exposure, b.exposure))[0];
  };

  const search = new LimitSearch({ withdrawals, deposits });
  const choose = chooserFor({ withdrawals, deposits }, search);
  const best = choose(maxDelayed, windows);
  if (!best) throw new ZeremInputError("no limits that the contracts take delay so few; are the amounts in raw units?");
  const tradeOff = [best, ...otherShares.flatMap((share) => choose(share, [best.limits.budgetWindowSec]) ?? [])];

  const holdout = (): Holdout | undefined => {
    const split = Math.floor(withdrawals.length * EARLIER_SHARE);
    const splitTime = withdrawals[split]?.time ?? 0n;
    const past = {
      withdrawals: withdrawals.slice(0, split),
      deposits: deposits?.filter(({ time }) => time <= splitTime),
    };
    const fitted = withdrawals.length < 10 ? undefined : chooserFor(past, new LimitSearch(past))(maxDelayed, windows);
    if (!fitted) return undefined;

    const later = { count: withdrawals.length - split, delayedCount: search.delayed(fitted.limits, Infinity, split) };
    return { limits: fitted.limits, splitTime, earlier: { count: split, delayedCount: fitted.delayedCount }, later };
  };
  return { ...best, tradeOff: tradeOff.sort((a, b) => a.maxDelayed - b.maxDelayed), holdout: holdout() };
}
