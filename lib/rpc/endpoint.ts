import { makeError } from "ethers";
import { onAbort } from "../base/clock.ts";
import { printable, ZeremError, ZeremInputError } from "../base/errors.ts";
import { checkHeaders, type HttpHeaders } from "./headers.ts";
import { secretHider, unescapeBytes } from "./secrets.ts";

export interface Reply {
  readonly status: number;
  readonly text: string;
  /** How long the server asks to be left alone. 0 if it does not say. */
  readonly retryAfterMs: number;
}

export interface HttpRequest {
  readonly method: "GET" | "POST";
  readonly body?: string;
  readonly headers: HttpHeaders;
  readonly signal: AbortSignal;
}

export interface HttpProxy {
  /** What to call it in errors. Undefined for a way that goes round every proxy. */
  readonly name?: string;
  readonly secrets: readonly string[];
  /** Follows no redirect. */
  fetch(url: URL, request: HttpRequest): Promise<Response>;
}

/** Says why a proxy passed no request on, and quotes no secret. */
export class ProxyError extends ZeremError {}

const LONGEST_QUOTE = 300;

let findProxy: (url: URL) => HttpProxy | undefined = () => undefined;

/** Chooses the proxy of each endpoint that is made from now on. This folder runs in browsers, so it brings none. */
export function useProxies(find: typeof findProxy): void {
  findProxy = find;
}

/** An HTTP endpoint whose URL and headers may hold secrets. No error from here quotes them. */
export class Endpoint {
  readonly name: string;
  /** For messages: " through" its proxy, or nothing. */
  readonly via: string;
  readonly #url: URL;
  readonly #proxy: HttpProxy | undefined;
  readonly #headers: Record<string, string>;
  readonly #timeoutMs: number;
  readonly #hide: (text: string) => string;

  /**
   * @param name What to call it in errors, such as "the node".
   * @param secretUrls More URLs whose private parts the server may quote.
   */
  constructor(
    name: string,
    url: string,
    timeoutMs: number,
    secretUrls: readonly string[] = [],
    headers: HttpHeaders = {},
  ) {
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
      throw new ZeremInputError(`the URL of ${name} must begin with http:// or https://`);
    }
    this.name = name;
    this.#url = new URL(url);
    this.#timeoutMs = timeoutMs;
    this.#proxy = findProxy(this.#url);
    this.via = this.#proxy?.name ? ` through ${this.#proxy.name}` : "";

    const own = { ...checkHeaders(headers, name) };
    // fetch refuses credentials in a URL.
    const credentials = basicCredentials(this.#url);
    if (credentials !== undefined) {
      if (own.authorization) {
        throw new ZeremInputError(`${name} has credentials in its URL and an Authorization header; give only one`);
      }
      own.authorization = credentials;
      this.#url.username = "";
      this.#url.password = "";
    }
    this.#headers = { "content-type": "application/json", ...own };
    this.#hide = secretHider([url, ...secretUrls], [...Object.values(own), ...(this.#proxy?.secrets ?? [])]);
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

  async #fetch(content: Pick<HttpRequest, "method" | "body">, signal?: AbortSignal): Promise<Reply> {
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const timer = setTimeout(abort, this.#timeoutMs);
    const stopListening = onAbort(signal, abort);
    try {
      signal?.throwIfAborted();
      const request = { ...content, headers: this.#headers, signal: controller.signal };
      // A redirect would take the headers elsewhere, and turn a POST into a GET that may succeed and deliver nothing.
      const response = await (this.#proxy?.fetch(this.#url, request) ??
        fetch(this.#url, { ...request, redirect: "manual" }));
      const retryAfterMs = readRetryAfter(response.headers.get("retry-after"));
      return { status: response.status, text: await response.text(), retryAfterMs };
    } catch (error) {
      if (signal?.aborted) throw makeError(`the request to ${this.name} was cancelled`, "CANCELLED");
      if (controller.signal.aborted) {
        throw makeError(`${this.name} did not answer${this.via} within ${this.#timeoutMs / 1000} s`, "TIMEOUT");
      }
      throw makeError(`cannot reach ${this.name}${this.via} (${reasonOf(error)})`, "NETWORK_ERROR");
    } finally {
      clearTimeout(timer);
      stopListening();
    }
  }
}

/** A system's error is told by its code alone, since its message has the host. */
function reasonOf(error: unknown): string {
  if (error instanceof ProxyError) return error.message;
  const { code, cause } = error as { code?: string; cause?: { code?: string } };
  return cause?.code ?? code ?? "no answer";
}

/** The user and password of a URL, as the value of a header. */
export function basicCredentials({ username, password }: URL): string | undefined {
  return username || password ? `Basic ${btoa(unescapeBytes(`${username}:${password}`))}` : undefined;
}

/** The header has seconds or a date. */
function readRetryAfter(header: string | null): number {
  const ms = Number.isNaN(Number(header)) ? Date.parse(String(header)) - Date.now() : 1000 * Number(header);
  return ms > 0 ? ms : 0;
}
