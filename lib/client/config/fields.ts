import { show, ZeremInputError } from "../../base/errors.ts";
import { toUint } from "../../base/integers.ts";
import type { AmountLike } from "../../base/units.ts";
import { NATIVE, parseAddress, type AddressInput } from "../address.ts";
import { parseLimit, parseLimitForm } from "./bounds.ts";
import { ZeremConfigError } from "./types.ts";

/** Deploying stores every entry, and must fit the gas cap of one transaction. */
const MAX_LIST_LENGTH = 32;

/** Tells a token's decimals, if they are known. Answers undefined for an address that is no token. */
export type TokenLookup = (token: string) => Promise<{ decimals: number | undefined } | undefined>;

/**
 * Reads the fields of what a person wrote. It goes on past a bad field, with a stand-in value, so that
 * `finish` can report every problem at once.
 */
export class FieldReader {
  readonly #lookUp: TokenLookup;
  protected readonly problems: string[] = [];
  readonly #longestList: number;

  constructor(lookUp: TokenLookup, longestList: number = MAX_LIST_LENGTH) {
    this.#lookUp = lookUp;
    this.#longestList = longestList;
  }

  /** Returns what was read if all of it was good, and throws otherwise. */
  finish<T>(value: T): T {
    if (this.problems.length > 0) throw new ZeremConfigError(this.problems);
    return value;
  }

  protected version(version: unknown): void {
    if (typeof version === "number" && version > 1) {
      throw new ZeremConfigError([`version is ${show(version)}, and this release reads only 1; upgrade zerem`]);
    }
    if ((version ?? 1) !== 1) this.problems.push(`version must be the number 1; got ${show(version)}`);
  }

  protected async decimals(
    token: string,
    given: number | undefined,
    amounts: readonly unknown[],
    path: string,
  ): Promise<number | undefined> {
    const stated =
      given === undefined
        ? undefined
        : this.attempt(given, `${path}.decimals`, (value, name) => Number(toUint(name, value, 255n)));
    if (token === "") return stated;
    if (token === NATIVE) return stated ?? 18;
    const found = await this.#lookUp(token);
    if (!found) {
      this.problems.push(`${path}.token has no code on this chain: ${token}`);
      return stated;
    }

    const { decimals } = found;
    const allRaw = amounts.every((amount) => typeof amount === "bigint");
    if (decimals === undefined && given === undefined) {
      if (allRaw) return 0;
      this.problems.push(`${path}.token does not tell its decimals; set ${path}.decimals`);
    } else if (decimals !== undefined && stated !== undefined && stated !== decimals) {
      this.problems.push(`${path}.decimals is ${stated}, but the token has ${decimals}`);
    }
    return decimals ?? stated;
  }

  /** Without the decimals, an amount can still be checked for its form. */
  protected limit(value: AmountLike | undefined, decimals: number | undefined, path: string): bigint | undefined {
    return this.attempt(value, path, (amount, name) =>
      decimals === undefined ? parseLimitForm(amount, name) : parseLimit(amount, decimals, name),
    );
  }

  protected object<T extends object>(value: T, path: string, keys: readonly string[]): Partial<T> {
    if (typeof value !== "object" || value === null || Array.isArray(value)) {
      this.problems.push(`${path} must be an object; got ${show(value)}`);
      return {};
    }
    for (const key of Object.keys(value).filter((key) => !keys.includes(key))) {
      this.problems.push(`${path} has an unknown field ${show(key)} (known: ${keys.join(", ")})`);
    }
    return value;
  }

  protected list<T>(value: readonly T[] | undefined, path: string, most: number = this.#longestList): readonly T[] {
    const parse = (list: readonly T[]): readonly T[] => {
      if (!Array.isArray(list)) throw new ZeremInputError(`${path} must be a list; got ${show(list)}`);
      if (list.length <= most) return list as readonly T[];
      throw new ZeremInputError(`${path} has ${list.length} entries; ${this.describeLimit(most)}`);
    };
    return this.attempt(value, path, parse) ?? [];
  }

  protected describeLimit(most: number): string {
    return `deploy with ${most} at most, and add the rest later`;
  }

  protected addresses(values: readonly AddressInput[] | undefined, path: string): string[] {
    return this.list(values, path).map((value, index) => this.address(value, `${path}[${index}]`));
  }

  protected address(value: AddressInput | undefined, path: string): string {
    return this.attempt(value, path, parseAddress) ?? "";
  }

  protected field<T>(value: T | undefined, path: string, parse: Parser<T, bigint>): bigint {
    return this.attempt(value, path, parse) ?? 0n;
  }

  protected attempt<T, R>(value: T | undefined, path: string, parse: Parser<T, R>): R | undefined {
    try {
      if (value === undefined) throw new ZeremInputError(`${path} is missing`);
      return parse(value, path);
    } catch (error) {
      if (!(error instanceof ZeremInputError)) throw error;
      this.problems.push(error.message);
      return undefined;
    }
  }
}

export type Parser<T, R> = (value: T, name: string) => R;
