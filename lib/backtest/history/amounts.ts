import { show } from "../../base/errors.ts";
import { MAX_UINT256 } from "../../base/integers.ts";
import { CellError, type Readings } from "./types.ts";

export type DecimalMark = "dot" | "comma";

const MULTIPLIER = /^(k|m|b|mn|bn|mio\.?|thousand|million|billion|g?wei)$/i;
const PLAIN = /^\d{1,78}$/;
const USUAL = /^(?:\d{1,40}|[1-9]\d{0,2}(?:,\d{3}){1,12})(?:\.\d{1,30})?$/;
const GROUPED = (separator: string): string =>
  `[1-9]\\d{0,2}(?:[${separator}\\s'’_]\\d{2,3})*[${separator}\\s'’_]\\d{3}`;
const number = (separator: string, mark: string): RegExp =>
  new RegExp(`^(?=[${mark}]?\\d)(\\d*|${GROUPED(separator)})(?:[${mark}](\\d*))?(?:e([+-]?\\d{1,3}))?$`, "i");
const PATTERNS = { dot: number(",", "."), comma: number(".", ",") };

export interface AmountParts {
  readonly negative: boolean;
  readonly digits: string;
  readonly unit: string | undefined;
}

/** Splits "-1.5 ETH" into its sign, its number and its unit. A currency sign is dropped if `anyCurrency` is set. */
export function splitAmount(cell: string, anyCurrency: boolean): AmountParts {
  if (/^\d[\d.,]*$/.test(cell)) return { negative: false, digits: cell, unit: undefined };
  if (cell.length > 200) throw new CellError(`${show(cell)} is too long to be an amount`);
  if (!anyCurrency && /\p{Sc}/u.test(cell)) {
    throw new CellError(
      `${show(cell)} may be a value and not an amount of tokens; name the right column, or this one, with --amount-column`,
    );
  }

  // Accounting formats write a negative number in brackets, and zero as a dash.
  const text = cell
    .replace(/\s*\p{Sc}\s*/u, "")
    .replace(/^-$/, "0")
    .replace(/^\((.*)\)$/, "-$1");
  const [, sign, digits = "", unit] = /^([-−+]?)(.*?)(?:\s+(\p{L}[\p{L}\d.]*))?$/su.exec(text) ?? [];
  if (MULTIPLIER.test(unit ?? "")) throw new CellError(`${show(cell)} is shortened; write the amount out`);
  return { negative: sign === "-" || sign === "−", digits, unit };
}

export function isZero(digits: string): boolean {
  return /^(0x)?[.,]?0[0.,]*(e[+-]?\d+)?$/i.test(digits);
}

/** Reads unsigned amounts into the token's smallest unit, by integer arithmetic alone. */
export class AmountReader {
  /** How many amounts had the noise of a floating-point export rounded away. */
  denoised = 0;
  /** The amounts that could as well be raw: all but hexadecimal ones. Undefined once one has a fraction. */
  wholes: bigint[] | undefined;
  readonly #scale: number;
  readonly #unit: bigint;
  readonly #raw: boolean;
  /** What to multiply by, for each number of decimal places. */
  readonly #shifts: bigint[] = [];

  constructor(decimals: number, raw: boolean) {
    this.wholes = raw ? undefined : [];
    this.#raw = raw;
    this.#scale = raw ? 0 : decimals;
    this.#unit = 10n ** BigInt(this.#scale);
  }

  /** A shortcut for how most exports write an amount, once the mark is known to be a dot. */
  readUsual(text: string): bigint | undefined {
    const mark = text.indexOf(".");
    const places = mark === -1 ? 0 : text.length - mark - 1;
    if (places > this.#scale || !USUAL.test(text)) return undefined;

    const digits = mark === -1 ? text : text.slice(0, mark) + text.slice(mark + 1);
    const shift = (this.#shifts[places] ??= 10n ** BigInt(this.#scale - places));
    return this.#keep(BigInt(digits.includes(",") ? digits.replaceAll(",", "") : digits) * shift, text);
  }

  readonly read = (text: string): bigint | Readings<DecimalMark> => {
    if (/^0x[\da-f]{1,64}$/i.test(text)) return BigInt(text);
    if (PLAIN.test(text)) return this.#keep(BigInt(text) * this.#unit, text);

    const [dot, comma] = text.length > 200 ? [] : [PATTERNS.dot.exec(text), PATTERNS.comma.exec(text)];
    if (!dot && !comma) {
      throw new CellError(
        `${show(text)} is not an amount of tokens; correct it, or choose another column with --amount-column`,
      );
    }
    if (dot && !/[.,]/.test(text)) return this.#toUnits(dot);
    return { ...(dot && { dot: () => this.#toUnits(dot) }), ...(comma && { comma: () => this.#toUnits(comma) }) };
  };

  #toUnits([text, whole = "", fraction = "", exponent = "0"]: RegExpExecArray): bigint {
    const digits = BigInt(whole.replace(/\D/g, "") + fraction);
    const shift = this.#scale + Number(exponent) - fraction.length;
    if (shift >= 0) return this.#keep(digits * 10n ** BigInt(shift), text);

    const divisor = 10n ** BigInt(-shift);
    const nearest = (digits + divisor / 2n) / divisor;
    const error = digits - nearest * divisor;
    // Dune stores amounts as doubles, and writes 9559.99 as 9559.990000000002. A double is good for 15 digits.
    if ((error < 0n ? -error : error) * 10n ** 15n > digits) {
      throw new CellError(
        this.#raw
          ? `${show(text)} is not a whole number of raw units; pass --no-raw if amounts are in tokens`
          : `${show(text)} has more than ${this.#scale} decimals; check --decimals`,
      );
    }
    if (error !== 0n) this.denoised++;
    return this.#keep(nearest, text);
  }

  #keep(amount: bigint, text: string): bigint {
    if (amount > MAX_UINT256)
      throw new CellError(
        `${show(text)} is more than any token can hold; pass --raw if amounts are in raw units, or leave spam out with --token`,
      );
    if (this.wholes && amount % this.#unit !== 0n) this.wholes = undefined;
    this.wholes?.push(amount);
    return amount;
  }
}
