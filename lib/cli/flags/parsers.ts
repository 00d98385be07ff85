import { InvalidArgumentError } from "commander";
import { parseAmount, type AmountLike } from "../../base/units.ts";

/** A parser for a flag that takes a whole number. */
export function wholeNumber(least: number = 0, most: number = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d{1,16}$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(
      `Use a whole number from ${least}${most === Number.MAX_SAFE_INTEGER ? " up" : ` to ${most}`}.`,
    );
  };
}

/** A parser for a percentage, which it returns as a share. The sign is required, since 0.5 could mean either. */
export function percentage(text: string): number {
  const [, digits] = /^(\d{1,3}(?:\.\d{1,4})?) ?%$/.exec(text) ?? [];
  if (digits === undefined || Number(digits) > 100)
    throw new InvalidArgumentError("Use a percentage such as 1% or 0.5%.");
  return Number(`${digits}e-2`);
}

/** A parser for a flag that takes a list with commas, and may be repeated. */
export function list(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(",").map((item) => item.trim())];
}

/** A parser for a flag that may be repeated. */
export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

/** A price that a flag gives in gwei, in wei. */
export function gweiOf(text: string | undefined, flag: string): bigint | undefined {
  return text === undefined ? undefined : parseAmount(text, 9, flag);
}

/** An amount that is written in the token's smallest unit, as in "500units". */
export function rawUnitsOf(text: string): bigint | undefined {
  const [, units] = /^(\d{1,78})units$/.exec(text) ?? [];
  return units === undefined ? undefined : BigInt(units);
}

/** Help text that lists examples. */
export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join("\n")}`;
}

/** The amounts of a flag that is repeated as TOKEN=AMOUNT, by token. A bare amount is under "default". */
export function amountsByToken(texts: readonly string[]): Record<string, AmountLike> {
  const entries = texts.map((text) => (text.includes("=") ? text.split(/=(.*)/s, 2) : ["default", text]));
  return Object.fromEntries(entries.map(([token = "", amount = ""]) => [token, rawUnitsOf(amount) ?? amount]));
}
