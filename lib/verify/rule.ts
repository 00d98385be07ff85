// Turns what a person wrote into a rule that can be run.
import { id as hashText, ZeroAddress } from "ethers";
import { ZeremInputError } from "../base/errors.ts";
import {
  NATIVE_TOKEN,
  readAddresses,
  readCount,
  readFlag,
  readList,
  readObject,
  readSeconds,
  readToken,
  readUrls,
} from "./input.ts";
import { toAccount, TRANSFER_KEYS, TransferEvent, type Filter } from "./transfer.ts";
import type { Check, Environment } from "./types.ts";

export interface Rule extends Check {
  readonly kind: "rule";
  /** Changes with anything in the rule that a state depends on. */
  readonly fingerprint: string;
  readonly payouts: readonly Payer[];
  readonly sources: readonly SourceSettings[];
  /** The tokens that the rule says are paid. */
  readonly paidTokens: ReadonlySet<string>;
  readonly skewSec: number;
}

/** A contract that pays. */
export interface Payer {
  readonly event: TransferEvent;
  readonly senders: readonly string[];
  /** From the event's token to the routed one. A fixed token is under "". */
  readonly tokens: ReadonlyMap<string, string>;
  readonly usesRouteFor: boolean;
  /** For each source, whether it answers for one of these payout events. */
  readonly sourceFilters: readonly Filter[];
}

/** A deposit pays at most `amount * times / per` of `token`, rounded down. */
export interface Conversion {
  readonly token: string;
  readonly times: bigint;
  readonly per: bigint;
}

export interface SourceSettings {
  readonly name: string;
  readonly event: TransferEvent;
  readonly nodes: readonly { readonly url: string; readonly name: string }[];
  readonly chainId: number | undefined;
  readonly confirmations: number;
  /** By the deposit's token. A fixed token is under "". Empty if tokens have the same address on both chains. */
  readonly tokens: ReadonlyMap<string, Conversion>;
  readonly earlierDepositsPaid: boolean;
  readonly maxLagSec: number;
}

const PAYER_KEYS = [...TRANSFER_KEYS, "senders", "routeFor"];
// prettier-ignore
const SOURCE_KEYS = [...TRANSFER_KEYS, "rpc", "chainId", "confirmations", "payoutsWhere", "earlierDepositsPaid", "maxLag"];
const MOST_DECIMALS = 77;

export function readRule(input: unknown, env: Environment): Rule {
  // The version comes first, since a later one may have other keys.
  if (readObject(input, "the rule").version !== 1) {
    throw new ZeremInputError("version must be 1, without quotes; a later version needs a later release of zerem");
  }
  const rule = readObject(input, "the rule", ["version", "payouts", "sources", "clockSkew"]);
  const parts = readList(rule.sources, "sources", (item, name) => ({
    part: readObject(item, name, SOURCE_KEYS),
    name,
  }));
  const sources = parts.map(({ part, name }) => readSource(part, name, env));
  const payouts = readList(rule.payouts, "payouts", (item, name): Payer => {
    const part = readObject(item, name, PAYER_KEYS);
    const event = new TransferEvent(part, name);
    const misfit = sources.find((source) => source.event.idLength !== event.idLength);
    if (misfit) throw new ZeremInputError(`${misfit.name}.fields.id and ${name}.fields.id must name as many fields`);
    return {
      event,
      senders: readAddresses(part.senders ?? part.address, `${name}.senders`),
      tokens: readTokens(part, name, readToken),
      usesRouteFor: readFlag(part.routeFor, `${name}.routeFor`),
      sourceFilters: parts.map((source) => event.filter(source.part.payoutsWhere, `${source.name}.payoutsWhere`)),
    };
  });
  const skewSec = readSeconds(rule.clockSkew ?? "5m", "clockSkew");

  const paying = [rule.payouts].flat().map((part, index) => toLasting(part as object, payouts[index] as Payer));
  const depositing = parts.map(({ part }, index) => toLasting(part, sources[index] as SourceSettings));
  const fingerprint = hashText(JSON.stringify([paying, depositing, skewSec], inOneSpelling));
  const urls = sources.flatMap(({ nodes }) => nodes.map(({ url }) => url));
  const paidTokens = new Set(sources.flatMap(({ tokens }) => [...tokens.values()].map(({ token }) => token)));
  return { kind: "rule", urls, fingerprint, payouts, sources, paidTokens, skewSec };
}

/** The name under which `tokens` has a token that an event names. */
export function tokenKey(account: string): string {
  return account === ZeroAddress ? NATIVE_TOKEN : account;
}

function readSource(part: Record<string, unknown>, name: string, env: Environment): SourceSettings {
  return {
    name,
    nodes: readUrls(part.rpc, `${name}.rpc`, env),
    event: new TransferEvent(part, name),
    chainId: part.chainId === undefined ? undefined : readCount(part.chainId, `${name}.chainId`),
    confirmations: readCount(part.confirmations ?? 0, `${name}.confirmations`),
    tokens: readTokens(part, name, readConversion),
    earlierDepositsPaid: readFlag(part.earlierDepositsPaid, `${name}.earlierDepositsPaid`),
    maxLagSec: readSeconds(part.maxLag ?? "10m", `${name}.maxLag`),
  };
}

function readTokens<T>(
  part: Record<string, unknown>,
  name: string,
  read: (value: unknown, name: string) => T,
): Map<string, T> {
  if (part.token !== undefined) return new Map([["", read(part.token, `${name}.token`)]]);

  const tokens = new Map<string, T>();
  for (const [index, [key, value]] of Object.entries(readObject(part.tokens ?? {}, `${name}.tokens`)).entries()) {
    const entry = `entry ${index + 1} of ${name}.tokens`;
    const isWord = /^0x[\da-f]{64}$/i.test(key);
    const token = isWord ? tokenKey(toAccount(key.slice(2).toLowerCase())) : readToken(key, `the key in ${entry}`);
    if (tokens.has(token)) throw new ZeremInputError(`${entry} names a token for the second time`);
    tokens.set(token, read(value, entry));
  }
  return tokens;
}

function readConversion(value: unknown, name: string): Conversion {
  if (typeof value !== "object") return { token: readToken(value, name), times: 1n, per: 1n };

  const paid = readObject(value, name, ["token", "sourceDecimals", "payoutDecimals"]);
  const unit = (key: string): bigint => 10n ** BigInt(readCount(paid[key], `${key} in ${name}`, MOST_DECIMALS));
  return {
    token: readToken(paid.token, `token in ${name}`),
    times: unit("payoutDecimals"),
    per: unit("sourceDecimals"),
  };
}

/** What a state depends on in one part of a rule. Its event and its tokens count as they were understood. */
function toLasting(part: object, { event, tokens }: Payer | SourceSettings): object {
  const understood = { event: event.text, token: undefined, tokens: Object.fromEntries<unknown>(tokens) };
  return { ...part, ...understood, rpc: undefined, maxLag: undefined };
}

/** For `JSON.stringify`: neither the order of keys nor the case of hex makes another rule. */
function inOneSpelling(_: string, value: unknown): unknown {
  const spell = (text: string): string => (/^0x[\da-f]+$/i.test(text) ? text.toLowerCase() : text);
  if (typeof value === "bigint" || typeof value === "string") return spell(String(value));
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  const entries = Object.entries(value).map(([key, field]): [string, unknown] => [spell(key), field]);
  return Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)));
}
