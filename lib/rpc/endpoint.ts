import { makeError } from "ethers";
import { ZeremInputError } from "../base/errors.ts";

/** An HTTP endpoint whose URL may hold a secret. No error from here quotes it. */
export class Endpoint {
  readonly #name: string;
  readonly #url: URL;
  readonly #headers: Record<string, string> = { "content-type": "application/json" };
  readonly #timeoutMs: number;

  /** @param name What to call it in errors, such as "the node". */
  constructor(name: string, url: string, timeoutMs: number) {
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url))
      throw new ZeremInputError(`the URL of ${name} must begin with http:// or https://`);
    this.#name = name;
    this.#url = new URL(url);
    this.#timeoutMs = timeoutMs;

    // fetch refuses credentials in a URL.
    const { username, password } = this.#url;
    if (username || password) {
      this.#headers.authorization = `Basic ${btoa(toBytes(`${username}:${password}`))}`;
      this.#url.username = "";
      this.#url.password = "";
    }
  }

  /** Posts JSON. Throws, with ethers' error codes, only if there is no answer. */
  async post(body: unknown): Promise<{ status: number; text: string; retryAfterMs: number }> {
    try {
      const response = await fetch(this.#url, {
        method: "POST",
        headers: this.#headers,
        body: JSON.stringify(body),
        // A redirect would turn the POST into a GET, which may succeed and deliver nothing.
        redirect: "manual",
        signal: AbortSignal.timeout(this.#timeoutMs),
      });
      const retryAfterMs = 1000 * (Number(response.headers.get("retry-after")) || 0);
      return { status: response.status, text: await response.text(), retryAfterMs };
    } catch (error) {
      const { name, cause } = error as { name?: string; cause?: { code?: string } };
      if (name === "TimeoutError")
        throw makeError(`${this.#name} did not answer within ${this.#timeoutMs / 1000} s`, "TIMEOUT");
      throw makeError(`cannot reach ${this.#name} (${cause?.code ?? "no answer"})`, "NETWORK_ERROR");
    }
  }
}

/** Undoes percent-encoding, to one character for each byte. */
function toBytes(encoded: string): string {
  return encoded.replace(/%([\da-f]{2})/gi, (_, digits: string) => String.fromCharCode(parseInt(digits, 16)));
}
