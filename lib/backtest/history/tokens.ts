import { listSome, printable, show } from "../../base/errors.ts";
import { NATIVE, parseToken } from "../../client/address.ts";
import type { Naming } from "./namings.ts";
import { flag } from "./rows.ts";
import { CellError, type KnownToken } from "./types.ts";
import { BLANK } from "./words.ts";

const ADDRESS = /^0x[\da-f]{40}$/i;
const NATIVE_NAMES = /^(native|eth|0x0{40})$/i;
export const MAX_TOKENS = 10_000;
const MOST_NAMED = 10;
export const LONGEST_NAME = 100;
/** Where amounts and limits are both in whole tokens, wrong decimals change only how the last unit is rounded. */
export const USUAL_DECIMALS = 18;

/** A token that a history may name. `token` is its symbol if its address is not known. Its decimals may be left to the file. */
export interface ListedToken extends Omit<KnownToken, "decimals"> {
  readonly decimals: number | undefined;
  readonly hasPolicy?: boolean;
}

/** Anyone can name a token. No character is kept that could end a cell, or begin a formula in a spreadsheet. */
export function plainName(name: string): string {
  return name.slice(0, LONGEST_NAME).replace(/^[^\p{L}\p{N}]|[^\p{L}\p{N}\p{Sc} .:/+-]/gu, "_");
}

/** For a note. Those with a price come first, since they are not spam. */
export function nameSome(tokens: readonly ListedToken[]): string {
  const sorted = tokens.toSorted((a, b) => Number(!a.price) - Number(!b.price));
  const names = sorted.map(({ token, symbol = token }) =>
    symbol === token ? show(token) : `${show(symbol)} (${printable(token)})`,
  );
  return listSome(names, MOST_NAMED);
}

/** Names are compared in the form that a prices file has them in. */
const keyOf = (name: string): string => plainName(name.normalize()).toLowerCase();

/** Gives a token the decimals that fit its amounts, if nothing told its own. */
export function withDecimals({ token, symbol, decimals, price }: ListedToken, raw: boolean): KnownToken {
  if (decimals !== undefined) return { token, symbol, decimals, price };
  return { token, symbol, decimals: raw ? 0 : USUAL_DECIMALS, assumed: true, price };
}

/** Tells which of several tokens some rows are of, and that token's decimals and price. */
export class TokenDirectory {
  /** Each listed token, under its address and under its symbol. */
  readonly #listed = new Map<string, ListedToken[]>();
  readonly #withPolicy: readonly ListedToken[];
  readonly #found = new Map<string, KnownToken>();
  /** Which token took each price that is listed by a symbol alone. */
  readonly #claims = new Map<ListedToken, string>();

  constructor(listed: readonly ListedToken[]) {
    this.#withPolicy = listed.filter(({ hasPolicy }) => hasPolicy);
    for (const each of listed) {
      for (const key of new Set([each.token, each.symbol ?? each.token].map(keyOf))) {
        this.#listed.set(key, [...this.#called(key), each]);
      }
    }
  }

  /** What else --token may call it. */
  aliasesOf(id: string): string[] {
    const [only, rival] = this.#matching(id);
    return only && !rival ? [only.token, only.symbol ?? only.token] : [];
  }

  /** What is known of a token, without the checks that reading its amounts needs. */
  describe({ id, symbol, decimals }: Naming): ListedToken {
    const [match] = this.#matching(id);
    const inFile = /^\d\d?$/.test(decimals) ? Number(decimals) : undefined;
    const shown = symbol?.slice(0, LONGEST_NAME);
    const isNative = NATIVE_NAMES.test(id) && !ADDRESS.test(match?.token ?? "");
    if (isNative) return { symbol: "native", decimals: 18, ...this.#called(NATIVE)[0], token: NATIVE };
    if (match) return { ...match, symbol: match.symbol ?? shown, decimals: match.decimals ?? inFile };
    const token = ADDRESS.test(id) ? parseToken(id.toLowerCase()) : id.slice(0, LONGEST_NAME);
    return { token, symbol: shown, decimals: inFile };
  }

  find(naming: Naming, raw: boolean): KnownToken {
    const inFile = readDecimals(naming.decimals);
    const { token, symbol, hasPolicy, ...listed } = this.#identify(naming);
    const bySymbol = this.#claim(naming.symbol ?? naming.id, token);
    let known = this.#found.get(token);
    if (!known) {
      if (this.#found.size >= MAX_TOKENS) throw new CellError(`there are more than the limit of ${MAX_TOKENS} tokens`);
      const decimals = listed.decimals ?? bySymbol?.decimals ?? inFile;
      if (decimals === undefined && hasPolicy && raw)
        throw new CellError(`the decimals of ${token} are unknown; set "decimals" in its policy`);
      known = withDecimals({ token, symbol, decimals, price: listed.price ?? bySymbol?.price }, raw);
      this.#found.set(token, known);
    }
    if ((inFile ?? known.decimals) === known.decimals) return known;
    throw new CellError(`the row gives ${show(naming.id)} ${inFile} decimals, and elsewhere it has ${known.decimals}`);
  }

  #identify(naming: Naming): ListedToken {
    const { id, names } = naming;
    if (id === "") {
      const [only, other] = this.#withPolicy;
      if (only && !other && names.length === 0) return only;
      throw new CellError("the row names no token; name the column that does with --token-column, or pass --token");
    }
    if (this.#matching(id).length > 1)
      throw new CellError(`several tokens are called ${show(id)}; name them by address`);

    const listed = this.describe(naming);
    // It could be a token of the configuration, which would then be shown as always locked.
    if (!ADDRESS.test(listed.token) && this.#withPolicy.some(({ symbol }) => symbol === undefined)) {
      throw new CellError(
        `cannot tell which token ${show(id)} is; give --prices with addresses and a "symbol" column, or name tokens by address`,
      );
    }
    return listed;
  }

  /** The price that is listed by this symbol alone. Only one token may take it. */
  #claim(symbol: string, token: string): ListedToken | undefined {
    const listed = this.#called(symbol).find((each) => keyOf(each.token) === keyOf(symbol));
    if (listed?.price === undefined) return listed;
    const first = this.#claims.get(listed) ?? token;
    this.#claims.set(listed, first);
    if (first === token) return listed;
    throw new CellError(
      `the prices name ${show(symbol)}, and both ${show(first)} and ${show(token)} are called that; ` +
        `put the right address in the prices, or name each token to read, as with ${flag("--token", first)}`,
    );
  }

  /** An address is never matched with a symbol that copies it. */
  #matching(id: string): ListedToken[] {
    return this.#called(id).filter(
      ({ token }) => !ADDRESS.test(id) || (ADDRESS.test(token) && keyOf(token) === keyOf(id)),
    );
  }

  #called(name: string): ListedToken[] {
    return this.#listed.get(keyOf(name)) ?? [];
  }
}

export function readDecimals(text: string): number | undefined {
  if (BLANK.test(text)) return undefined;
  const value = Number(text.replace(/,0+$/, ""));
  if (Number.isInteger(value) && value >= 0 && value <= 255) return value;
  throw new CellError(`decimals must be from 0 to 255; got ${show(text)}`);
}
