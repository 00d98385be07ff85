import { show, ZeremInputError } from "../../base/errors.ts";
import { ascending } from "../../base/integers.ts";
import { DAY, HOUR, parseWindow } from "../../client/config/bounds.ts";
import type { Limits } from "../../math/budget.ts";
import { instantExposure, peakOf } from "../exposure.ts";
import { checkTraffic, type Traffic } from "../replay.ts";
import { LimitSearch, type Allowance, type Delays } from "./limits.ts";

export interface RecommendOptions extends Traffic, Allowance {
  /** By default the best of 6 hours, 1 day, 3 days, 7 days and `reactWithinSec`. */
  readonly budgetWindowSec?: bigint;
  /** 0, for no credit, by default. */
  readonly inflowCreditSec?: bigint;
  /** The time over which exposure is lowered. 24 hours by default. */
  readonly reactWithinSec?: bigint;
  /** Called as the search goes, with the share that is done. */
  readonly onProgress?: (share: number) => void;
}

/** The best limits that were found for one allowance. */
export interface Candidate extends Allowance, Delays {
  readonly limits: Limits;
  /** What a thief gets instantly within `reactWithinSec`: the figure that the search lowers. */
  readonly exposure: bigint;
}

/** Limits that were chosen from the earlier part of the history alone, and how they did in the later part. */
export interface Holdout {
  readonly limits: Limits;
  /** When the later part begins. */
  readonly splitTime: bigint;
  readonly earlier: Delays;
  readonly later: Delays;
}

export interface Recommendation extends Candidate {
  readonly reactWithinSec: bigint;
  /** Other shares by count at the same window, and this one, by rising share. */
  readonly tradeOff: readonly Candidate[];
  /** Undefined if there are under 10 ordinary withdrawals. */
  readonly holdout: Holdout | undefined;
}

const WINDOWS = [DAY, 6n * HOUR, 3n * DAY, 7n * DAY];
const TRADE_OFF_SHARES = [0, 0.005, 0.01, 0.02, 0.05, 0.1];
const EARLIER_SHARE = 0.7;

/** Finds one token's limits with the least exposure that delay little enough. Exploit rows are dropped unseen. */
export function recommend(options: RecommendOptions): Recommendation {
  const { maxDelayed, maxDelayedValue, deposits = [], inflowCreditSec = 0n, onProgress } = checkTraffic(options);
  for (const [name, share] of Object.entries({ maxDelayed, maxDelayedValue: maxDelayedValue ?? 1 })) {
    if (typeof share !== "number" || !(share >= 0 && share <= 1))
      throw new ZeremInputError(`${name} must be a share from 0 to 1; got ${show(share)}`);
  }
  const withdrawals = options.withdrawals.filter(({ exploit, amount }) => !exploit && amount > 0n);
  if (withdrawals.length === 0) throw new ZeremInputError("there are no ordinary withdrawals to choose limits from");

  const reactWithinSec = parseWindow(options.reactWithinSec ?? DAY, "reactWithinSec");
  const windows =
    options.budgetWindowSec === undefined ? [...new Set([...WINDOWS, reactWithinSec])] : [options.budgetWindowSec];
  const otherShares = TRADE_OFF_SHARES.filter((share) => share !== maxDelayed);
  let searchesDone = 0;
  // What was deposited adds the same to every candidate's exposure, so it takes no part in the holdout's choice.
  const deposited = peakOf(deposits, reactWithinSec + 1n);
  const choose = (search: LimitSearch, allowance: Allowance, among: bigint[]): Candidate | undefined => {
    const candidates = among.flatMap((budgetWindowSec) => {
      const found = search.find(allowance, budgetWindowSec);
      onProgress?.(++searchesDone / (2 * windows.length + otherShares.length));
      if (!found) return [];
      return { ...allowance, ...found, exposure: instantExposure(found.limits, deposited, reactWithinSec) };
    });
    return candidates.sort((a, b) => ascending(a.exposure, b.exposure))[0];
  };

  const whole = new LimitSearch({ withdrawals, deposits }, inflowCreditSec);
  const best = choose(whole, { maxDelayed, maxDelayedValue }, windows);
  if (!best) throw new ZeremInputError("no limits that the contracts take delay so few; are the amounts in raw units?");
  const others = otherShares.flatMap(
    (share) => choose(whole, { maxDelayed: share }, [best.limits.budgetWindowSec]) ?? [],
  );
  const tradeOff = [best, ...others].sort((a, b) => a.maxDelayed - b.maxDelayed);

  const split = Math.floor(withdrawals.length * EARLIER_SHARE);
  const splitTime = withdrawals[split]?.time ?? 0n;
  const past = new LimitSearch({ withdrawals: withdrawals.slice(0, split), deposits }, inflowCreditSec);
  const { limits } = (withdrawals.length >= 10 && choose(past, { maxDelayed, maxDelayedValue }, windows)) || {};
  const holdout = limits && { limits, splitTime, earlier: past.delays(limits), later: whole.delays(limits, split) };
  onProgress?.(1);
  return { ...best, reactWithinSec, tradeOff, holdout };
}
