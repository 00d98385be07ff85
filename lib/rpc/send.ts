// The one way to send a transaction and wait for it.
import { makeError, type Signer, type TransactionReceipt, type TransactionResponse } from "ethers";
import { messageOf, ZeremError } from "../base/errors.ts";
import type { HexList } from "../base/hex.ts";
import { checkUint, min, toUint } from "../base/integers.ts";
import { systemClock, type Clock } from "../base/clock.ts";
import { providerOf, readHead, TRANSACTION_GAS_CAP } from "./chain.ts";
import { isExecutionFailure, isNodeFault, kindOf } from "./faults.ts";
import { Flight, RefusedError, signsOnly, type Job } from "./flight.ts";
import { BehindError, estimateAfter, gasForUrgent, withHeadroom } from "./gas.ts";
import { SignerDownError, ZeremSignerError } from "./signer-service.ts";

/** How a local or a remote signer's key sends. A browser wallet or a multisig sets its own fees, and takes as long as it takes. */
export interface SendOptions<H extends string = string> {
  /** The most to pay for a unit of gas, in wei. By default 100 gwei or 5 times the market; for a halt, 1,000 or 20. */
  maxGasPrice?: bigint;
  /** How long to try for each transaction. 5 minutes by default. */
  timeoutMs?: number;
  /** How long a transaction may stay unmined before it is sent again at a higher price. 30 seconds by default. */
  replaceAfterMs?: number;
  /** Gets the hash of each transaction that a node has taken, replacements included. */
  onSent?(hash: H): void;
  /** The system's by default. */
  clock?: Clock;
}

export interface Request {
  /** Undefined to create a contract. */
  readonly to: string | undefined;
  readonly data: string;
  /** Bids above the market. If the node cannot estimate its gas, it goes out all the same. */
  readonly urgent?: boolean;
  /** Takes the place of whatever the key has pending. */
  readonly displaces?: boolean;
  /** The first part of the same work, if it can be split. */
  shrink?(): this | undefined;
}

/** Where a key's transaction is on the chain. A node that has not seen it must not mislead the key's next. */
export interface Place {
  readonly nonce: number;
  readonly block: number;
}

export interface Mined<R> {
  readonly receipt: TransactionReceipt;
  /** What was asked for, or the first part of it. */
  readonly request: R;
  /** Undefined for a wallet, which keeps its own nonces. */
  readonly place?: Place;
}

/** A transaction was not seen to be mined. Look its `hashes` up before you try again: one of them may yet be. */
export class ZeremSendError extends ZeremError {
  override name = "ZeremSendError";
  /** Every transaction that was handed to a node. They share one nonce, so at most one can be mined. */
  readonly hashes: HexList;

  constructor(message: string, hashes: readonly string[], options?: ErrorOptions) {
    super(message, options);
    this.hashes = hashes as HexList;
  }
}

export const REPLACE_AFTER_MS = 30_000;
const TIMEOUT_MS = 300_000;
/** How long to bear a node that refuses the highest bid or gives no estimate, and a signer that is down. */
const REFUSAL_PATIENCE_MS = 30_000;
const FIRST_POLL_MS = 25;
const LONGEST_POLL_MS = 1_000;

type Priced<R> = Job & { readonly request: R };

export function checkSendOptions({ maxGasPrice = 0n, timeoutMs = 0, replaceAfterMs = 0 }: SendOptions): void {
  checkUint("maxGasPrice", maxGasPrice);
  toUint("timeoutMs", timeoutMs);
  toUint("replaceAfterMs", replaceAfterMs);
}

/**
 * Resolves once the request is mined, or the part of it that is returned. Throws if it reverts.
 * @param after The key's last transaction, if this one follows it.
 */
export function send<R extends Request>(
  signer: Signer,
  request: R,
  options: SendOptions = {},
  after?: Place,
): Promise<Mined<R>> {
  return signsOnly(signer)
    ? new Sending(signer, request, options, after).run()
    : sendByWallet(signer, request, options);
}

