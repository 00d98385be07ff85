import type { Provider, Signer, TransactionReceipt } from "ethers";
import type { Clock } from "../../base/clock.ts";
import { ZeremError } from "../../base/errors.ts";
import { providerOf, readNonce } from "../../rpc/chain.ts";
import { Flight, type Job, type Terms } from "../../rpc/flight.ts";

export interface Sending extends Terms {
  readonly signer: Signer;
  readonly clock: Clock;
  readonly replaceAfterMs: number;
  /** Whether to outbid at once what the watcher itself has pending. Routine bids rise only with time. */
  readonly outranks?: boolean;
  /** Whether to give up on a transaction that stays unmined. */
  readonly once: boolean;
  /** Where to keep the hashes of the latest transactions, which a later run needs to know its own. */
  readonly sent: string[];
  /** Called when a transaction has used the nonce. */
  readonly onLanding: () => void;
}

const REMEMBERED_HASHES = 4;
/** A transaction that is unmined after this many waits for a replacement is stuck. */
const PATIENT_WAITS = 2;
/** After this many, a single run gives up. */
const WAITS_IN_ONE_RUN = 10;

/**
 * Keeps one duty's transaction in flight and never waits for it. It always uses the account's first unmined nonce, so
 * what it sends takes the place of whatever is stuck there.
 */
export class Transactor<T extends Job> {
  readonly #sending: Sending;
  readonly #provider: Provider;
  #flight: Flight<T> | undefined;
  #leastNonce = 0;
  /** When the oldest work that is still not mined was first handed to a node. */
  #since: number | undefined;
  /** Whether the last look found one of the watcher's own transactions pending. */
  #isOwnPending = false;

  constructor(sending: Sending) {
    this.#sending = sending;
    this.#provider = providerOf(sending.signer);
  }

  get isInFlight(): boolean {
    return this.#flight?.live !== undefined;
  }

  /** What is in flight. */
  get job(): T | undefined {
    return this.#flight?.live?.job;
  }

  get unminedMs(): number {
    return this.#since === undefined ? 0 : this.#sending.clock.now() - this.#since;
  }

  get isStuck(): boolean {
    return this.isInFlight && this.unminedMs > PATIENT_WAITS * this.#sending.replaceAfterMs;
  }

  /** Whether it is time to submit. */
  get isReady(): boolean {
    const { clock, replaceAfterMs } = this.#sending;
    return !this.#flight?.live || clock.now() - this.#flight.offeredAt >= replaceAfterMs;
  }

  /** Whether the account's next transaction is someone else's, such as a person's halt, which routine work must not evict. */
  async yieldsToAnother(): Promise<boolean> {
    const nonce = await this.#nonce("latest");
    this.#isOwnPending = false;
    if ((await this.#nonce("pending")) <= nonce) return false;

    // A transaction whose acceptance was never heard of is in the flight alone.
    const hashes = new Set([...this.#sending.sent, ...(this.#flight?.hashes.slice(-REMEMBERED_HASHES) ?? [])]);
    const own = await Promise.all([...hashes].map((hash) => this.#provider.getTransaction(hash)));
    this.#isOwnPending = own.some((transaction) => transaction?.nonce === nonce);
    return !this.#isOwnPending;
  }

  /** Ends the flight once the chain has shown its fate, and returns the task if it was mined. */
  async settle(): Promise<{ receipt: TransactionReceipt; job: T } | undefined> {
    const flight = this.#flight;
    const landing = await flight?.poll();
    if (!flight || !landing || landing.status === "pending") return undefined;

    this.#flight = undefined;
    this.#sending.onLanding();
    this.#leastNonce = landing.status === "lost" ? flight.nonce + 1 : 0;
    // If its fate is unknown, the next plan asks the contract what is left to do.
    if (landing.status !== "mined") return undefined;
    if (landing.receipt.status === 1) this.#since = undefined;
    return landing;
  }

  /** The wait so far was meant, and does not count as being stuck. */
  excuse(): void {
    this.#since = undefined;
  }

  /** Stops following work that is no longer wanted. The next transaction takes its nonce if that is still unmined. */
  abandon(): void {
    this.#flight = undefined;
    this.#since = undefined;
    this.#leastNonce = 0;
  }

  /**
   * Sends, if it is time, in place of what is in flight. Returns what the node took, if that is new.
   * @param plan Reads from the chain what is left to do. It runs after the nonce is fixed, so if an earlier transaction
   * did the work, either the plan sees that or the nonce is used and nothing can run.
   */
  async submit(plan: () => Promise<T | undefined>): Promise<{ hash: string; job: T } | undefined> {
    const { signer, clock, once, replaceAfterMs, outranks = false } = this.#sending;
    if (!this.isReady) return undefined;
    if (once && this.isInFlight && this.unminedMs > WAITS_IN_ONE_RUN * replaceAfterMs)
      throw new ZeremError(`transaction ${this.#flight?.live?.hash} was sent and is still not mined`);

    const flight = this.#flight ?? (await Flight.open<T>(signer, clock, true, this.#leastNonce));
    const task = await plan();
    if (!task) return undefined;

    this.#flight = flight;
    this.#since ??= clock.now();
    return this.#offer(flight, task, outranks && this.#isOwnPending && !flight.live);
  }

  /** Sends a job in place of the one in flight, at once. It takes the same nonce, so it does nothing if it comes too late. */
  async replace(job: T): Promise<void> {
    if (this.#flight) await this.#offer(this.#flight, job, true);
  }

  address(): Promise<string> {
    return this.#sending.signer.getAddress();
  }

  async #offer(flight: Flight<T>, task: T, isPressing: boolean): Promise<{ hash: string; job: T } | undefined> {
    const { sent, ceiling, urgent = isPressing } = this.#sending;
    const before = flight.live;
    await flight.offer(task, { urgent, ceiling });
    const { live } = flight;
    if (!live || live === before) return undefined;

    sent.splice(0, Infinity, ...[...sent, live.hash].slice(-REMEMBERED_HASHES));
    return live;
  }

  async #nonce(at: "latest" | "pending"): Promise<number> {
    return readNonce(this.#provider, await this.address(), at);
  }
}
