import { show } from "../../base/errors.ts";
import { NATIVE, parseToken } from "../../client/address.ts";
import { CellError, type KnownToken } from "./types.ts";

const ADDRESS = /^0x[\da-f]{40}$/i;
const NATIVE_NAMES = /^(native|eth|0x0{40})$/i;
const MAX_TOKENS = 10_000;
/** Where amounts and limits are both in whole tokens, wrong decimals change only how the last unit is rounded. */
export const USUAL_DECIMALS = 18;

/** A token that a history may name. Its decimals may be left to the file. */
export interface ListedToken extends Omit<KnownToken, "decimals"> {
  readonly decimals: number | undefined;
  readonly hasPolicy?: boolean;
}

/** Tells which token a row is of, and that token's decimals. */
export interface TokenSource {
  /**
   * @param names What the row calls its token.
   * @param decimals What the row says they are.
   */
  find(names: readonly string[], decimals: number | undefined, raw: boolean): KnownToken;
}

/** For a history of one token. */
export class OneToken implements TokenSource {
  #token: KnownToken | undefined;
  readonly #stated: number | undefined;

  constructor(stated: number | undefined) {
    this.#stated = stated;
  }

  find(_names: readonly string[], inFile: number | undefined): KnownToken {
    const decimals = this.#stated ?? inFile;
    if (decimals === undefined) throw new CellError("--decimals is missing; give the token's, such as 6 for USDC");
    this.#token ??= { token: "", symbol: undefined, decimals };
    if ((inFile ?? decimals) === this.#token.decimals) return this.#token;
    throw new CellError(
      `the row's token has ${inFile} decimals, and not ${this.#token.decimals}; check --decimals and --token`,
    );
  }
}

/** For a history of several. */
export class TokenDirectory implements TokenSource {
  readonly #listed: readonly ListedToken[];
  /** By address, or by symbol for a token that has nothing else. */
  readonly #found = new Map<string, KnownToken>();
  /** The same, by what rows call them. */
  readonly #byName = new Map<string, KnownToken>();

  constructor(listed: readonly ListedToken[]) {
    this.#listed = listed;
  }

  find(names: readonly string[], inFile: number | undefined, raw: boolean): KnownToken {
    // An address decides, since any token can take any symbol.
    const name = names.find((text) => ADDRESS.test(text)) ?? names.find((text) => text !== "") ?? "";
    let known = this.#byName.get(name);
    if (!known) {
      if (this.#byName.size >= MAX_TOKENS) throw new CellError(`there are more than the limit of ${MAX_TOKENS} tokens`);
      const listed = this.#lookUp(name, names.length > 0);
      const symbol = listed.symbol ?? names.find((text) => text !== "" && !ADDRESS.test(text));
      known = this.#found.get(listed.token) ?? { token: listed.token, symbol, ...decimalsOf(listed, inFile, raw) };
      this.#found.set(known.token, known);
      this.#byName.set(name, known);
    }
    if ((inFile ?? known.decimals) === known.decimals) return known;
    throw new CellError(`the row gives ${show(name)} ${inFile} decimals, and elsewhere it has ${known.decimals}`);
  }

  #lookUp(name: string, hasColumn: boolean): ListedToken {
    const withPolicy = this.#listed.filter(({ hasPolicy }) => hasPolicy);
    if (name === "") {
      const [only, other] = withPolicy;
      if (only && !other && !hasColumn) return only;
      throw new CellError("the row names no token; name the column that does with --token-column, or pass --token");
    }

    const wanted = name.toLowerCase();
    const [match, rival] = this.#listed.filter(({ token, symbol }) =>
      [token, symbol].some((text) => text?.toLowerCase() === wanted),
    );
    if (rival) throw new CellError(`several tokens are called ${show(name)}; name them by address`);
    if (match) return match;

    const unlisted = { symbol: undefined, decimals: undefined };
    if (NATIVE_NAMES.test(name))
      return this.#listed.find(({ token }) => token === NATIVE) ?? { token: NATIVE, symbol: "native", decimals: 18 };
    if (ADDRESS.test(name)) return { ...unlisted, token: parseToken(wanted) };
    // It could be a token of the configuration, which would then be shown as always locked.
    if (withPolicy.some(({ symbol }) => symbol === undefined)) {
      throw new CellError(
        `cannot tell which token ${show(name)} is; give --prices with a "symbol" column, or name tokens by address`,
      );
    }
    return { ...unlisted, token: name.slice(0, 100) };
  }
}

function decimalsOf(
  listed: ListedToken,
  inFile: number | undefined,
  raw: boolean,
): Pick<KnownToken, "decimals" | "assumed"> {
  const decimals = listed.decimals ?? inFile;
  if (decimals !== undefined) return { decimals };
  if (listed.hasPolicy && raw)
    throw new CellError(`the decimals of ${listed.token} are unknown; set "decimals" in its policy`);
  return { decimals: raw ? 0 : USUAL_DECIMALS, assumed: true };
}