/** The steps of sending with a key that only signs. Any of them may fail, and is then simply taken again. */
class Sending<R extends Request> {
  readonly #signer: Signer;
  readonly #request: R;
  readonly #options: SendOptions;
  readonly #clock: Clock;
  #flight: Flight<Priced<R>> | undefined;
  #job: Priced<R> | undefined;
  #after: Place | undefined;
  #announced: string | undefined;
  #fault: unknown;
  #refusedSince: number | undefined;

  constructor(signer: Signer, request: R, options: SendOptions, after: Place | undefined) {
    this.#signer = signer;
    this.#after = after;
    this.#request = request;
    this.#options = options;
    this.#clock = options.clock ?? systemClock;
  }

  async run(): Promise<Mined<R>> {
    const { timeoutMs = TIMEOUT_MS } = this.#options;
    const deadline = this.#clock.now() + timeoutMs;
    for (let waitMs = FIRST_POLL_MS; ; waitMs = Math.min(2 * waitMs, LONGEST_POLL_MS)) {
      await this.#tolerate(() => this.#offer());
      const flight = this.#flight;
      const landing = flight && (await this.#tolerate(() => flight.poll()));
      if (flight && landing?.status === "lost") this.#startAgain({ nonce: flight.nonce, block: landing.block });
      if (flight && landing?.status === "mined") {
        const { receipt, job, wantsMoreGas } = landing;
        const place = { nonce: flight.nonce, block: receipt.blockNumber };
        this.#announce(receipt.hash);
        if (receipt.status !== 0) return { receipt, request: job.request, place };
        if (!wantsMoreGas) throw await revertOf(receipt, job);
        this.#startAgain(place);
      }

      const doubt = landing?.status === "unknown" ? `: ${landing.reason}` : "";
      // It has nothing to queue behind, and whoever sent it must know soon.
      if (doubt && this.#request.displaces) throw this.#giveUp(`no receipt came${doubt}`);
      if (this.#clock.now() >= deadline) throw this.#giveUp(`no receipt came within ${timeoutMs / 1000} s${doubt}`);
      if (this.#clock.now() - (this.#refusedSince ?? Infinity) >= REFUSAL_PATIENCE_MS)
        throw this.#giveUp(this.#fault instanceof SignerDownError ? "no signature came" : "the node took nothing");
      await this.#clock.pause(waitMs);
    }
  }

  async #offer(): Promise<void> {
    const { maxGasPrice, replaceAfterMs = REPLACE_AFTER_MS } = this.#options;
    const { urgent, displaces = false } = this.#request;
    if (this.#flight && this.#clock.now() - this.#flight.offeredAt < replaceAfterMs) return;

    this.#job ??= await price(this.#signer, this.#request, this.#after?.block);
    const leastNonce = this.#after ? this.#after.nonce + 1 : 0;
    const flight = (this.#flight ??= await Flight.open(this.#signer, this.#clock, displaces, leastNonce));
    try {
      await flight.offer(flight.live?.job ?? this.#job, { urgent, ceiling: maxGasPrice });
    } catch (error) {
      // A replacement that is refused leaves the transaction that was taken, which may still be mined.
      const isNodeAway = !(error instanceof SignerDownError) && ["busy", "unreachable"].includes(kindOf(error));
      if (!flight.live || isNodeAway) throw error;
      this.#fault = error;
      flight.offeredAt = this.#clock.now();
    }
    this.#refusedSince = undefined;
    if (flight.live) this.#announce(flight.live.hash);
  }

  async #tolerate<T>(step: () => Promise<T>): Promise<T | undefined> {
    try {
      return await step();
    } catch (error) {
      this.#fault = error;
      if (error instanceof ZeremSignerError && this.#flight?.hashes.length) throw this.#giveUp("no new signature came");
      if (!isNodeFault(error)) throw error;
      const isStuck =
        error instanceof RefusedError ? !error.mayRise : !this.#flight || error instanceof SignerDownError;
      if (isStuck) this.#refusedSince ??= this.#clock.now();
      return undefined;
    }
  }

  /** A block shows that the nonce went to other work, or to none. That may change the job, so it is estimated again. */
  #startAgain(after: Place): void {
    this.#after = after;
    this.#flight = undefined;
    this.#job = undefined;
  }

  #announce(hash: string): void {
    if (hash !== this.#announced) this.#options.onSent?.(hash);
    this.#announced = hash;
  }

  #giveUp(problem: string): ZeremSendError {
    const hashes = this.#flight?.hashes ?? [];
    const hash = this.#flight?.live?.hash ?? hashes.at(-1);
    const cause = this.#fault === undefined ? "" : `: ${messageOf(this.#fault)}`;
    const advice = hash
      ? `Transaction ${hash}, or another with nonce ${this.#flight?.nonce}, may yet be mined; check before you try again`
      : "Nothing was sent";
    return new ZeremSendError(`${problem}${cause}. ${advice}`, hashes, { cause: this.#fault });
  }
}

/** Estimates the gas of a request, or of as large a part of it as fits a block. */
async function price<R extends Request>(signer: Signer, request: R, afterBlock?: number): Promise<Priced<R>> {
  const { to, data, urgent } = request;
  const shrink = async (): Promise<Priced<R> | undefined> => {
    const part = request.shrink?.();
    return part && price(signer, part, afterBlock);
  };
  const job = { to, data, request, ...(request.shrink?.() && { shrink }) };
  if (urgent) return { ...job, gasLimit: await gasForUrgent(signer.estimateGas({ to, data })) };

  try {
    const [gas, { gasLimit }] = await Promise.all([
      estimateAfter(signer, request, afterBlock),
      readHead(providerOf(signer)),
    ]);
    const part = gas > min(gasLimit, TRANSACTION_GAS_CAP) ? await shrink() : undefined;
    return part ?? { ...job, gasLimit: withHeadroom(gas, gasLimit) };
  } catch (error) {
    if (error instanceof BehindError) throw error;
    const kind = kindOf(error);
    // Without revert data, a failure may be for the size alone.
    const part = kind === "execution" || kind === "tooLarge" || kind === "unknown" ? await shrink() : undefined;
    if (part) return part;
    throw error;
  }
}

/** A wallet is asked once, since each asking is a person's signature. Only the wait for its receipt is repeated. */
async function sendByWallet<R extends Request>(signer: Signer, whole: R, options: SendOptions): Promise<Mined<R>> {
  const { timeoutMs = TIMEOUT_MS, clock = systemClock } = options;
  const { request, gasLimit } =
    whole.to === undefined ? { request: whole, gasLimit: undefined } : await price(signer, whole);
  const response = await signer.sendTransaction({ to: request.to, data: request.data, gasLimit });
  options.onSent?.(response.hash);
  return { receipt: await waitFor(response, clock, timeoutMs), request };
}

/** @param patienceMs How long to go on after the node first fails. */
async function waitFor(response: TransactionResponse, clock: Clock, patienceMs: number): Promise<TransactionReceipt> {
  for (let deadline = Infinity; ; await clock.pause(LONGEST_POLL_MS)) {
    try {
      return (await response.wait()) as TransactionReceipt;
    } catch (error) {
      const wasMined = typeof error === "object" && error !== null && "receipt" in error;
      if (wasMined || !isNodeFault(error)) throw error;
      deadline = Math.min(deadline, clock.now() + patienceMs);
      if (clock.now() < deadline) continue;
      const message = `no receipt came for transaction ${response.hash}: ${messageOf(error)}`;
      throw new ZeremSendError(message, [response.hash], { cause: error });
    }
  }
}

/** The error that ethers throws for a transaction that reverted, with the revert's data if a call still gives it. */
async function revertOf(receipt: TransactionReceipt, { to, data }: Job): Promise<Error> {
  const { provider, from, hash, blockNumber } = receipt;
  const failure: unknown = await provider
    .call({ from, to, data, blockTag: blockNumber })
    .catch((error: unknown) => error);
  const details = { action: "sendTransaction" as const, data: null, reason: null, invocation: null, revert: null };
  const error = makeError(`transaction ${hash} reverted`, "CALL_EXCEPTION", {
    ...details,
    transaction: { to: to ?? null, from, data: "" },
    receipt,
  });
  return Object.assign(error, { cause: isExecutionFailure(failure) ? failure : undefined });
}
