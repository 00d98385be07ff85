import type { Clock } from "../../base/clock.ts";
import { messageOf } from "../../base/errors.ts";
import { Endpoint, type Reply } from "../../rpc/endpoint.ts";

const HEARTBEAT_TIMEOUT_MS = 10_000;
/** healthchecks.io may drop calls past five a minute, and block their sender. */
const HEARTBEAT_GAP_MS = 13_000;
const LONGEST_HEARTBEAT_GAP_MS = 60_000;

/** Calls a URL at most five times a minute. A call that is slow or fails never holds a watcher up. */
export class Heartbeat {
  readonly #endpoint: Endpoint;
  readonly #log: (message: string) => void;
  readonly #clock: Clock;
  #restUntil = 0;
  #calling: Promise<void> | undefined;
  #failing = false;

  constructor(url: string, log: (message: string) => void, clock: Clock) {
    this.#endpoint = new Endpoint("the heartbeat", url, HEARTBEAT_TIMEOUT_MS);
    this.#log = log;
    this.#clock = clock;
  }

  beat(): void {
    if (this.#clock.now() < this.#restUntil) return;
    this.#calling ??= this.#call().finally(() => (this.#calling = undefined));
  }

  async idle(): Promise<void> {
    await this.#calling;
  }

  async #call(): Promise<void> {
    this.#restUntil = this.#clock.now() + HEARTBEAT_GAP_MS;
    const failure = await this.#endpoint.get().then((reply) => this.#read(reply), messageOf);
    if (failure && !this.#failing) this.#log(failure);
    this.#failing = failure !== undefined;
  }

  /** Returns what went wrong. healthchecks.io answers a call that it did not record with a 200 too. */
  #read({ status, text, retryAfterMs }: Reply): string | undefined {
    const askedUntil = this.#clock.now() + Math.min(retryAfterMs, LONGEST_HEARTBEAT_GAP_MS);
    this.#restUntil = Math.max(this.#restUntil, askedUntil);
    if (status >= 300) return `the heartbeat answered with HTTP ${status}`;
    const [, reason] = /^OK \((not found|rate limited)\)/.exec(text) ?? [];
    return reason && `the heartbeat was not recorded: ${reason}`;
  }
}
