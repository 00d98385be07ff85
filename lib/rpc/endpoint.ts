import { makeError } from "ethers";
import { onAbort } from "../base/clock.ts";
import { printable, ZeremInputError } from "../base/errors.ts";
import { secretHider, unescapeBytes } from "./secrets.ts";

export interface Reply {
  readonly status: number;
  readonly text: string;
  /** How long the server asks to be left alone. 0 if it does not say. */
  readonly retryAfterMs: number;
}

const LONGEST_QUOTE = 300;

/** An HTTP endpoint whose URL may hold a secret. No error from here quotes it. */
export class Endpoint {
  readonly name: string;
  readonly #url: URL;
  readonly #headers: Record<string, string> = { "content-type": "application/json" };
  readonly #timeoutMs: number;
  readonly #hide: (text: string) => string;

  /**
   * @param name What to call it in errors, such as "the node".
   * @param secretUrls More URLs whose private parts the server may quote.
   */
  constructor(name: string, url: string, timeoutMs: number, secretUrls: readonly string[] = []) {
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
      throw new ZeremInputError(`the URL of ${name} must begin with http:// or https://`);
    }
    this.name = name;
    this.#url = new URL(url);
    this.#timeoutMs = timeoutMs;

    // fetch refuses credentials in a URL.
    const { username, password } = this.#url;
    const hide = secretHider([url, ...secretUrls]);
    this.#hide = hide;
    if (username || password) {
      const token = btoa(unescapeBytes(`${username}:${password}`));
      this.#headers.authorization = `Basic ${token}`;
      this.#hide = (text) => hide(text.replaceAll(token, "[hidden]"));
      this.#url.username = "";
      this.#url.password = "";
    }
  }

  /** The server's own words, fit for a message: on one line, short, and without the secrets of its URL. */
  quote(words: string): string {
    const line = this.#hide(words).replace(/\s+/g, " ").trim();
    return printable(line.length > LONGEST_QUOTE ? `${line.slice(0, LONGEST_QUOTE)}...` : line);
  }

  /** Posts JSON. Throws, with ethers' error codes, only if there is no answer. */
  post(body: unknown, signal?: AbortSignal): Promise<Reply> {
    return this.#fetch({ method: "POST", body: JSON.stringify(body) }, signal);
  }

  get(): Promise<Reply> {
    return this.#fetch({ method: "GET" });
  }

  async #fetch(request: { method: string; body?: string }, signal?: AbortSignal): Promise<Reply> {
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const timer = setTimeout(abort, this.#timeoutMs);
    const stopListening = onAbort(signal, abort);
    try {
      signal?.throwIfAborted();
      const response = await fetch(this.#url, {
        ...request,
        headers: this.#headers,
        // A redirect would turn the POST into a GET, which may succeed and deliver nothing.
        redirect: "manual",
        signal: controller.signal,
      });
      const retryAfterMs = readRetryAfter(response.headers.get("retry-after"));
      return { status: response.status, text: await response.text(), retryAfterMs };
    } catch (error) {
      if (signal?.aborted) throw makeError(`the request to ${this.name} was cancelled`, "CANCELLED");
      if (controller.signal.aborted) {
        throw makeError(`${this.name} did not answer within ${this.#timeoutMs / 1000} s`, "TIMEOUT");
      }
      const { cause } = error as { cause?: { code?: string } };
      throw makeError(`cannot reach ${this.name} (${cause?.code ?? "no answer"})`, "NETWORK_ERROR");
    } finally {
      clearTimeout(timer);
      stopListening();
    }
  }
}

/** The header has seconds or a date. */
function readRetryAfter(header: string | null): number {
  const ms = Number.isNaN(Number(header)) ? Date.parse(String(header)) - Date.now() : 1000 * Number(header);
  return ms > 0 ? ms : 0;
}
