// How a report shows figures to a reader. JSON has the exact ones.
import { printable } from "../../base/errors.ts";
import { displayAmount, formatDuration, formatTime } from "../../base/units.ts";

export const countOf = (count: number): string => count.toLocaleString("en-US");

/** Such as "0.96%" or "18%". A share that is neither all nor nothing never shows as either. */
export function percent(part: number | bigint | undefined, whole: number | bigint | undefined): string {
  if (part === undefined || whole === undefined) return "unknown";
  const share = Number(whole) === 0 ? 0 : 100 * (Number(part) / Number(whole));
  if (share > 0 && share < 0.01) return "<0.01%";
  if (share >= 99.5 && share < 100) return `${Math.floor(share * 100) / 100}%`;
  return `${Number(share.toPrecision(2))}%`;
}

/** Whole tokens from 1,000 up, and four or five digits below that. */
export function rounded(amount: bigint | undefined, decimals: number): string {
  if (amount === undefined) return "unknown";
  const wholeDigits = String(amount).length - decimals;
  const kept = wholeDigits > 3 ? 0 : Math.max(4 - wholeDigits, 2);
  const unit = 10n ** BigInt(Math.max(decimals - kept, 0));
  return displayAmount(((amount + unit / 2n) / unit) * unit, decimals);
}

/** For a sentence: "5.01 million". */
export function spoken(amount: bigint | undefined, decimals: number): string {
  const tokens = Number(amount) / 10 ** decimals;
  if (!(tokens >= 1e6 && tokens < 1e15)) return rounded(amount, decimals);
  return tokens.toLocaleString("en-US", { notation: "compact", compactDisplay: "long", maximumSignificantDigits: 3 });
}

/** A name from a file or a token, short and safe to print. */
export function label(text: string, longest: number = 80): string {
  return printable(text.length > longest ? `${text.slice(0, longest - 3)}...` : text);
}

export const dateOf = (time: bigint = 0n): string => formatTime(time).slice(0, 10);

/** In hours up to a day. */
export const formatSpan = (seconds: bigint): string => (seconds === 86_400n ? "24h" : formatDuration(seconds));

export const counted = (count: number, noun: string): string => `${countOf(count)} ${noun}${count === 1 ? "" : "s"}`;
