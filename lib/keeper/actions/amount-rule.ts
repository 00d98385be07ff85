import { divideUp } from "../../base/integers.ts";
import { parseAmount, type AmountLike } from "../../base/units.ts";
import { parseToken } from "../../client/address.ts";
import { parseLimitForm } from "../../client/config/bounds.ts";
import type { TokenInfo } from "../../client/reading/token.ts";

/** One amount for every token, or one for each token by its address, "native" or "default". */
export type TokenAmounts = AmountLike | Readonly<Record<string, AmountLike>>;

/** An amount that depends on the token, in whole tokens until the token's decimals are known. */
export class AmountRule {
  readonly #amounts = new Map<string, AmountLike>();

  constructor(amounts: TokenAmounts, name: string) {
    for (const [key, amount] of Object.entries(typeof amounts === "object" ? amounts : { default: amounts })) {
      parseLimitForm(amount, name);
      this.#amounts.set(key === "default" ? key : parseToken(key, `a token of ${name}`), amount);
    }
  }

  names(token: string): boolean {
    return this.#amounts.has(token);
  }

  covers(token: string): boolean {
    return this.#amounts.has(token) || this.#amounts.has("default");
  }

  /** In the token's smallest unit, rounded up. Undefined if there is none, or it needs decimals that are unknown. */
  amountFor({ address, decimals }: TokenInfo): bigint | undefined {
    const amount = this.#amounts.get(address) ?? this.#amounts.get("default");
    if (amount === undefined || typeof amount === "bigint") return amount;
    if (decimals === undefined) return undefined;

    // One amount serves tokens of any decimals, so here it may be finer than a token is.
    const places = String(amount).trim().split(".")[1]?.length ?? 0;
    return divideUp(parseAmount(amount, places) * 10n ** BigInt(decimals), 10n ** BigInt(places));
  }
}
