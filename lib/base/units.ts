import { show, ZeremInputError } from "./errors.ts";
import { checkUint, toUint } from "./integers.ts";

/** Whole tokens as a decimal string or a whole number ("2.5", 100), or the token's smallest unit as a bigint. */
export type AmountLike = string | number | bigint;

/** Seconds, or a string of seconds, minutes, hours, days and weeks such as "90s", "24h" or "1d12h". */
export type DurationLike = string | number | bigint;

const UNIT_SECONDS: Record<string, bigint> = { w: 604_800n, d: 86_400n, h: 3_600n, m: 60n, s: 1n };

/** Converts to the token's smallest unit. Refuses whatever it would have to round. */
export function parseAmount(value: AmountLike, decimals: number, name: string = "amount"): bigint {
  const scale = Number(toUint("decimals", decimals, 255n));
  if (typeof value === "bigint") return checkUint(name, value);
  if (typeof value === "number" && !Number.isSafeInteger(value)) {
    throw new ZeremInputError(
      `${name} is the JavaScript number ${value}, which may not be exact; write it as a string`,
    );
  }

  const match = /^(\d[\d_]{0,110})(?:\.(\d{1,300}))?$/.exec(String(value).trim());
  if (!match || typeof value === "object") {
    throw new ZeremInputError(
      `${name} must be an amount such as "250000" or "0.5", without commas; got ${show(value)}`,
    );
  }
  const [, whole = "", fraction = ""] = match;
  if (/[1-9]/.test(fraction.slice(scale))) {
    throw new ZeremInputError(`${name} is ${show(value)}, which has more than the token's ${scale} decimals`);
  }
  return checkUint(name, BigInt(whole.replaceAll("_", "") + fraction.slice(0, scale).padEnd(scale, "0")));
}

/** An exact decimal string in whole tokens, with no trailing zeros: what `parseAmount` reads. */
export function formatAmount(amount: bigint, decimals: number): string {
  const digits = String(amount).padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  const fraction = digits.slice(point).replace(/0+$/, "");
  return digits.slice(0, point) + (fraction && `.${fraction}`);
}

/** As `formatAmount`, with thousands separators, for people to read. */
export function displayAmount(amount: bigint, decimals: number): string {
  return formatAmount(amount, decimals).replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

/** Converts to seconds. */
export function parseDuration(value: DurationLike, name: string = "duration"): bigint {
  if (typeof value === "number" || typeof value === "bigint") return toUint(name, value);

  const text = typeof value === "string" ? value.trim() : "";
  if (/^\d{1,20}$/.test(text)) return BigInt(text);
  if (!/^(\d{1,20} ?[wdhms] ?){1,5}$/.test(text)) {
    throw new ZeremInputError(`${name} must be a duration such as "90s", "30m", "24h" or "1d12h"; got ${show(value)}`);
  }
  let seconds = 0n;
  for (const [, count = "", unit = ""] of text.matchAll(/(\d+) ?(\w)/g)) {
    seconds += BigInt(count) * (UNIT_SECONDS[unit] ?? 0n);
  }
  return seconds;
}

/** Such as "1d12h": what `parseDuration` reads. */
export function formatDuration(seconds: bigint): string {
  const parts = [seconds / 86_400n, (seconds / 3_600n) % 24n, (seconds / 60n) % 60n, seconds % 60n];
  return parts.map((count, index) => (count > 0n ? `${count}${"dhms".charAt(index)}` : "")).join("") || "0s";
}

/** A Unix time as "2022-08-01T21:32:31Z". */
export function formatTime(seconds: bigint): string {
  return new Date(Number(seconds) * 1000).toISOString().replace(".000", "");
}
