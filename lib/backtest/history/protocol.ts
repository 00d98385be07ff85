import { show } from "../../base/errors.ts";
import { NATIVE, parseToken } from "../../client/address.ts";
import { ConfigReader, type Rules } from "../../client/config/reader.ts";
import type { ZeremConfig } from "../../client/config/types.ts";
import { readTokenHistory, type TokenHistory } from "./read.ts";
import { nameSome, USUAL_DECIMALS, withDecimals, type ListedToken } from "./tokens.ts";
import type { FileOptions, KnownToken, TokenTransfer } from "./types.ts";
import type { Price } from "../prices.ts";

export interface ProtocolToken extends KnownToken {
  /** Undefined if the prices leave it out. */
  readonly price: bigint | undefined;
}

/** A configuration's rules, and every token that has a policy or a withdrawal. */
export interface Protocol extends Rules {
  readonly tokens: readonly ProtocolToken[];
}

/**
 * Reads a configuration and a history together, with no node. A token's decimals come from its policy, the prices or
 * the history, and those that say must agree.
 */
export async function readProtocol(
  source: string | Uint8Array,
  config: ZeremConfig,
  prices: readonly Price[],
  options: FileOptions = {},
): Promise<{ protocol: Protocol; withdrawals: readonly TokenTransfer[]; notes: string[] }> {
  const listed = await listTokens(config, prices);
  const history = await readTokenHistory(source, listed, options);

  const ruled = listed.filter(({ hasPolicy }) => hasPolicy).map((each) => withDecimals(each, false));
  const tokens = new Map([...ruled, ...history.tokens].map((known) => [known.token, known]));
  const rules = await readRules(config, (token) => tokens.get(token)?.decimals);

  const protocol = { ...rules, tokens: [...tokens.values()].map((known) => ({ ...known, price: known.price })) };
  const guessed = rules.policies.filter(({ token }) => tokens.get(token)?.assumed).length;
  const notes = [...history.notes];
  if (guessed > 0)
    notes.push(`assumed ${USUAL_DECIMALS} decimals for ${guessed} of the policies, which affects only rounding`);
  if (prices.length > 0) notes.push(...notePrices(protocol.tokens, history));
  // Their amounts have stayed raw, so the price does not apply.
  const unscaled = history.tokens.filter(({ price, assumed, decimals }) => price && assumed && decimals === 0);
  if (unscaled.length > 0) notes.push(`no decimals for ${nameSome(unscaled)}; add them to the prices`);

  const unknown = history.tokens.filter(
    ({ token, price }) => price === undefined && !listed.some((each) => each.token === token),
  );
  if (unknown[0] && rules.policies.length > 0)
    notes.push(
      `neither the configuration nor the prices name ${unknown.length} of the tokens, such as ${show(unknown[0].token)}`,
    );
  const deposited = history.deposited.filter(({ hasPolicy }) => !hasPolicy);
  if (deposited.length > 0)
    notes.push(`only deposited, and with no policy, so that every withdrawal would be locked: ${nameSome(deposited)}`);
  return { protocol, withdrawals: history.transfers, notes };
}

function notePrices(tokens: readonly ProtocolToken[], { transfers }: TokenHistory): string[] {
  const unpriced = tokens.filter(({ price }) => !price);
  if (unpriced.length === 0) return [];
  const addresses = new Set(unpriced.map(({ token }) => token));
  const count = transfers.reduce((total, { token }) => total + Number(addresses.has(token)), 0);
  return [
    `no price for ${nameSome(unpriced)}, so values leave out ${count} ${count === 1 ? "withdrawal" : "withdrawals"}`,
  ];
}

/** The tokens of the configuration and the prices. Refuses a bad configuration before a long history is read. */
async function listTokens(config: ZeremConfig, prices: readonly Price[]): Promise<ListedToken[]> {
  const listed = new Map<string, ListedToken>(prices.map((price) => [price.token, price]));
  const statedFor = (token: string): number | undefined => {
    const policies = config.policies.filter((policy) => typeof policy === "object" && policy !== null);
    return policies.find((policy) => isToken(policy.token, token))?.decimals;
  };
  const decimalsOf = (token: string): number | undefined =>
    listed.get(token)?.decimals ?? statedFor(token) ?? (token === NATIVE ? USUAL_DECIMALS : undefined);

  for (const { token } of (await readRules(config, (each) => decimalsOf(each) ?? USUAL_DECIMALS)).policies) {
    const symbol = listed.get(token)?.symbol ?? (token === NATIVE ? "native" : undefined);
    listed.set(token, { token, symbol, decimals: decimalsOf(token), price: listed.get(token)?.price, hasPolicy: true });
  }
  return [...listed.values()];
}

async function readRules(config: ZeremConfig, decimalsOf: (token: string) => number | undefined): Promise<Rules> {
  const reader = new ConfigReader((token) => Promise.resolve({ decimals: decimalsOf(token) }), Infinity);
  return reader.finish(await reader.rules(config));
}

function isToken(input: Parameters<typeof parseToken>[0], token: string): boolean {
  try {
    return parseToken(input) === token;
  } catch {
    return false; // The reader reports it.
  }
}
