import { show, ZeremInputError } from "../base/errors.ts";
import { ascending } from "../base/integers.ts";
import { DAY, HOUR, parseWindow } from "../client/config/bounds.ts";
import type { Limits } from "../math/budget.ts";
import { checkTraffic } from "./backtest.ts";
import { instantExposure } from "./exposure.ts";
import { LimitSearch } from "./search.ts";
import type { Traffic } from "./simulate.ts";

export interface RecommendOptions extends Traffic {
  /** The share of ordinary withdrawals that may be locked, from 0 to 1, to one part in a million. */
  readonly maxDelayed: number;
  /** By default the best of 6 hours, 1 day, 3 days, 7 days and `reactWithinSec`. */
  readonly budgetWindowSec?: bigint;
  /** 0, for no credit, by default. */
  readonly inflowCreditSec?: bigint;
  /** The time over which exposure is lowered. 24 hours by default. */
  readonly reactWithinSec?: bigint;
  /** Called as the search goes, with the share that is done. */
  readonly onProgress?: (share: number) => void;
}

/** The best limits that were found for one share of delayed withdrawals. */
export interface Candidate {
  readonly maxDelayed: number;
  readonly limits: Limits;
  readonly delayedCount: number;
  /** What a thief gets instantly within `reactWithinSec`: the figure that the search lowers. */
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
  readonly reactWithinSec: bigint;
  /** Other shares at the same window, and this one, by rising share. */
  readonly tradeOff: readonly Candidate[];
  /** Undefined if there are under 10 ordinary withdrawals. */
  readonly holdout: Holdout | undefined;
}

const WINDOWS = [DAY, 6n * HOUR, 3n * DAY, 7n * DAY];
const TRADE_OFF_SHARES = [0, 0.005, 0.01, 0.02, 0.05, 0.1];
const EARLIER_SHARE = 0.7;

/** How many of `count` withdrawals may be delayed. */
export function allowedOf(share: number, count: number): number {
  return Math.floor((Math.round(share * 1e6) * count) / 1e6);
}

/** Finds the limits with the least exposure that delay few enough withdrawals. Exploit rows are dropped unseen. */
export function recommend(options: RecommendOptions): Recommendation {
  return recommendBeside(options, []);
}

/** @param lockedAnyway When other withdrawals were made, which no limits can spare. They count as delayed. */
export function recommendBeside(options: RecommendOptions, lockedAnyway: readonly bigint[]): Recommendation {
  const { maxDelayed, deposits, onProgress } = checkTraffic(options);
  if (typeof maxDelayed !== "number" || !(maxDelayed >= 0 && maxDelayed <= 1)) {
    throw new ZeremInputError(`maxDelayed must be a share from 0 to 1; got ${show(maxDelayed)}`);
  }
  const withdrawals = options.withdrawals.filter(({ exploit, amount }) => !exploit && amount > 0n);
  if (withdrawals.length === 0) throw new ZeremInputError("there are no ordinary withdrawals to choose limits from");

  const reactWithinSec = parseWindow(options.reactWithinSec ?? DAY, "reactWithinSec");
  const windows =
    options.budgetWindowSec === undefined ? [...new Set([...WINDOWS, reactWithinSec])] : [options.budgetWindowSec];
  const otherShares = TRADE_OFF_SHARES.filter((share) => share !== maxDelayed);
  let searchesDone = 0;
  const goal = {
    inflowCreditSec: options.inflowCreditSec ?? 0n,
    reactWithinSec,
    onSearch: () => onProgress?.(++searchesDone / (2 * windows.length + otherShares.length)),
  };

  const chooser = new Chooser({ withdrawals, deposits }, lockedAnyway.length, goal);
  const best = chooser.choose(maxDelayed, windows);
  if (!best) throw new ZeremInputError("no limits that the contracts take delay so few; are the amounts in raw units?");
  const others = otherShares.flatMap((share) => chooser.choose(share, [best.limits.budgetWindowSec]) ?? []);
  const tradeOff = [best, ...others].sort((a, b) => a.maxDelayed - b.maxDelayed);

  const split = Math.floor(withdrawals.length * EARLIER_SHARE);
  const splitTime = withdrawals[split]?.time ?? 0n;
  const past = {
    withdrawals: withdrawals.slice(0, split),
    deposits: deposits?.filter(({ time }) => time <= splitTime),
  };
  const lockedBefore = lockedAnyway.filter((time) => time < splitTime).length;
  const lockedAfter = lockedAnyway.length - lockedBefore;
  const fitted =
    withdrawals.length < 10 ? undefined : new Chooser(past, lockedBefore, goal).choose(maxDelayed, windows);
  const holdout = fitted && {
    limits: fitted.limits,
    splitTime,
    earlier: { count: split + lockedBefore, delayedCount: fitted.delayedCount },
    later: {
      count: withdrawals.length - split + lockedAfter,
      delayedCount: chooser.search.delayed(fitted.limits, Infinity, split) + lockedAfter,
    },
  };
  onProgress?.(1);
  return { ...best, reactWithinSec, tradeOff, holdout };
}

interface Goal {
  readonly inflowCreditSec: bigint;
  readonly reactWithinSec: bigint;
  readonly onSearch: () => void;
}

/** Finds the best candidates in one stretch of traffic. */
class Chooser {
  readonly search: LimitSearch;
  readonly #traffic: Traffic;
  readonly #lockedAnyway: number;
  readonly #goal: Goal;

  constructor(traffic: Traffic, lockedAnyway: number, goal: Goal) {
    this.search = new LimitSearch(traffic);
    this.#traffic = traffic;
    this.#lockedAnyway = lockedAnyway;
    this.#goal = goal;
  }

  choose(maxDelayed: number, windows: readonly bigint[]): Candidate | undefined {
    const { inflowCreditSec, reactWithinSec, onSearch } = this.#goal;
    const allowed = allowedOf(maxDelayed, this.#traffic.withdrawals.length + this.#lockedAnyway) - this.#lockedAnyway;
    const candidates = windows.flatMap((budgetWindowSec): Candidate[] => {
      const limits = allowed < 0 ? undefined : this.search.find(allowed, { budgetWindowSec, inflowCreditSec });
      onSearch();
      if (!limits) return [];
      const delayedCount = this.search.delayed(limits) + this.#lockedAnyway;
      return [{ maxDelayed, limits, delayedCount, exposure: instantExposure(this.#traffic, limits, reactWithinSec) }];
    });
    return candidates.sort((a, b) => ascending(a.exposure, b.exposure))[0];
  }
}
