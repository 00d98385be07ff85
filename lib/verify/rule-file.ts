// Turns what a person wrote into a rule that can be run.
import { id as hashText } from "ethers";
import { ZeremInputError } from "../base/errors.ts";
import { EVENTS } from "./event-rule.ts";
import { toDialect } from "./frameworks/dialect.ts";
import { HYPERLANE } from "./frameworks/hyperlane.ts";
import { LAYERZERO } from "./frameworks/layerzero.ts";
import { readAddresses, readCount, readFlag, readList, readNodes, readObject, readSeconds } from "./input.ts";
import type { Dialect, Part, RuleCheck, SourceChain } from "./rule.ts";
import type { Environment } from "./types.ts";

const PAYER_KEYS = ["address", "fromBlock", "senders"];
const SOURCE_KEYS = ["rpc", "address", "fromBlock", "chainId", "confirmations", "earlierDepositsPaid", "maxLag"];

export function readRule(input: unknown, env: Environment): RuleCheck {
  // The version comes first, since a later one may have other keys.
  if (readObject(input, "the rule").version !== 1) {
    throw new ZeremInputError("version must be 1, without quotes; a later version needs a later release of zerem");
  }
  const rule = readObject(input, "the rule", ["version", "framework", "payouts", "sources", "clockSkew"]);
  const framework = typeof rule.framework === "string" ? rule.framework.toLowerCase() : rule.framework;
  const dialect = findDialect(framework);
  const sources = readParts(rule.sources, "sources", [...SOURCE_KEYS, ...dialect.sourceKeys]).map((part) => ({
    ...part,
    chain: readChain(part, env),
  }));
  const payouts = readParts(rule.payouts, "payouts", [...PAYER_KEYS, ...dialect.payerKeys]);
  const understood = dialect.read(payouts, sources);
  const skewSec = readSeconds(rule.clockSkew ?? "5m", "clockSkew");

  const lasting = [...payouts, ...sources].map(({ keys }, place) => ({
    ...keys,
    ...understood.spellings[place],
    rpc: undefined,
    maxLag: undefined,
  }));
  return {
    kind: "rule",
    urls: sources.flatMap(({ chain }) => chain.nodes.flatMap(({ url, secrets }) => [url, ...secrets])),
    fingerprint: hashText(JSON.stringify([framework, payouts.length, lasting, skewSec], inOneSpelling)),
    skewSec,
    open: async (deployment) => ({ kind: "rule", skewSec, ...(await understood.open(deployment)) }),
  };
}

function findDialect(framework: unknown): Dialect {
  if (framework === undefined) return EVENTS;
  if (framework === "layerzero") return toDialect(LAYERZERO);
  if (framework === "hyperlane") return toDialect(HYPERLANE);
  throw new ZeremInputError('framework must be "layerzero" or "hyperlane"; for any other protocol, name its events');
}

function readParts(value: unknown, listName: string, keys: readonly string[]): Part[] {
  return readList(value, listName, (item, name) => ({ keys: readObject(item, name, keys), name }));
}

function readChain({ keys, name }: Part, env: Environment): SourceChain {
  return {
    name,
    nodes: readNodes(keys.rpc, `${name}.rpc`, env),
    addresses: readAddresses(keys.address, `${name}.address`),
    fromBlock: readCount(keys.fromBlock ?? 0, `${name}.fromBlock`),
    chainId: keys.chainId === undefined ? undefined : readCount(keys.chainId, `${name}.chainId`),
    confirmations: readCount(keys.confirmations ?? 0, `${name}.confirmations`),
    earlierDepositsPaid: readFlag(keys.earlierDepositsPaid, `${name}.earlierDepositsPaid`),
    maxLagSec: readSeconds(keys.maxLag ?? "10m", `${name}.maxLag`),
  };
}

/** For `JSON.stringify`: neither the order of keys nor the case of hex makes another rule. */
function inOneSpelling(_: string, value: unknown): unknown {
  const spell = (text: string): string => (/^0x[\da-f]+$/i.test(text) ? text.toLowerCase() : text);
  if (typeof value === "bigint" || typeof value === "string") return spell(String(value));
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  const entries = Object.entries(value).map(([key, field]): [string, unknown] => [spell(key), field]);
  return Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)));
}
