import { printable, show, ZeremInputError } from "../../base/errors.ts";
import { ascending, toUint } from "../../base/integers.ts";
import { AmountReader, splitAmount, type DecimalMark } from "./amounts.ts";
import { atLine, Convention } from "./convention.ts";
import { findLayout, normalise, type Layout } from "./layout.ts";
import { clean, parseRows, type Row } from "./rows.ts";
import { Selection } from "./selection.ts";
import { checkIsTable, decodeText, loadBytes } from "./text.ts";
import { readTime, type DateFormat } from "./times.ts";
import { TokenDirectory } from "./tokens.ts";
import {
  CellError,
  type FileOptions,
  type History,
  type HistoryOptions,
  type KnownToken,
  type TokenTransfer,
} from "./types.ts";

interface Entry {
  time: bigint;
  amount: bigint;
  exploit?: boolean;
  token?: string;
}

const DOTTED_DATE = /^\d\d?\.\d\d?\.\d/;

// Spreadsheets translate TRUE and FALSE when they save.
const YES = /^(true|t|yes|y|1|1\.0|x|wahr|vrai|verdadero|vero)$/i;
const NO = /^(false|f|no|n|0|0\.0||falsch|faux|falso)$/i;

/**
 * Reads withdrawals or deposits from a CSV file, given by its path or as its bytes. No row is dropped without a note,
 * and where the file is ambiguous the error names the line and the option that settles it.
 */
export async function readHistory(source: string | Uint8Array, options: HistoryOptions): Promise<History> {
  toUint("decimals", options.decimals, 255n);
  return read(source, options, options.decimals);
}

/** As `readHistory`, for a file of several tokens, whose rows keep their order across tokens. */
export async function readTokenHistory(
  source: string | Uint8Array,
  tokens: readonly KnownToken[],
  options: FileOptions = {},
): Promise<History<TokenTransfer>> {
  return (await read(source, options, new TokenDirectory(tokens))) as History<TokenTransfer>;
}

/** @param tokens The decimals of the file's one token, or the directory of its several. */
async function read(
  source: string | Uint8Array,
  options: FileOptions,
  tokens: number | TokenDirectory,
): Promise<History> {
  try {
    const chunks = await loadBytes(source);
    checkIsTable(chunks[0]);
    const pieces = decodeText(chunks, options.onProgress);
    const head = (pieces.next().value as string | undefined) ?? "";
    const layout = findLayout(head, options);
    return collect(parseRows(prepend(head, pieces), layout.delimiter), layout, options, tokens);
  } catch (error) {
    if (!(error instanceof ZeremInputError) || typeof source !== "string") throw error;
    throw new ZeremInputError(`${printable(source)}: ${error.message}`, { cause: error });
  }
}

