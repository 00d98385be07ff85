import { formatEther, formatUnits, keccak256, type Provider, type Signer, type TransactionReceipt } from "ethers";
import type { Clock } from "../base/clock.ts";
import { messageOf, ZeremInputError } from "../base/errors.ts";
import { min } from "../base/integers.ts";
import {
  atLeast,
  atMost,
  defaultCeiling,
  double,
  isSameBid,
  nudge,
  readMarket,
  toFees,
  type Bid,
  type Market,
} from "./bids.ts";
import { isRaw, providerOf, readHead, readNonce } from "./chain.ts";
import { isNodeFault, isRefusal, kindOf, NodeError } from "./faults.ts";

/** What a transaction does. */
export interface Job {
  readonly to: string | undefined;
  readonly data: string;
  readonly gasLimit: bigint;
  /** The first part of the same work, if it can be split. */
  shrink?(): Promise<this | undefined>;
}

export interface Terms {
  /** Bids above the market from the start, and has a higher default ceiling. */
  readonly urgent?: boolean;
  /** The most to pay for a unit of gas, in wei. */
  readonly ceiling?: bigint;
}

export type Landing<J> =
  | { readonly status: "pending" }
  | { readonly status: "mined"; readonly receipt: TransactionReceipt; readonly job: J }
  /** Another transaction has used the nonce, so none of this flight's ever can. */
  | { readonly status: "lost" };

/** The node refused every bid up to the ceiling, of every size of the job. */
export class RefusedError extends NodeError {}

interface Attempt<J> {
  readonly job: J;
  readonly bid: Bid;
  readonly hash: string;
  /** Undefined if the signer sent it itself. */
  readonly signed: string | undefined;
}

/** How often to check that the node still has a transaction that it accepted. */
const PRESENCE_CHECK_MS = 2_000;
const BLOCKS_PER_SEARCH = 10;

/** Whether the key is in this process. Only then can a transaction be signed, and its hash known, before it is sent. */
export function isLocalKey(signer: Signer): boolean {
  return "signingKey" in signer;
}

/**
 * All the attempts to get one job mined. They share a nonce, so at most one of them ever runs, whatever a node does
 * with them or says of them. No method waits for a block.
 */
export class Flight<J extends Job> {
  readonly nonce: number;
  readonly #signer: Signer;
  readonly #clock: Clock;
  readonly #provider: Provider;
  readonly #from: string;
  readonly #displaces: boolean;
  /** No attempt can be in this block or an earlier one. */
  readonly #startBlock: number;
  readonly #attempts = new Map<string, Attempt<J>>();
  /** The latest attempt that a node took, or may have taken. */
  #live: Attempt<J> | undefined;
  /** Where to go on from, if the node went away while bids were rising. */
  #floor: Bid | undefined;
  #checkedAt = 0;
  #searchedTo: number;
  #mined: Attempt<J> | undefined;
  /** When an attempt was last taken, or the job last had to wait for another transaction. */
  offeredAt = 0;

  private constructor(
    signer: Signer,
    clock: Clock,
    from: string,
    nonce: number,
    startBlock: number,
    displaces: boolean,
  ) {
    this.nonce = nonce;
    this.#signer = signer;
    this.#clock = clock;
    this.#provider = providerOf(signer);
    this.#from = from;
    this.#displaces = displaces;
    this.#startBlock = startBlock;
    this.#searchedTo = startBlock;
  }

  /**
   * @param displaces Whether to take the place of what the key has pending, instead of queueing behind it.
   * @param leastNonce For a caller who knows that earlier nonces are used, though a node may not.
   */
  static async open<J extends Job>(
    signer: Signer,
    clock: Clock,
    displaces: boolean,
    leastNonce: number = 0,
  ): Promise<Flight<J>> {
    const provider = providerOf(signer);
    const from = await signer.getAddress();
    const [head, nonce] = await Promise.all([
      readHead(provider),
      readNonce(provider, from, displaces ? "latest" : "pending"),
    ]);
    return new Flight(signer, clock, from, Math.max(nonce, leastNonce), head.blockTag, displaces);
  }

  /** The transaction that a node has, as far as is known. */
  get live(): { readonly hash: string; readonly job: J } | undefined {
    return this.#mined ?? this.#live;
  }

