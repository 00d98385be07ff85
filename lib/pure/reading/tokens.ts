import { NATIVE } from "../../base/native.ts";
import { TokenReader } from "../../generated/readers.ts";
import { ask, readAll, type Reading } from "./source.ts";

/** What a token says of itself. Anyone can deploy a token, so treat `symbol` as untrusted text. */
export interface TokenInfo<H extends string = string> {
  readonly address: H;
  readonly symbol: string | undefined;
  readonly decimals: number | undefined;
}

/** What a token returned for each of the two views: "0x" if it failed. */
interface Answers {
  readonly symbol: string;
  readonly decimals: string;
}

const TOKENS_PER_CALL = 500;
const MOST_SYMBOL_BYTES = 32;

export const NATIVE_INFO = { symbol: "native", decimals: 18 } as const;

/** @param addresses Checksummed. */
export async function readTokens<H extends string>(reading: Reading, addresses: H[]): Promise<TokenInfo<H>[]> {
  const answers = await readAll(reading, addresses, TOKENS_PER_CALL, async (batch) => {
    return (await ask<{ entries: Answers[] }>(reading, TokenReader, batch)).entries;
  });
  return addresses.map((address, index) =>
    address === NATIVE ? { ...NATIVE_INFO, address } : toTokenInfo(address, answers[index] as Answers),
  );
}

export function toTokenInfo<H extends string>(address: H, { symbol, decimals }: Answers): TokenInfo<H> {
  const [places = 256n] = wordsOf(decimals);
  return { address, symbol: decodeSymbol(symbol) || undefined, decimals: places <= 255n ? Number(places) : undefined };
}

/** A string, or the `bytes32` of an old token. */
function decodeSymbol(answer: string): string {
  const [offset, length] = wordsOf(answer);
  if (offset === undefined || (length !== undefined && offset !== 32n)) return "";

  const digits = length === undefined ? answer.slice(2) : answer.slice(130, 130 + 2 * Number(length));
  const characters = digits.slice(0, 2 * MOST_SYMBOL_BYTES).match(/[c-f].(?:[89ab].){1,3}|../gi) ?? [];
  return characters.map(decodeCharacter).join("").replace(/\0+$/, "");
}

/** From UTF-8 in hex. Jest's jsdom has no TextDecoder. */
function decodeCharacter(digits: string): string {
  try {
    return decodeURIComponent(digits.replace(/../g, "%$&"));
  } catch {
    return "\ufffd";
  }
}

/** The first two. */
function wordsOf(answer: string): bigint[] {
  return (answer.slice(2, 130).match(/.{64}/g) ?? []).map((word) => BigInt(`0x${word}`));
}
