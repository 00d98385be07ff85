import { isError, type Provider, type Signer, type TransactionReceipt } from "ethers";
import { messageOf, ZeremError } from "../../base/errors.ts";
import { max, min } from "../../base/integers.ts";

export interface Submission {
  readonly to: string;
  readonly data: string;
  readonly gasLimit: bigint;
  /** An urgent transaction takes the place of any other at once. */
  readonly urgent: boolean;
  /** The most to pay for a unit of gas. */
  readonly ceiling?: bigint;
}

interface Flight {
  readonly nonce: number;
  /** Every transaction that was sent with this nonce, any of which may be the one that is mined. */
  readonly hashes: string[];
  readonly submission: Submission;
  readonly bid: Bid;
  readonly sentAt: number;
}

interface Bid {
  readonly price: bigint;
  /** Undefined on a chain without EIP-1559. */
  readonly tip: bigint | undefined;
}

/** Nodes want a replacement to bid at least a tenth more. */
const outbid = (amount: bigint): bigint => amount + amount / 2n + 1n;
const REMEMBERED_HASHES = 4;
const MAX_OUTBIDS = 16;
/** Where waiting alone stops raising a bid: a chain that has stopped takes no price. */
const MAX_TIMES_MARKET = 20n;

/**
 * Keeps at most one transaction in flight and never waits for it. It always uses the account's first unmined nonce, so
 * what it sends takes the place of whatever is stuck there.
 */
export class Transactor {
  readonly #signer: Signer;
  readonly #provider: Provider;
  readonly #replaceAfterMs: number;
  readonly #sent: string[];
  #flight: Flight | undefined;

  /** @param sent Where to keep the hashes of the latest transactions, which a later run needs to know its own. */
  constructor(signer: Signer, provider: Provider, replaceAfterMs: number, sent: string[] = []) {
    this.#signer = signer;
    this.#provider = provider;
    this.#replaceAfterMs = replaceAfterMs;
    this.#sent = sent;
  }

  get busy(): boolean {
    return this.#flight !== undefined;
  }

  get replacements(): number {
    return (this.#flight?.hashes.length ?? 1) - 1;
  }

  /** Whether `submit` would send now. */
  ready(urgent: boolean): boolean {
    const flight = this.#flight;
    return !flight || (urgent && !flight.submission.urgent) || Date.now() - flight.sentAt >= this.#replaceAfterMs;
  }

  /** Whether the account's next transaction is someone else's, such as a person's halt, which routine work must not evict. */
  async yieldsToAnother(): Promise<boolean> {
    const nonce = await this.#nonce();
    if ((await this.#provider.getTransactionCount(await this.#signer.getAddress(), "pending")) <= nonce) return false;
    const own = await Promise.all(this.#sent.map((hash) => this.#provider.getTransaction(hash)));
    return !own.some((transaction) => transaction?.nonce === nonce);
  }

  /** Ends the flight if its nonce has been used, and returns the receipt if that was by one of its transactions. */
  async settle(): Promise<TransactionReceipt | undefined> {
    const flight = this.#flight;
    if (!flight || (await this.#nonce()) <= flight.nonce) return undefined;

    const receipts = await Promise.all(
      [...new Set(flight.hashes)].map((hash) => this.#provider.getTransactionReceipt(hash)),
    );
    this.#flight = undefined;
    return receipts.find((receipt) => receipt !== null) ?? undefined;
  }

  /** Stops following a transaction that is no longer wanted. The next one takes its nonce if it is still unmined. */
  abandon(): void {
    this.#flight = undefined;
  }

  /** Sends, in place of whatever is in flight. Returns the hash, or undefined if the node wants more than the ceiling. */
  async submit(submission: Submission): Promise<string | undefined> {
    const { to, data, gasLimit, urgent, ceiling } = submission;
    const [nonce, { gasPrice, maxFeePerGas, maxPriorityFeePerGas }] = await Promise.all([
      this.#nonce(),
      this.#provider.getFeeData(),
    ]);

    const market = { price: max(maxFeePerGas ?? 0n, gasPrice ?? 0n), tip: maxPriorityFeePerGas ?? undefined };
    let bid = urgent ? raise(market, market) : market;
    const earlier = this.#flight?.nonce === nonce ? this.#flight : undefined;
    if (earlier) {
      const capped = earlier.submission.urgent === urgent && earlier.bid.price > MAX_TIMES_MARKET * market.price;
      bid = capped ? earlier.bid : raise(earlier.bid, bid);
    }

    for (let attempt = 0; attempt <= MAX_OUTBIDS; attempt++, bid = raise(bid, bid)) {
      const price = min(bid.price, ceiling ?? bid.price);
      const tip = bid.tip === undefined ? undefined : min(bid.tip, price);
      const fees = tip === undefined ? { gasPrice: price } : { maxFeePerGas: price, maxPriorityFeePerGas: tip };
      try {
        const { hash } = await this.#signer.sendTransaction({ to, data, gasLimit, nonce, ...fees });
        this.#flight = {
          nonce,
          hashes: [...(earlier?.hashes ?? []), hash],
          submission,
          bid: { price, tip },
          sentAt: Date.now(),
        };
        this.#sent.splice(0, Infinity, ...this.#flight.hashes.slice(-REMEMBERED_HASHES));
        return hash;
      } catch (error) {
        if (
          !isError(error, "REPLACEMENT_UNDERPRICED") &&
          !/underpriced|fee too low|less than block base fee|already (known|imported)/i.test(messageOf(error))
        )
          throw error;
        if (price === ceiling) return undefined;
      }
    }
    throw new ZeremError(`could not outbid the pending transaction with nonce ${nonce}`);
  }

  async #nonce(): Promise<number> {
    return this.#provider.getTransactionCount(await this.#signer.getAddress(), "latest");
  }
}

/** Enough more than `old` to replace it, and no less than `floor`. */
function raise(old: Bid, floor: Bid): Bid {
  return {
    price: max(outbid(old.price), floor.price),
    tip: floor.tip === undefined ? undefined : max(outbid(old.tip ?? old.price), floor.tip),
  };
}
