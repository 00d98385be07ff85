import { makeError, type JsonRpcPayload } from "ethers";
import type { Clock } from "../base/clock.ts";
import type { Endpoint, Reply } from "./endpoint.ts";
import { kindOf, revertData } from "./faults.ts";

/** A node's refusal, as JSON-RPC has it. */
export interface RpcError {
  readonly code: number;
  readonly message: string;
  readonly data?: unknown;
}

export type Answer = { readonly result: unknown } | { readonly error: RpcError };

const FIRST_REST_MS = 100;
const LONGEST_REST_MS = 2_000;
/** A halt cannot wait for as long as some servers ask. */
const LONGEST_RETRY_AFTER_MS = 5_000;
/** For a while after a node was busy, requests go out this far apart, so that they do not all hit its limit again. */
const SPACING_MS = 25;
const WARY_MS = 5_000;

/** One node. It is asked one thing at a time, and left to rest whenever it says that it is busy. */
export class RpcNode {
  readonly #endpoint: Endpoint;
  readonly #clock: Clock;
  #readyAt = 0;
  #waryUntil = 0;
  #restUntil = 0;
  #rests = 0;
  /** When it last gave any answer but "busy". */
  answeredAt = 0;

  constructor(endpoint: Endpoint, clock: Clock) {
    this.#clock = clock;
    this.#endpoint = endpoint;
  }

  get name(): string {
    return this.#endpoint.name;
  }

  get isResting(): boolean {
    return this.#clock.now() < this.#restUntil;
  }

  /** Sends one request, once. Throws if the node is busy, or if no JSON-RPC answer comes. */
  async ask(payload: JsonRpcPayload, signal: AbortSignal): Promise<Answer> {
    while (this.#clock.now() < this.#readyAt && !signal.aborted)
      await this.#clock.pause(this.#readyAt - this.#clock.now(), signal);
    if (this.#clock.now() < this.#waryUntil) this.#readyAt = this.#clock.now() + SPACING_MS;

    const reply = await this.#endpoint.post(payload, signal);
    const answer = this.#read(reply);
    const isBusy = reply.status === 429 || (answer && "error" in answer && kindOf(answer.error) === "busy");
    if (isBusy) {
      this.#rest(reply.retryAfterMs);
      throw this.#failure({ ...reply, status: 429 }, answer);
    }
    if (!answer || reply.status > 500) throw this.#failure(reply, answer);

    this.#rests = 0;
    this.answeredAt = this.#clock.now();
    return answer;
  }

  #rest(retryAfterMs: number): void {
    // Requests that were under way together are one refusal, not several.
    const backoff = this.isResting ? 0 : Math.min(FIRST_REST_MS * 2 ** this.#rests++, LONGEST_REST_MS);
    const until = this.#clock.now() + Math.max(backoff, Math.min(retryAfterMs, LONGEST_RETRY_AFTER_MS));
    this.#restUntil = Math.max(this.#restUntil, until);
    this.#readyAt = this.#restUntil;
    this.#waryUntil = this.#restUntil + WARY_MS;
  }

  /** Undefined for a body that is not JSON-RPC. A revert is put in the one form that ethers understands. */
  #read({ text }: Reply): Answer | undefined {
    let body: { result?: unknown; error?: unknown } | null;
    try {
      body = JSON.parse(text) as typeof body;
    } catch {
      return undefined;
    }
    if (!body?.error) return body?.result === undefined ? undefined : { result: body.result };

    const error = (typeof body.error === "object" ? body.error : { message: body.error }) as Partial<RpcError>;
    const words = this.#endpoint.quote(String(error.message ?? "the node gave an error with no message"));
    const data = revertData(error);
    if (data !== undefined) {
      return { error: { code: 3, message: /revert/i.test(words) ? words : `execution reverted: ${words}`, data } };
    }
    const details = typeof error.data === "string" ? ` (${this.#endpoint.quote(error.data)})` : "";
    return { error: { code: typeof error.code === "number" ? error.code : -32603, message: words + details } };
  }

  #failure({ status, text }: Reply, answer: Answer | undefined): Error {
    let words = answer && "error" in answer ? answer.error.message : "";
    // A page of HTML says nothing that its status does not.
    if (!answer && !text.trimStart().startsWith("<")) words = this.#endpoint.quote(text);

    const problem = status < 300 ? "something that is not JSON-RPC" : `HTTP ${status}`;
    const error = makeError(
      `${this.name} answered${this.#endpoint.via} with ${problem}${words && `: ${words}`}`,
      "SERVER_ERROR",
    );
    return Object.assign(error, { info: { responseStatus: String(status < 300 ? 502 : status) } });
  }
}
