import { formatEther, formatUnits, keccak256, type Provider, type Signer, type TransactionReceipt } from "ethers";
import type { Clock } from "../base/clock.ts";
import { messageOf, ZeremInputError } from "../base/errors.ts";
import { max, min } from "../base/integers.ts";
import { Bidder, nextBid, nudge, readMarket, toFees, type Bid, type Round } from "./bids.ts";
import { isRaw, providerOf, readHead, readNonce } from "./chain.ts";
import { readExtraFee, type Payload } from "./extra-fee.ts";
import { isRefusal, kindOf, NodeError, unlessNodeFault, type FaultKind } from "./faults.ts";
import { GasGauge } from "./gas.ts";
import { NonceSearch, readBlockHash, readNextNonce } from "./nonces.ts";
import { isRemoteKey } from "./remote-signer.ts";

/** What a transaction does. It is given more gas than `gasLimit` if a node wants more. */
export interface Job extends Payload {
  /** The first part of the same work, if it can be split. */
  shrink?(): Promise<this | undefined>;
}

export interface Terms {
  /** Bids above the market from the start, may climb at once, and has a higher default ceiling. */
  readonly urgent?: boolean;
  /** The most to pay for a unit of gas, in wei. */
  readonly ceiling?: bigint;
}

export type Landing<J> =
  | { readonly status: "pending" }
  /** `wantsMoreGas`: an urgent job ran out of gas, and the key's next flight will give it more. */
  | { readonly status: "mined"; readonly receipt: TransactionReceipt; readonly job: J; readonly wantsMoreGas: boolean }
  /** This block holds another transaction with the nonce, so none of this flight's can be mined. */
  | { readonly status: "lost"; readonly block: number }
  /**
   * For `DOUBT_MS` the nonce has not been the key's next, and there is no receipt and no proof of loss. The job may
   * have run, or may yet, and the nonce may be unused. Poll on, or give up, or ask the contract what is left to do.
   */
  | { readonly status: "unknown"; readonly reason: string };

/** The node refused every bid that may be made for now, of every size of the job. */
export class RefusedError extends NodeError {
  /** Whether a later offer will bid more. */
  readonly mayRise: boolean;

  constructor(message: string, mayRise: boolean, options?: ErrorOptions) {
    super(message, options);
    this.mayRise = mayRise;
  }
}

interface Attempt<J> {
  readonly job: J;
  readonly gasLimit: bigint;
  readonly bid: Bid;
  readonly hash: string;
  /** Undefined if the signer sent it itself. */
  readonly signed: string | undefined;
}

const PENDING = { status: "pending" } as const;
/** How often to check that the node still has a transaction that it accepted. */
const PRESENCE_CHECK_MS = 2_000;
/** Each replacement bids more, so a routine one comes no sooner than this, however often the job is offered. */
const LEAST_REPLACEMENT_MS = 1_000;
const SMALL_JOB_GAS = 1_000_000n;
const REFUSALS_BEFORE_SPLIT = 2;
const DOUBT_MS = 30_000;
/** For a refusal that nothing else has cured: it may be about gas, from a node whose estimates are no help. */
const LAST_RESORT_GAS_FACTOR = 8n;

