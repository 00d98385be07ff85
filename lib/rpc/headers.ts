// The HTTP headers that a user adds for a node or a signer. No error from here quotes a value.
import { ZeremInputError } from "../base/errors.ts";

export type HttpHeaders = Readonly<Record<string, string>>;

const MOST_HEADERS = 16;
const LONGEST_VALUE = 8_192;
const NAME = /^[\w!#$%&'*+.^`|~-]{1,64}$/;
/** `fetch` sets these itself, and drops or refuses any other value. */
const RESERVED = /^(host|connection|content-length|expect|keep-alive|transfer-encoding|upgrade|proxy-authorization)$/;

/**
 * Returns the headers with their names in lower case, or throws if `fetch` could not send them as they are.
 * @param owner Whose they are, such as "the node".
 */
export function checkHeaders(headers: unknown, owner: string): HttpHeaders {
  if (typeof headers !== "object" || headers === null || Symbol.iterator in headers) {
    throw new ZeremInputError(`the headers of ${owner} must be an object of names and values`);
  }
  return toHeaders(Object.entries(headers), owner);
}

/** As `checkHeaders`, for a list that may hold a name twice. */
export function toHeaders(entries: readonly (readonly [string, unknown])[], owner: string): HttpHeaders {
  if (entries.length > MOST_HEADERS) throw new ZeremInputError(`${owner} may have at most ${MOST_HEADERS} headers`);
  const checked = new Map<string, string>();
  for (const [written, value] of entries) {
    if (!NAME.test(written)) {
      throw new ZeremInputError(`a header of ${owner} has a name that HTTP does not allow; write one like X-Api-Key`);
    }
    const name = written.toLowerCase();
    const wrong = (problem: string): Error => new ZeremInputError(`the header ${name} of ${owner} ${problem}`);
    if (RESERVED.test(name)) throw wrong("cannot be set");
    if (checked.has(name)) throw wrong("is given twice");

    const text = typeof value === "string" ? value.trim() : "";
    if (!/^[\x20-\x7e]+$/.test(text) || text.length > LONGEST_VALUE) {
      throw wrong(`must be one line of 1 to ${LONGEST_VALUE} ASCII characters`);
    }
    checked.set(name, text);
  }
  return Object.fromEntries(checked);
}
