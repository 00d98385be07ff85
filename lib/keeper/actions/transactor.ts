import type { Provider, Signer, TransactionReceipt } from "ethers";
import type { Clock } from "../../base/clock.ts";
import { providerOf, readNonce } from "../../rpc/chain.ts";
import { Flight, type Job } from "../../rpc/flight.ts";

/** A transaction of the watcher. */
export interface Task extends Job {
  /** An urgent task takes the place of any other at once. */
  readonly urgent: boolean;
  /** The locks that it pays. */
  readonly lockIds: readonly bigint[];
}

const REMEMBERED_HASHES = 4;

/**
 * Keeps at most one transaction in flight and never waits for it. It always uses the account's first unmined nonce, so
 * what it sends takes the place of whatever is stuck there. A task does no harm if it runs twice.
 */
export class Transactor {
  readonly #signer: Signer;
  readonly #clock: Clock;
  readonly #provider: Provider;
  readonly #replaceAfterMs: number;
  readonly #sent: string[];
  #flight: Flight<Task> | undefined;
  #leastNonce = 0;
  /** How often the task in flight has been offered again. */
  replacements = 0;

  /** @param sent Where to keep the hashes of the latest transactions, which a later run needs to know its own. */
  constructor(signer: Signer, clock: Clock, replaceAfterMs: number, sent: string[]) {
    this.#signer = signer;
    this.#clock = clock;
    this.#provider = providerOf(signer);
    this.#replaceAfterMs = replaceAfterMs;
    this.#sent = sent;
  }

  get busy(): boolean {
    return this.#flight?.live !== undefined;
  }

  /** Whether it is time to submit a task of this kind. */
  ready(urgent: boolean): boolean {
    const flight = this.#flight;
    if (!flight?.live) return true;
    if (urgent && !flight.live.job.urgent) return true;
    return this.#clock.now() - flight.offeredAt >= this.#replaceAfterMs;
  }

  /** Whether the account's next transaction is someone else's, such as a person's halt, which routine work must not evict. */
  async yieldsToAnother(): Promise<boolean> {
    const nonce = await this.#nonce("latest");
    if ((await this.#nonce("pending")) <= nonce) return false;

    // A transaction whose acceptance was never heard of is in the flight alone.
    const hashes = new Set([...this.#sent, ...(this.#flight?.hashes.slice(-REMEMBERED_HASHES) ?? [])]);
    const own = await Promise.all([...hashes].map((hash) => this.#provider.getTransaction(hash)));
    return !own.some((transaction) => transaction?.nonce === nonce);
  }

  /** Ends the flight if its nonce has been used, and returns the task if it was this watcher's that was mined. */
  async settle(): Promise<{ receipt: TransactionReceipt; job: Task } | undefined> {
    const flight = this.#flight;
    const landing = await flight?.poll();
    if (!flight || !landing || landing.status === "pending") return undefined;

    this.abandon();
    if (landing.status === "mined") return landing;
    this.#leastNonce = flight.nonce + 1;
    return undefined;
  }

  /** Stops following a transaction that is no longer wanted. The next one takes its nonce if it is still unmined. */
  abandon(): void {
    this.#flight = undefined;
    this.replacements = 0;
  }

  /** Sends, in place of whatever is in flight. Returns what the node took, or undefined if the nonce had just been used. */
  async submit(task: Task, ceiling: bigint | undefined): Promise<{ hash: string; job: Task } | undefined> {
    // A receipt that is slow to show, or a reorg, must not keep a halt waiting on a nonce that is of no more use.
    if (this.#flight && this.#flight.nonce !== (await this.#nonce("latest"))) this.abandon();
    const flight = (this.#flight ??= await Flight.open(this.#signer, this.#clock, true, this.#leastNonce));
    this.#leastNonce = 0;

    const before = flight.live;
    this.replacements = before?.job.urgent === task.urgent ? this.replacements + 1 : 0;
    await flight.offer(task, { urgent: task.urgent, ceiling });
    const { live } = flight;
    if (!live || live === before) return undefined;

    this.#sent.splice(0, Infinity, ...[...this.#sent, live.hash].slice(-REMEMBERED_HASHES));
    return live;
  }

  async #nonce(at: "latest" | "pending"): Promise<number> {
    return readNonce(this.#provider, await this.#signer.getAddress(), at);
  }
}
