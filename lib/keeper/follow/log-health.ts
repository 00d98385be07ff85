import { messageOf } from "../../base/errors.ts";
import { readHeader } from "../../rpc/chain.ts";
import type { NoLogsError } from "../../rpc/logs.ts";
import type { WatchContext } from "../context.ts";

/** A node that fails fewer scans than this in a row may only be lagging. */
const PATIENCE = 3;
const FIRST_RETRY_MS = 1_000;
const LONGEST_RETRY_MS = 60_000;

/** What to do about a node that gives no logs: for old blocks, as when it has pruned them, or for any. */
export class LogHealth {
  readonly #context: WatchContext;
  #failures = 0;
  #lastFailure: NoLogsError | undefined;
  #retryAt = 0;
  #retryMs = FIRST_RETRY_MS;
  /** The node gives no logs even for its newest block. */
  isDown = false;

  constructor(context: WatchContext) {
    this.#context = context;
  }

  /** Whether to ask for logs now. While they are down, it finds that out with one request now and then. */
  async isWorthAsking(lastBlock: number): Promise<boolean> {
    if (!this.isDown) return true;
    if (this.#context.clock.now() < this.#retryAt) return false;

    this.#retryMs = Math.min(2 * this.#retryMs, LONGEST_RETRY_MS);
    this.#retryAt = this.#context.clock.now() + this.#retryMs;
    if (!(await this.#context.pager.serves(lastBlock))) return false;

    this.#context.log("the node gives logs again");
    this.#context.health.set("logs", false);
    this.isDown = false;
    this.#retryMs = FIRST_RETRY_MS;
    return true;
  }

  /** Throws the last failure again if it still holds, which costs less than to meet it anew. */
  async recheck(): Promise<void> {
    const failure = this.#lastFailure;
    if (failure && !(await this.#context.pager.serves(failure.block))) throw failure;
    this.#lastFailure = undefined;
    this.#failures = 0;
  }

  /** Throws `failure` until it has lasted. Then returns the block to go on from, or undefined if the logs are down. */
  async handle(failure: NoLogsError, lastBlock: number): Promise<number | undefined> {
    this.#lastFailure = failure;
    if (++this.#failures < PATIENCE) throw failure;
    this.#lastFailure = undefined;
    this.#failures = 0;

    const reason = messageOf(failure.cause);
    if (!(await this.#context.pager.serves(lastBlock))) {
      this.isDown = true;
      this.#retryAt = this.#context.clock.now() + this.#retryMs;
      this.#context.health.set("logs", { message: this.#warn(`The node gives no logs (${reason})`) });
      return undefined;
    }
    const first = await this.#findFirstServed(failure.block, lastBlock);
    // Blocks are passed over for good, so an outage that has just ended, or one odd answer, must not pass for pruning.
    for (const block of [failure.block, first - 1, first, lastBlock]) {
      const isPruned = block < first;
      if (first === failure.block || isPruned === (await this.#context.pager.serves(block))) throw failure;
    }
    await readHeader(this.#context.deployment.provider, first);

    const message = this.#warn(`The node has no logs for blocks ${failure.block} to ${first - 1} (${reason})`);
    this.#context.alerts.raise({ key: `logs:${failure.block}:${first}`, type: "stalled", message });
    return first;
  }

  async #findFirstServed(from: number, served: number): Promise<number> {
    let low = from;
    let high = served;
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (await this.#context.pager.serves(middle)) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  #warn(problem: string): string {
    const message = `${problem}. Locks are read from the contract instead, but no other event is seen. Add a node that has logs`;
    this.#context.log(`warning: ${message}`);
    return message;
  }
}
