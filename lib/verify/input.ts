// Checks the plain values of a rule. No error quotes a value, which could be a URL or a key in the wrong place.
import { ZeremInputError } from "../base/errors.ts";
import { parseDuration, type DurationLike } from "../base/units.ts";
import { NATIVE, parseAddress } from "../client/address.ts";
import { checkHeaders } from "../rpc/headers.ts";
import { fillVariables } from "../rpc/secrets.ts";
import type { SourceNode } from "./rule.ts";
import type { Environment } from "./types.ts";

export const NATIVE_TOKEN = NATIVE.toLowerCase();
const LONGEST_LIST = 64;
const LONGEST_DURATION_SEC = 86_400n;
const MOST_NODES = 8;

/** @param keys The keys that it may have. Any by default. */
export function readObject(value: unknown, name: string, keys?: readonly string[]): Record<string, unknown> {
  if (typeof value !== "object" || value === null || Array.isArray(value)) throw wrong(value, name, "an object");

  const empty = keys?.find((key) => (value as Record<string, unknown>)[key] === null);
  if (empty !== undefined)
    throw new ZeremInputError(`${name} has null for ${empty}; give a value, or leave the key out`);

  const unknown = keys && Object.keys(value).find((key) => !keys.includes(key));
  if (unknown === undefined) return value as Record<string, unknown>;
  const which = /^[\w$ -]{1,24}$/.test(unknown) ? `the unknown key "${unknown}"` : "an unknown key";
  throw new ZeremInputError(`${name} has ${which}; it takes ${keys?.join(", ")}`);
}

/** Reads each item of a list. One value alone stands for a list of it. */
export function readList<T>(value: unknown, name: string, read: (item: unknown, name: string) => T): T[] {
  if (!Array.isArray(value)) return [read(value, name)];
  if (value.length === 0 || value.length > LONGEST_LIST) throw wrong(value, name, `a list of 1 to ${LONGEST_LIST}`);
  return value.map((item, index) => read(item, `${name}[${index}]`));
}

export function readCount(value: unknown, name: string, most: number = Number.MAX_SAFE_INTEGER): number {
  const count = typeof value === "bigint" ? Number(value) : value;
  if (typeof count === "number" && Number.isInteger(count) && count >= 0 && count <= most) return count;
  const range = most === Number.MAX_SAFE_INTEGER ? "0 or more" : `from 0 to ${most}`;
  throw wrong(value, name, `a whole number, ${range}, without quotes`);
}

export function readFlag(value: unknown, name: string): boolean {
  if (value === undefined || typeof value === "boolean") return value ?? false;
  throw wrong(value, name, "true or false");
}

export function readSeconds(value: unknown, name: string): number {
  try {
    const seconds = parseDuration(value as DurationLike);
    if (seconds <= LONGEST_DURATION_SEC) return Number(seconds);
  } catch {
    // Its error would quote the value.
  }
  throw wrong(value, name, 'a duration of at most a day, such as "90s" or "5m"');
}

/** In lower case. */
export function readAddress(value: unknown, name: string): string {
  if (typeof value === "string" && /^0x[\da-f]{40}$/i.test(value)) return parseAddress(value, name).toLowerCase();
  throw wrong(value, name, "an address (0x and 40 hex digits)");
}

export function readAddresses(value: unknown, name: string): string[] {
  return readList(value, name, readAddress);
}

/** In lower case. Many bridges name the native coin by the zero address. */
export function readToken(value: unknown, name: string): string {
  return typeof value === "string" && /^(native|0x0{40})$/i.test(value) ? NATIVE_TOKEN : readAddress(value, name);
}

/** Fills in the environment, and counts a node once however its URL is spelled. */
export function readNodes(value: unknown, name: string, env: Environment): SourceNode[] {
  const nodes = readList(value, name, (item, itemName) => readNode(item, itemName, env));
  const spelled = nodes.map(({ url }) => new URL(url).href.replace(/\/*(#.*)?$/, ""));
  const distinct = nodes.filter((_, index) => spelled.indexOf(spelled[index] as string) === index);
  if (distinct.length > MOST_NODES) throw wrong(value, name, `a list of 1 to ${MOST_NODES} nodes`);
  return distinct;
}

function readNode(value: unknown, name: string, env: Environment): SourceNode {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    return { name, url: readUrl(value, name, env), headers: {}, secrets: [] };
  }
  const { url, headers: written = {} } = readObject(value, name, ["url", "headers"]);
  const templates = checkHeaders(written, name);
  const filled = Object.entries(templates).map(([key, text]) => [key, fillVariables(text, env, `${name}.headers`)]);
  const headers = checkHeaders(Object.fromEntries(filled), name);
  const secrets = Object.entries(headers).flatMap(([key, text]) => (text === templates[key] ? [] : text));
  return { name, url: readUrl(url, `${name}.url`, env), headers, secrets };
}

function readUrl(value: unknown, name: string, env: Environment): string {
  const url = typeof value === "string" ? fillVariables(value.trim(), env, name) : "";
  if (/^https?:\/\/\S+$/i.test(url) && !/\$\{|,https?:/i.test(url) && URL.canParse(url)) return url;
  throw wrong(value, name, "one URL that begins with http:// or https://");
}

function wrong(value: unknown, name: string, wanted: string): ZeremInputError {
  return new ZeremInputError(`${name} ${value === undefined ? "is missing; it " : ""}must be ${wanted}`);
}