/** Whether the key signs what it is given and leaves the sending to us. Only then is a hash known before it is sent. */
export function signsOnly(signer: Signer): boolean {
  return "signingKey" in signer || isRemoteKey(signer);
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
  readonly #bidder: Bidder;
  readonly #gauge: GasGauge;
  readonly #search: NonceSearch;
  readonly #attempts = new Map<string, Attempt<J>>();
  /** The latest attempt that a node took. */
  #live: Attempt<J> | undefined;
  /** The attempt that a block held at the last poll. */
  #mined: Attempt<J> | undefined;
  /** Where an urgent job goes on from, if the node went away while its bids were rising. */
  #unanswered: Bid | undefined;
  #urgent = false;
  #takenAt: number | undefined;
  #checkedAt = 0;
  #doubtedSince: number | undefined;
  #polls = 0;
  #refusedOffers = 0;
  /** When an attempt was last taken, or the job last had to wait for another transaction. */
  offeredAt = 0;

  private constructor(signer: Signer, clock: Clock, from: string, nonce: number, gauge: GasGauge, displaces: boolean) {
    this.nonce = nonce;
    this.#signer = signer;
    this.#clock = clock;
    this.#provider = providerOf(signer);
    this.#from = from;
    this.#displaces = displaces;
    this.#bidder = new Bidder(clock);
    this.#gauge = gauge;
    this.#search = new NonceSearch(this.#provider, clock, from, nonce);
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
      readNextNonce(provider, from, displaces ? "latest" : "pending"),
    ]);
    return new Flight(signer, clock, from, Math.max(nonce, leastNonce), new GasGauge(signer, head.gasLimit), displaces);
  }

  /** The transaction that a node has, as far as is known. */
  get live(): { readonly hash: string; readonly job: J } | undefined {
    return this.#mined ?? this.#live;
  }

  /** Every transaction that was handed to a node, oldest first. A refusal does not prove that it will not be mined. */
  get hashes(): string[] {
    return [...this.#attempts.keys()];
  }

  /** Hands the job to the node, in place of any earlier attempt. Answers a refusal with more gas, a higher bid or less work. */
  async offer(whole: J, { urgent = false, ceiling }: Terms): Promise<void> {
    this.#urgent = urgent;
    const isTooSoon = this.#live && !urgent && this.#clock.now() - (this.#takenAt ?? 0) < LEAST_REPLACEMENT_MS;
    if (this.#mined || isTooSoon) return;
    if (!this.#mayOutbid && this.#attempts.size > 0 && (await this.#mustWait())) return;

    const floor = (urgent ? this.#unanswered : undefined) ?? (this.#live && nudge(this.#live.bid));
    const round = this.#bidder.plan(await readMarket(this.#provider, urgent), urgent, ceiling, floor);
    for (let job = whole; ;) {
      const failure = await this.#press(job, round);
      if (failure === undefined) return;

      const kind = kindOf(failure.cause);
      this.#bidder.noteRefused(round, kind === "underpriced");
      const smaller = this.#mayBeTooLarge(job, kind) ? await job.shrink?.() : undefined;
      if (smaller) job = smaller;
      else if (kind === "unknown" && (await this.#tryLastResort(job, round))) return;
      else {
        this.#refusedOffers++;
        throw failure;
      }
    }
  }

  /** Asks the chain what has become of the job, and sends it again if it was dropped. */
  async poll(): Promise<Landing<J>> {
    // Nodes are often quicker to show a receipt than a nonce, and often the other way round.
    for (const attempt of this.#suspects()) {
      const landed = await this.#landed(attempt).catch(unlessNodeFault);
      if (landed) return landed;
    }

    const count = await readNonce(this.#provider, this.#from, "latest");
    this.#doubtedSince = count === this.nonce ? undefined : (this.#doubtedSince ?? this.#clock.now());
    const use = count > this.nonce ? await this.#search.step().catch(unlessNodeFault) : undefined;
    this.#mined = use && this.#attempts.get(use.hash);
    if (count <= this.nonce) await this.#keepAlive();
    else if (!use && (await this.#isInPool())) this.#doubtedSince = undefined;

    if (!use) return this.#inDoubt(`the node gives the key's next nonce as ${count}, and no block shows ${this.nonce}`);
    if (this.#mined) {
      const landed = await this.#landed(this.#mined).catch(unlessNodeFault);
      return landed ?? this.#inDoubt(`block ${use.block} holds transaction ${use.hash}, so do not send it again`);
    }
    // A reorg could yet put an attempt in that transaction's place. What cannot wait takes that risk.
    return use.isSettled || this.#urgent || this.#displaces ? { status: "lost", block: use.block } : PENDING;
  }

  /** Whether what is pending with this nonce may be pushed out. */
  get #mayOutbid(): boolean {
    return this.#displaces || this.#takenAt !== undefined;
  }

  /** Tries one size of the job. Returns why it gave up, or undefined if there is nothing more to do for now. */
  async #press(job: J, { market, ceiling, opening, raises, mayRise }: Round): Promise<Error | undefined> {
    const kept = this.#live?.job.data === job.data ? this.#live.gasLimit : 0n;
    let gasLimit = max(this.#gauge.opening(job, this.#urgent), kept);
    let [bid, limit] = [opening, ceiling];
    for (let isFirst = true; ; isFirst = false) {
      const refusal = await this.#transmit(job, gasLimit, bid);
      if (refusal === undefined || (await this.#mustWait())) return undefined;
      const kind = kindOf(refusal);

      // A node refuses a bid that the balance does not cover, in words of its own.
      const funds = await this.#readFunds({ ...job, gasLimit }).catch(unlessNodeFault);
      const spare = funds && funds.balance - funds.extraFee;
      if (funds && funds.balance < gasLimit * min(market.cost, bid.price) + funds.extraFee) {
        const [has, needs] = [funds.balance, gasLimit * market.cost + funds.extraFee].map(formatEther);
        return new ZeremInputError(`${this.#from} has ${has} for gas, and needs about ${needs}; fund it`);
      }

      // Whatever the words, the gas that is needed may have risen: Arbitrum's follows the price on L1.
      let wanted = isFirst && kind !== "underpriced" ? await this.#gauge.estimate(job) : 0n;
      if (wanted <= gasLimit && kind === "gasTooLow") {
        wanted = this.#gauge.multiply(gasLimit, 2n);
        if (spare !== undefined) wanted = min(wanted, spare / max(bid.price, 1n));
      }
      if (wanted > gasLimit) {
        gasLimit = wanted;
        continue;
      }

      if (spare !== undefined) limit = min(limit, spare / gasLimit);
      // Too large a fee may be no more than the room that a bid leaves for the base fee to rise.
      if (kind === "tooLarge" && !job.shrink) limit = min(limit, market.cost + market.cost / 8n);
      const isAboutSize = kind === "tooLarge" || kind === "gasTooLow";
      const next = nextBid(bid, isAboutSize ? [] : raises, limit);
      if (!next) {
        const upTo = `${formatUnits(bid.price, "gwei")} gwei (the ceiling is ${formatUnits(ceiling, "gwei")})`;
        const message = `the node refused bids of up to ${upTo}: ${messageOf(refusal)}`;
        return new RefusedError(message, mayRise && !isAboutSize, { cause: refusal });
      }
      bid = next;
    }
  }

  /** A ruling that is split stays so. A refusal that names no size must therefore recur, and be of a large job. */
  #mayBeTooLarge({ gasLimit }: Job, kind: FaultKind): boolean {
    if (kind === "underpriced") return false;
    return kind === "tooLarge" || (gasLimit > SMALL_JOB_GAS && this.#refusedOffers >= REFUSALS_BEFORE_SPLIT);
  }

  /** Returns whether the node took it. */
  async #tryLastResort(job: J, { opening }: Round): Promise<boolean> {
    const gasLimit = this.#gauge.multiply(this.#gauge.opening(job, this.#urgent), LAST_RESORT_GAS_FACTOR);
    return (await this.#transmit(job, gasLimit, opening)) === undefined;
  }

  async #readFunds(payload: Payload): Promise<{ balance: bigint; extraFee: bigint }> {
    const [balance, extraFee] = await Promise.all([
      this.#provider.getBalance(this.#from),
      readExtraFee(this.#provider, payload).catch(unlessNodeFault),
    ]);
    return { balance, extraFee: extraFee ?? 0n };
  }

  /** Returns the node's refusal, if it refused. Throws if it gave no answer. */
  async #transmit(job: J, gasLimit: bigint, bid: Bid): Promise<unknown> {
    const { chainId } = await this.#provider.getNetwork();
    const request = { to: job.to, data: job.data, gasLimit, nonce: this.nonce, chainId, ...toFees(bid) };
    let attempt: Attempt<J> | undefined;
    this.#unanswered = undefined;
    try {
      if (signsOnly(this.#signer)) {
        const signed = await this.#signer.signTransaction(request);
        attempt = this.#remember({ job, gasLimit, bid, signed, hash: keccak256(signed) });
        await this.#broadcast(signed);
      } else {
        const { hash } = await this.#signer.sendTransaction(request);
        attempt = this.#remember({ job, gasLimit, bid, signed: undefined, hash });
      }
    } catch (error) {
      if (!isRefusal(error)) {
        this.#unanswered = bid;
        throw error;
      }
      // A development node mines a transaction that reverts, and reports the revert as an error of the send.
      if (!attempt || (kindOf(error) !== "known" && kindOf(error) !== "revert")) return error;
    }
    this.#noteTaken(attempt);
    return undefined;
  }

  #remember(attempt: Attempt<J>): Attempt<J> {
    this.#attempts.set(attempt.hash, attempt);
    return attempt;
  }

  #noteTaken(attempt: Attempt<J>): void {
    this.#live = attempt;
    this.offeredAt = this.#takenAt = this.#checkedAt = this.#clock.now();
    this.#bidder.noteTaken();
  }

  async #broadcast(signed: string): Promise<void> {
    const provider = this.#provider;
    await (isRaw(provider) ? provider.send("eth_sendRawTransaction", [signed]) : provider.broadcastTransaction(signed));
  }

  /** Whether the nonce is used, or is held by a pending transaction that must not be pushed out. */
  async #mustWait(): Promise<boolean> {
    const at = this.#mayOutbid ? "latest" : "pending";
    const count = await readNonce(this.#provider, this.#from, at).catch(unlessNodeFault);
    if (count === undefined || count <= this.nonce) return false;

    // It may be this flight's own, which the node took without saying so.
    const last = [...this.#attempts.values()].at(-1);
    if (last && (await this.#provider.getTransaction(last.hash).catch(unlessNodeFault))) this.#noteTaken(last);
    this.offeredAt = this.#clock.now();
    return true;
  }

  async #keepAlive(): Promise<void> {
    if (this.#live && (await this.#isKept(this.#live))) return;
    // No node has the job, so it is due to be offered afresh.
    this.#live = undefined;
    this.offeredAt = 0;
  }

  /** Whether the node still has the attempt, or takes it back. */
  async #isKept({ hash, signed }: Attempt<J>): Promise<boolean> {
    if (this.#clock.now() - this.#checkedAt < PRESENCE_CHECK_MS) return true;
    this.#checkedAt = this.#clock.now();
    if (await this.#provider.getTransaction(hash)) return true;
    if (signed === undefined) return false;
    try {
      await this.#broadcast(signed);
      return true;
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return kindOf(error) === "known";
    }
  }

  /** A node drops a transaction whose nonce is used. So while it holds one unmined, a higher count is wrong. */
  async #isInPool(): Promise<boolean> {
    const transaction = this.#live && (await this.#provider.getTransaction(this.#live.hash).catch(unlessNodeFault));
    return transaction?.blockNumber === null;
  }

  /** Whose receipts to ask for: the likeliest attempt's, and each other's in turn. */
  #suspects(): Attempt<J>[] {
    const likeliest = this.#mined ?? this.#live;
    const others = [...this.#attempts.values()].filter((attempt) => attempt !== likeliest);
    return [likeliest, others[this.#polls++ % others.length]].filter((attempt) => attempt !== undefined);
  }

  /** A node may go on serving a receipt from a block that a reorg removed, so the block must be on the chain too. */
  async #landed({ hash, job, gasLimit }: Attempt<J>): Promise<Landing<J> | undefined> {
    const receipt = await this.#provider.getTransactionReceipt(hash);
    if (!receipt || (await readBlockHash(this.#provider, receipt.blockNumber)) !== receipt.blockHash) return undefined;
    return { status: "mined", receipt, job, wantsMoreGas: this.#urgent && this.#gauge.noteUrgent(receipt, gasLimit) };
  }

  #inDoubt(reason: string): Landing<J> {
    return this.#clock.now() - (this.#doubtedSince ?? Infinity) >= DOUBT_MS ? { status: "unknown", reason } : PENDING;
  }
}
