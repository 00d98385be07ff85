import { show } from "../../base/errors.ts";
import { CellError, type KnownToken } from "./types.ts";

const ADDRESS = /^0x[\da-f]{40}$/i;

/** Tells which token a row is of, in a history of several. */
export class TokenDirectory {
  readonly #byName = new Map<string, KnownToken[]>();

  constructor(tokens: readonly KnownToken[]) {
    for (const token of tokens) {
      for (const name of [token.token, token.symbol ?? ""].filter(Boolean)) {
        const key = name.toLowerCase();
        this.#byName.set(key, [...(this.#byName.get(key) ?? []), token]);
      }
    }
  }

  /** @param names What the row calls its token. An address decides, since any token can take any symbol. */
  find(names: readonly string[]): KnownToken {
    const name = names.find((text) => ADDRESS.test(text)) ?? names.find((text) => text !== "");
    if (name === undefined) throw new CellError('the row names no token; add a "token" column');

    const [token, rival] = this.#byName.get(name.toLowerCase()) ?? [];
    if (rival) throw new CellError(`several tokens are called ${show(name)}; name them by address`);
    if (!token) throw new CellError(`the token ${show(name)} is in neither the configuration nor the prices`);
    return token;
  }
}
