import { ZeremInputError } from "../../base/errors.ts";
import { MAX_UINT112, toUint } from "../../base/integers.ts";
import {
  formatAmount,
  formatDuration,
  parseAmount,
  parseDuration,
  type AmountLike,
  type DurationLike,
} from "../../base/units.ts";
import type { Schedule } from "../../math/curve.ts";

// The contracts' bounds (Checks.sol), applied before any gas is spent. Each parser throws an error that names the field.

const MINUTE = 60n;
export const HOUR = 3_600n;
export const DAY = 86_400n;
const LONGEST = 7_776_000n; // 90 days

export const DEFAULT_SCHEDULE: Schedule = { unlockDelaySec: DAY, unlockPeriodSec: DAY, unlockExponent: 1n };

function durationIn(value: DurationLike, name: string, least: bigint, most: bigint): bigint {
  const seconds = parseDuration(value, name);
  if (seconds >= least && seconds <= most) return seconds;

  const hint = seconds > 1_000_000_000n ? " (is it a timestamp?)" : "";
  const [from, to, got] = [least, most, seconds].map(formatDuration);
  throw new ZeremInputError(`${name} must be from ${from} to ${to}; got ${got}${hint}`);
}

export const parseWindow = (value: DurationLike, name: string): bigint => durationIn(value, name, MINUTE, LONGEST);
export const parseDelay = parseWindow;
export const parsePeriod = (value: DurationLike, name: string): bigint => durationIn(value, name, 0n, LONGEST);
export const parseWait = (value: DurationLike, name: string): bigint => durationIn(value, name, HOUR, LONGEST);
export const parseReleaseWait = (value: DurationLike, name: string): bigint => durationIn(value, name, MINUTE, DAY);
export const parseExponent = (value: number | bigint, name: string): bigint => toUint(name, value, 8n);

export function parseCredit(value: DurationLike, name: string): bigint {
  return parseDuration(value, name) === 0n ? 0n : parseWindow(value, name);
}

export function parseMaxHold(value: DurationLike, name: string, noticeSec: bigint): bigint {
  return durationIn(value, name, noticeSec + 1n, 2n * LONGEST);
}

export function parseStipend(value: number | bigint, name: string): bigint {
  const gas = toUint(name, value);
  if (gas < 10_000n || gas > 2_000_000n) throw new ZeremInputError(`${name} must be from 10000 to 2000000; got ${gas}`);
  return gas;
}

export function parseLimit(value: AmountLike, decimals: number, name: string): bigint {
  const amount = parseAmount(value, decimals, name);
  if (amount <= MAX_UINT112) return amount;
  throw new ZeremInputError(
    `${name} must be at most ${formatAmount(MAX_UINT112, decimals)} tokens; got ${formatAmount(amount, decimals)}`,
  );
}

/** Checks what can be checked of a limit whose token's decimals are unknown. */
export function parseLimitForm(value: AmountLike, name: string): bigint {
  return parseAmount(value, String(value).split(".")[1]?.length ?? 0, name);
}