  /** Every transaction that was handed to a node, oldest first. A refusal does not prove that it will not be mined. */
  get hashes(): string[] {
    return [...this.#attempts.keys()];
  }

  /** Hands the job to the node, in place of any earlier attempt. Raises the bid, or shrinks the job, until it is taken. */
  async offer(whole: J, { urgent = false, ceiling }: Terms): Promise<void> {
    if (this.#mined) return;
    const market = await readMarket(this.#provider);
    const limit = ceiling ?? defaultCeiling(market, urgent);
    const opening = atLeast(urgent ? nudge(market.bid) : market.bid, this.#live && nudge(this.#live.bid));

    for (let job = whole; ;) {
      const refusal = await this.#climb(job, atLeast(opening, this.#floor), limit, market);
      this.#floor = undefined;
      if (refusal === undefined) return;

      const smaller = await job.shrink?.();
      if (!smaller) throw refusal;
      job = smaller;
    }
  }

  /** Asks the chain what has become of the job, and sends it again if it was dropped. */
  async poll(): Promise<Landing<J>> {
    // Nodes are often quicker to show a receipt than a nonce, and often the other way round.
    const likely = this.#mined ?? this.#live;
    const landed = likely && (await this.#landed(likely).catch(unlessNodeFault));
    if (landed) return landed;
    if (this.#mined) return { status: "pending" };

    if ((await readNonce(this.#provider, this.#from, "latest")) > this.nonce) return this.#findUserOfNonce();
    await this.#keepAlive();
    return { status: "pending" };
  }

  /** Bids more and more. Returns why it gave up, or undefined if there is nothing more to do for now. */
  async #climb(job: J, opening: Bid, ceiling: bigint, market: Market): Promise<Error | undefined> {
    let limit = ceiling;
    let bid = atMost(opening, limit);
    for (;;) {
      this.#floor = bid;
      const refusal = await this.#transmit(job, bid);
      if (refusal === undefined) return undefined;
      if (await this.#mustWait()) {
        this.offeredAt = this.#clock.now();
        return undefined;
      }

      // A node refuses a bid that the balance does not cover, in words of its own.
      const balance = await this.#provider.getBalance(this.#from).catch(unlessNodeFault);
      if (balance !== undefined && balance < job.gasLimit * market.price && balance < job.gasLimit * bid.price) {
        const [has, needs] = [balance, job.gasLimit * market.price].map(formatEther);
        return new ZeremInputError(`${this.#from} has ${has} for gas, and needs about ${needs}; fund it`);
      }
      if (balance !== undefined) limit = min(limit, balance / job.gasLimit);
      // Too large a fee may be no more than the room that a bid leaves for the base fee to rise.
      const isTooLarge = kindOf(refusal) === "tooLarge";
      if (isTooLarge && !job.shrink) limit = min(limit, market.price + market.price / 8n);

      const next = atMost(double(bid), limit);
      if (isSameBid(next, bid) || (isTooLarge && next.price >= bid.price)) {
        const upTo = `${formatUnits(bid.price, "gwei")} gwei (the ceiling is ${formatUnits(ceiling, "gwei")})`;
        return new RefusedError(`the node refused bids of up to ${upTo}: ${messageOf(refusal)}`, { cause: refusal });
      }
      bid = next;
    }
  }

  /** Returns the node's refusal, if it refused. Throws if it gave no answer. */
  async #transmit(job: J, bid: Bid): Promise<unknown> {
    const { chainId } = await this.#provider.getNetwork();
    const request = { to: job.to, data: job.data, gasLimit: job.gasLimit, nonce: this.nonce, chainId, ...toFees(bid) };
    let attempt: Attempt<J> | undefined;
    try {
      if (isLocalKey(this.#signer)) {
        const signed = await this.#signer.signTransaction(request);
        attempt = this.#remember({ job, bid, signed, hash: keccak256(signed) });
        await this.#broadcast(signed);
      } else {
        const { hash } = await this.#signer.sendTransaction(request);
        attempt = this.#remember({ job, bid, signed: undefined, hash });
      }
    } catch (error) {
      // A development node mines a transaction that reverts, and reports the revert as an error of the send.
      const wasTaken = attempt && (kindOf(error) === "known" || kindOf(error) === "revert");
      if (!wasTaken && isRefusal(error)) return error;
      if (!wasTaken) throw error;
    }
    this.#live = attempt;
    this.offeredAt = this.#clock.now();
    this.#checkedAt = this.#clock.now();
    return undefined;
  }

  #remember(attempt: Attempt<J>): Attempt<J> {
    this.#attempts.set(attempt.hash, attempt);
    return attempt;
  }

  async #broadcast(signed: string): Promise<void> {
    const provider = this.#provider;
    await (isRaw(provider) ? provider.send("eth_sendRawTransaction", [signed]) : provider.broadcastTransaction(signed));
  }

  /** After a refusal: whether the nonce is used, or is held by a pending transaction that must not be pushed out. */
  async #mustWait(): Promise<boolean> {
    const mayOutbid = this.#displaces || this.offeredAt > 0;
    const next = await readNonce(this.#provider, this.#from, mayOutbid ? "latest" : "pending").catch(unlessNodeFault);
    return next !== undefined && next > this.nonce;
  }

  async #keepAlive(): Promise<void> {
    const live = this.#live;
    if (!live || this.#clock.now() - this.#checkedAt < PRESENCE_CHECK_MS) return;
    this.#checkedAt = this.#clock.now();
    if (await this.#provider.getTransaction(live.hash)) return;

    try {
      if (live.signed !== undefined) return await this.#broadcast(live.signed);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      if (kindOf(error) === "known") return;
    }
    // The node has dropped it and will not take it back, so the job must be offered afresh.
    this.#live = undefined;
    this.offeredAt = 0;
  }

  /** The nonce is used. Only proof that another transaction used it makes the flight lost. */
  async #findUserOfNonce(): Promise<Landing<J>> {
    const atStart = await readNonce(this.#provider, this.#from, this.#startBlock).catch(unlessNodeFault);
    if (atStart !== undefined && atStart > this.nonce) return { status: "lost" };

    const last = Math.min((await readHead(this.#provider)).blockTag, this.#searchedTo + BLOCKS_PER_SEARCH);
    for (; this.#searchedTo < last; this.#searchedTo++) {
      const block = await this.#provider.getBlock(this.#searchedTo + 1, true);
      if (!block) break;
      const user = block.prefetchedTransactions.find(({ from, nonce }) => from === this.#from && nonce === this.nonce);
      if (!user) continue;

      this.#mined = this.#attempts.get(user.hash);
      return this.#mined ? ((await this.#landed(this.#mined)) ?? { status: "pending" }) : { status: "lost" };
    }
    return { status: "pending" };
  }

  async #landed({ hash, job }: Attempt<J>): Promise<Landing<J> | undefined> {
    const receipt = await this.#provider.getTransactionReceipt(hash);
    if (!receipt) return undefined;
    // The same call with a stale nonce has the same hash as it had the last time.
    return receipt.blockNumber > this.#startBlock ? { status: "mined", receipt, job } : { status: "lost" };
  }
}

function unlessNodeFault(error: unknown): undefined {
  if (isNodeFault(error)) return undefined;
  throw error;
}
