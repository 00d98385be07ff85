// What a transaction offers for its gas. All prices are in wei.
import type { Provider } from "ethers";
import { max, min } from "../base/integers.ts";
import { NodeError } from "./faults.ts";

export interface Bid {
  /** The most for a unit of gas. */
  readonly price: bigint;
  /** Undefined on a chain without EIP-1559. */
  readonly tip: bigint | undefined;
}

export interface Market {
  /** What the node suggests, with room for the base fee to double. */
  readonly bid: Bid;
  /** What a unit of gas costs now. */
  readonly price: bigint;
}

const GWEI = 1_000_000_000n;

export async function readMarket(provider: Provider): Promise<Market> {
  const { gasPrice, maxFeePerGas, maxPriorityFeePerGas } = await provider.getFeeData();
  const price = gasPrice ?? maxFeePerGas;
  if (price === null) throw new NodeError("the node did not tell the price of gas");
  return { bid: { price: max(maxFeePerGas ?? 0n, price), tip: maxPriorityFeePerGas ?? undefined }, price };
}

/** For a caller who sets none. It follows the market, since what is dear on one chain is cheap on another. */
export function defaultCeiling({ price }: Market, urgent: boolean): bigint {
  return urgent ? max(1_000n * GWEI, 20n * price) : max(100n * GWEI, 5n * price);
}

/** Half as much again. Nodes want a replacement to bid at least a tenth more. */
export function nudge({ price, tip }: Bid): Bid {
  const more = (amount: bigint): bigint => amount + amount / 2n + 1n;
  return { price: more(price), tip: tip === undefined ? undefined : more(tip) };
}

/** Twice as much, for a bid that was refused. A tip of next to nothing would take too many steps to matter. */
export function double({ price, tip }: Bid): Bid {
  const next = max(2n * price, GWEI / 100n);
  return { price: next, tip: tip === undefined ? undefined : max(2n * tip, next / 64n) };
}

export function atLeast(bid: Bid, floor: Bid | undefined): Bid {
  if (!floor) return bid;
  const tip = bid.tip === undefined ? undefined : max(bid.tip, floor.tip ?? floor.price);
  return { price: max(bid.price, floor.price), tip };
}

export function atMost(bid: Bid, ceiling: bigint): Bid {
  const price = min(bid.price, ceiling);
  return { price, tip: bid.tip === undefined ? undefined : min(bid.tip, price) };
}

export function isSameBid(a: Bid, b: Bid): boolean {
  return a.price === b.price && a.tip === b.tip;
}

export function toFees({ price, tip }: Bid): object {
  return tip === undefined ? { type: 0, gasPrice: price } : { type: 2, maxFeePerGas: price, maxPriorityFeePerGas: tip };
}