function collect(rows: Iterable<Row>, layout: Layout, options: FileOptions, tokens: number | TokenDirectory): History {
  const selection = new Selection(layout, options, typeof tokens === "number");
  const readers = new Map<number, AmountReader>();
  const readerFor = (decimals: number): AmountReader => {
    const reader = readers.get(decimals) ?? new AmountReader(decimals, layout.raw);
    readers.set(decimals, reader);
    return reader;
  };
  const marks = new Convention<DecimalMark>("--decimal-mark", options.decimalMark);
  const dates = new Convention<DateFormat>("--date-format", options.dateFormat);
  const entries: Entry[] = [];
  const places: number[] = [];
  let firstLine: number | undefined;
  let dottedDates = false;

  for (const row of rows) {
    const { cells, line } = row;
    if (line <= layout.headerLine || isComment(row, layout) || isRepeatedHeader(row, layout)) continue;
    atLine(line, () => {
      checkShape(row, layout);
      const { negative, digits, unit } = splitAmount(clean(cells[layout.amount]), options.amountColumn !== undefined);
      const traits = { negative, unit, zero: !/[1-9a-f]/i.test(digits) };
      if (!selection.accepts(row, traits)) return;

      const entry: Entry = { time: 0n, amount: 0n };
      const known = typeof tokens === "number" ? undefined : tokens.find(selection.tokenNames(row, traits));
      if (known) entry.token = known.token;
      const amounts = readerFor(known?.decimals ?? (tokens as number));
      if (layout.exploit !== undefined) entry.exploit = readFlag(clean(cells[layout.exploit]));
      const when = timeText(row, layout);
      dottedDates ||= DOTTED_DATE.test(when);
      firstLine ??= line;
      dates.add({ text: when, line, read: readTime, store: (time) => (entry.time = time) });
      marks.add({ text: digits, line, read: amounts.read, store: (amount) => (entry.amount = amount) });
      entries.push(entry);
      places.push(layout.order.reduce((place, column) => place * 1e6 + Number(clean(cells[column])), 0));
    });
  }

  // Semicolons and dotted dates mark a locale in which 1.234 may be a thousand, and the day comes first.
  const continental = layout.delimiter === ";" || dottedDates;
  const assumeMark = (text: string): DecimalMark | undefined =>
    layout.etherscan || (!continental && !text.includes(",")) ? "dot" : undefined;
  marks.finish(assumeMark, "pass --decimal-mark dot if 1,234 is over a thousand, or --decimal-mark comma if 1.234 is");
  dates.finish(
    (text) => (DOTTED_DATE.test(text) ? "dmy" : undefined),
    "pass --date-format dmy or mdy for a date, or excel or unix for a number",
  );

  const notes = selection.finish();
  if (entries.length === 0)
    throw new ZeremInputError([`it has no ${options.kind ?? "withdrawals"}`, ...notes].join("; "));
  const used = [...readers.values()];
  const allWhole = used.every(({ sawFraction }) => !sawFraction);
  if (layout.maybeRaw && allWhole && [...readers.keys()].some((decimals) => decimals > 0)) {
    throw new ZeremInputError(
      `line ${firstLine}: in a table like this, whole amounts are often raw units; pass --raw, or --no-raw if they are tokens`,
    );
  }
  if (options.columns && layout.headerLine > 0)
    notes.push(`took what stands above line ${layout.headerLine + 1} for a header`);
  const denoised = used.reduce((count, reader) => count + reader.denoised, 0);
  if (denoised > 0) notes.push(`rounded floating-point noise, past the 15th digit, off ${denoised} amounts`);
  return { transfers: inTimeOrder(entries, places), token: selection.token, notes };
}

/** Sorts by time, then by place in the chain. Rows that still tie keep the file's order, read from its old end. */
function inTimeOrder(entries: Entry[], places: number[]): Entry[] {
  const compare = (a: number, b: number): number =>
    ascending((entries[a] as Entry).time, (entries[b] as Entry).time) || (places[a] ?? 0) - (places[b] ?? 0) || 0;
  const order = entries.map((_, index) => index);
  const newestFirst =
    compare(0, order.length - 1) > 0 && order.every((index) => index === 0 || compare(index - 1, index) >= 0);
  return (newestFirst ? order.reverse() : order.sort(compare)).map((index) => entries[index] as Entry);
}

function checkShape({ cells, broken }: Row, layout: Layout): void {
  if (broken) throw new CellError("a quote is left open or stands in the middle of a cell");

  const expected = layout.names.length;
  const tooMany = cells.length > expected && cells.slice(expected).some((cell) => cell.trim() !== "");
  if (tooMany || cells.length <= Math.max(layout.time, layout.amount, layout.exploit ?? 0)) {
    const hint = tooMany ? `; put quotes around any value that has ${show(layout.delimiter)} in it` : "";
    throw new CellError(`the row has ${cells.length} cells, not ${expected}${hint}`);
  }
}

/** A row with all its cells and a time is data, whatever its first cell begins with. */
function isComment({ cells }: Row, { names, time }: Layout): boolean {
  return cells[0]?.startsWith("#") === true && (cells.length < names.length || time === 0);
}

/** As where two exports were joined. */
function isRepeatedHeader({ cells }: Row, { names, time }: Layout): boolean {
  return !/\d/.test(cells[time] ?? "") && names.every((name, column) => normalise(cells[column] ?? "") === name);
}

function timeText({ cells }: Row, { time, clock }: Layout): string {
  const [date, ofDay] = [clean(cells[time]), clock === undefined ? "" : clean(cells[clock])];
  if (ofDay === "") return date;
  return /^\d\d?:/.test(ofDay) ? `${date} ${ofDay}` : ofDay; // Otherwise "time" is a whole time, and the finer one.
}

function readFlag(text: string): boolean {
  if (NO.test(text)) return false;
  if (YES.test(text)) return true;
  throw new CellError(`the exploit column has ${show(text)}; use true or false`);
}

function* prepend(head: string, rest: Iterable<string>): Generator<string> {
  yield head;
  yield* rest;
}
