// What a transaction offers for its gas. All prices are in wei.
import { isHexString, type Provider } from "ethers";
import type { Clock } from "../base/clock.ts";
import { max, min } from "../base/integers.ts";
import { isRaw } from "./chain.ts";
import { NodeError, unlessNodeFault } from "./faults.ts";

export interface Bid {
  /** The most for a unit of gas. */
  readonly price: bigint;
  /** Undefined on a chain without EIP-1559. */
  readonly tip: bigint | undefined;
}

export interface Market {
  /** What to bid, with room for the base fee to double. */
  readonly bid: Bid;
  /** What the node says that a unit of gas costs now. */
  readonly price: bigint;
  /** The same, or the base fee and the tip if they come to less. */
  readonly cost: bigint;
}

/** The bids of one offer. */
export interface Round {
  readonly market: Market;
  readonly ceiling: bigint;
  readonly opening: Bid;
  /** What to try if that is refused, lowest first. */
  readonly raises: readonly Bid[];
  /** Whether a later round could go higher. */
  readonly mayRise: boolean;
}

const GWEI = 1_000_000_000n;
/** The most that a suggested tip is believed if recent blocks show no tips to compare it with. */
const UNCHECKED_TIP = 2n * GWEI;
/** How often a routine bid doubles while it is refused: if the node blames the price, and if it does not. */
const UNDERPRICED_STEP_MS = 5_000;
const UNEXPLAINED_STEP_MS = 20_000;

/** @param urgent Takes the suggested tip on trust, since checking it would take time. */
export async function readMarket(provider: Provider, urgent: boolean): Promise<Market> {
  const { gasPrice, maxFeePerGas, maxPriorityFeePerGas } = await provider.getFeeData();
  const price = gasPrice ?? maxFeePerGas;
  if (price === null) throw new NodeError("the node did not tell the price of gas");
  if (maxFeePerGas === null || maxPriorityFeePerGas === null) {
    return { bid: { price, tip: undefined }, price, cost: price };
  }

  // ethers suggests twice the base fee, and the tip.
  const baseFee = (maxFeePerGas - maxPriorityFeePerGas) / 2n;
  const tip = urgent ? maxPriorityFeePerGas : await checkTip(provider, maxPriorityFeePerGas, baseFee);
  return { bid: { price: max(2n * baseFee + tip, price), tip }, price, cost: min(price, baseFee + tip) };
}

/** A tip is paid in full, unlike the rest of a bid. So one above the base fee is held to twice what others lately paid. */
async function checkTip(provider: Provider, suggested: bigint, baseFee: bigint): Promise<bigint> {
  if (suggested <= baseFee || !isRaw(provider)) return suggested;
  const history = await provider.send("eth_feeHistory", ["0xa", "latest", [50]]).catch(unlessNodeFault);
  const medians = (history as { reward?: string[][] } | undefined)?.reward?.flat() ?? [];
  const paid = medians.reduce((most, median) => (isHexString(median) ? max(most, BigInt(median)) : most), 0n);
  return min(suggested, max(baseFee, paid > 0n ? 2n * paid : UNCHECKED_TIP));
}

/**
 * Chooses the bids of one flight. An urgent job may climb to its ceiling at once. A routine job rises with time alone,
 * and each round opens at the market again, so that it pays no more once refusals for some other cause have ended.
 */
export class Bidder {
  readonly #clock: Clock;
  /** The highest routine bid since refusals began, and when it was made. */
  #refused: { bid: Bid; at: number; stepMs: number } | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** @param floor The least that is of any use, such as what would replace a pending transaction. */
  plan(market: Market, urgent: boolean, limit: bigint | undefined, floor: Bid | undefined): Round {
    const ceiling = limit ?? defaultCeiling(market, urgent);
    const opening = atMost(atLeast(urgent ? nudge(market.bid) : market.bid, floor), ceiling);
    const raise = (bid: Bid): Bid => atMost(double(bid), ceiling);
    const raises: Bid[] = [];
    if (urgent) {
      for (let bid = opening; isAbove(raise(bid), bid); bid = raise(bid)) raises.push(raise(bid));
      return { market, ceiling, opening, raises, mayRise: false };
    }

    const refused = this.#refused;
    if (refused && this.#clock.now() - refused.at >= refused.stepMs) {
      refused.bid = raise(atLeast(opening, refused.bid));
      refused.at = this.#clock.now();
      raises.push(refused.bid);
    }
    const highest = refused?.bid ?? opening;
    return { market, ceiling, opening, raises, mayRise: isAbove(raise(highest), highest) };
  }

  noteRefused({ opening }: Round, isUnderpriced: boolean): void {
    const stepMs = isUnderpriced ? UNDERPRICED_STEP_MS : UNEXPLAINED_STEP_MS;
    this.#refused = { bid: opening, at: this.#clock.now(), ...this.#refused, stepMs };
  }

  noteTaken(): void {
    this.#refused = undefined;
  }
}

/** What to try after `bid` was refused, at no more than `limit`. It is a lower bid if `bid` is over the limit. */
export function nextBid(bid: Bid, raises: readonly Bid[], limit: bigint): Bid | undefined {
  if (bid.price > limit) return atMost(bid, limit);
  return raises.map((raised) => atMost(raised, limit)).find((raised) => isAbove(raised, bid));
}

/** Half as much again. Nodes want a replacement to bid at least a tenth more. */
export function nudge({ price, tip }: Bid): Bid {
  const more = (amount: bigint): bigint => amount + amount / 2n + 1n;
  return { price: more(price), tip: tip === undefined ? undefined : more(tip) };
}

export function toFees({ price, tip }: Bid): object {
  return tip === undefined ? { type: 0, gasPrice: price } : { type: 2, maxFeePerGas: price, maxPriorityFeePerGas: tip };
}

/** For a caller who sets none. It follows the market, since what is dear on one chain is cheap on another. */
function defaultCeiling({ price }: Market, urgent: boolean): bigint {
  return urgent ? max(1_000n * GWEI, 20n * price) : max(100n * GWEI, 5n * price);
}

/** Twice as much, for a bid that was refused. A tip of next to nothing would take too many steps to matter. */
function double({ price, tip }: Bid): Bid {
  const next = max(2n * price, GWEI / 100n);
  return { price: next, tip: tip === undefined ? undefined : max(2n * tip, next / 64n) };
}

function atLeast(bid: Bid, floor: Bid | undefined): Bid {
  if (!floor) return bid;
  const tip = bid.tip === undefined ? undefined : max(bid.tip, floor.tip ?? floor.price);
  return { price: max(bid.price, floor.price), tip };
}

function atMost(bid: Bid, ceiling: bigint): Bid {
  const price = min(bid.price, ceiling);
  return { price, tip: bid.tip === undefined ? undefined : min(bid.tip, price) };
}

function isAbove(a: Bid, b: Bid): boolean {
  return a.price > b.price || (a.tip ?? 0n) > (b.tip ?? 0n);
}
