import { show } from "../../base/errors.ts";
import { CellError, type Readings } from "./types.ts";

export type DateFormat = "dmy" | "mdy" | "unix" | "excel";

const MONTHS = "january february march april may june july august september october november december".split(" ");
const CLOCK =
  /(?:[t\s]|,\s*)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]m)?\s*(?:z|\+?utc|gmt)?\s*(?:([+-])(\d\d)(?::?(\d\d))?)?$/;
const USUAL_DATE =
  /^20\d\d-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])[ T](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9})?(?:Z| UTC)?$/;
const YEAR_FIRST = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$|^(20[1-9]\d)(0\d|1[0-2])([0-3]\d)$/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/;
const NAMED_MONTH = /^(?:[a-z]{3,9},? )??(?:(\d\d?)[ -]([a-z]{3,9})|([a-z]{3,9})[ -](\d\d?)),?[ -](\d{4}|\d\d)$/;

// A spreadsheet counts days from 1899-12-30. These are its numbers for 1970, 2009 and 2100.
const [EXCEL_EPOCH, EXCEL_FIRST, EXCEL_LAST] = [25_569, 39_814, 73_051];

/** Reads a time as Unix seconds. A time with no zone is UTC, and fractions of a second are dropped. */
export function readTime(cell: string): bigint | Readings<DateFormat> {
  if (/^(?:\d{10}|0x[\da-f]{8})$/.test(cell)) return BigInt(Number(cell));
  const usual = readUsualDate(cell);
  if (usual !== undefined) return usual;

  const text = cell.toLowerCase().replace(/\s+/g, " ");
  const time = text.length > 60 ? undefined : (readDate(text) ?? readNumber(text));
  if (time !== undefined) return time;
  const advice = /\d/.test(text) ? "use Unix seconds or 2023-07-30 14:54:59" : "remove a row of totals";
  throw new CellError(`${show(cell)} is not a time; ${advice}, or choose another column with --time-column`);
}

/** A shortcut for how most exports write a time. */
function readUsualDate(cell: string): bigint | undefined {
  if (!USUAL_DATE.test(cell)) return undefined;
  const pair = (at: number): number => (cell.charCodeAt(at) - 48) * 10 + cell.charCodeAt(at + 1) - 48;
  const year = 2000 + pair(2);
  const start = Date.UTC(year, pair(5) - 1, pair(8));
  if (pair(8) > 28 && start >= Date.UTC(year, pair(5))) return undefined; // The month has no such day.
  return BigInt(start / 1000 + pair(11) * 3_600 + pair(14) * 60 + pair(17));
}

function readNumber(text: string): bigint | Readings<DateFormat> | undefined {
  const scientific = /^(\d)[.,](\d+)e\+?(\d\d?)$/.exec(text);
  if (scientific) {
    const [, lead = "", rest = "", exponent] = scientific;
    // A spreadsheet shows 1642105785 as 1.64211E+09, and saves only that.
    if (rest.length < 7)
      throw new CellError(
        `${show(text)} has lost its last digits; export it again, or choose another column with --time-column`,
      );
    return readNumber((lead + rest).padEnd(Number(exponent) + 1, "0").slice(0, Number(exponent) + 1));
  }

  const match = /^(\d{1,19}|\d{1,3}(?:([,. '’_])\d{3})(?:\2\d{3}){2,})(?:[.,](\d+))?$/.exec(text);
  if (!match) return undefined;
  const whole = (match[1] ?? "").replace(/\D/g, "");
  // Milliseconds, microseconds and nanoseconds, each told from the others by its length.
  if (whole.length > 10) return whole.length % 3 === 1 ? BigInt(whole.slice(0, 10)) : undefined;

  const unix = (): bigint => BigInt(whole);
  const days = Number(`${whole}.${match[3] ?? 0}`);
  if (days < EXCEL_FIRST || days >= EXCEL_LAST) return whole.length === 10 ? unix() : { unix };
  return { unix, excel: () => BigInt(Math.round((days - EXCEL_EPOCH) * 86_400)) };
}

function readDate(text: string): bigint | Readings<DateFormat> | undefined {
  const clock = CLOCK.exec(text);
  const seconds = clock ? secondsOfDay(clock) : 0;
  const date = clock ? text.slice(0, clock.index).replace(/,$/, "") : text;
  const at = (year = "", month = "", day = ""): bigint | undefined => {
    const start = new Date(Date.UTC(Number(year.padStart(4, "20")), Number(month) - 1, Number(day)));
    const real = start.getUTCMonth() === Number(month) - 1 && start.getUTCDate() === Number(day) && start.getTime() > 0;
    return real && seconds !== undefined ? BigInt(start.getTime() / 1000 + seconds) : undefined;
  };

  const yearFirst = YEAR_FIRST.exec(date);
  if (yearFirst) return at(...yearFirst.slice(yearFirst[1] ? 1 : 4));

  const named = NAMED_MONTH.exec(date);
  if (named) {
    const month = MONTHS.findIndex((name) => name.startsWith(named[2] ?? named[3] ?? "?")) + 1;
    return at(named[5], String(month), named[1] ?? named[4]);
  }

  const [, first, separator, second, year] = YEAR_LAST.exec(date) ?? [];
  // 22-03-14 could as well begin with its year.
  if (year === undefined || (separator === "-" && year.length === 2)) return undefined;
  const [dmy, mdy] = [at(year, second, first), at(year, first, second)];
  if (dmy === mdy) return dmy;
  return { ...(dmy !== undefined && { dmy: () => dmy }), ...(mdy !== undefined && { mdy: () => mdy }) };
}

function secondsOfDay([, h, m, s = "0", half, sign, zoneH = "0", zoneM = "0"]: RegExpExecArray): number | undefined {
  const [hours, minutes, seconds] = [Number(h), Number(m), Number(s)];
  if (hours > (half ? 12 : 23) || minutes > 59 || seconds > 59) return undefined;

  const offset = (sign === "-" ? -1 : 1) * (Number(zoneH) * 3_600 + Number(zoneM) * 60);
  return (half ? (hours % 12) + (half === "pm" ? 12 : 0) : hours) * 3_600 + minutes * 60 + seconds - offset;
}
