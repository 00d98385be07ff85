import { show, ZeremInputError } from "../../base/errors.ts";
import { ascending } from "../../base/integers.ts";
import { AmountReader, splitAmount, type DecimalMark } from "./amounts.ts";
import { atLine, Convention } from "./convention.ts";
import { normalise, type Layout } from "./layout.ts";
import { Namings, type Naming } from "./namings.ts";
import { checkShape, clean, type Row, type Rows } from "./rows.ts";
import { checkScale, checkTimes } from "./scale.ts";
import { Selection } from "./selection.ts";
import { Splits } from "./splits.ts";
import { readTime, type DateFormat } from "./times.ts";
import { LONGEST_NAME, type TokenDirectory } from "./tokens.ts";
import { CellError, type History, type KnownToken } from "./types.ts";

export interface Collected extends History {
  /** Those that the rows are of: at least one. */
  readonly tokens: readonly KnownToken[];
  /** The tokens of the inflows that a file of withdrawals had too. */
  readonly inflows: readonly Naming[];
}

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

/** Turns the rows of one file into transfers. */
export class Collector {
  readonly #layout: Layout;
  readonly #selection: Selection;
  readonly #namings: Namings;
  readonly #splits: Splits;
  readonly #marks: Convention<DecimalMark>;
  readonly #dates: Convention<DateFormat>;
  readonly #readers = new Map<KnownToken, AmountReader>();
  readonly #entries: Entry[] = [];
  readonly #places: number[] = [];
  #dottedDates = false;

  /** @param directory Undefined for a history of one token. */
  constructor(layout: Layout, directory: TokenDirectory | undefined) {
    this.#layout = layout;
    this.#selection = new Selection(layout);
    this.#namings = new Namings(layout, directory);
    this.#splits = new Splits(layout, !directory);
    this.#marks = new Convention("--decimal-mark", layout.options.decimalMark);
    this.#dates = new Convention("--date-format", layout.options.dateFormat);
  }

  collect(rows: Rows): Collected {
    const layout = this.#layout;
    const { kind = "withdrawals", columns, onProgress } = layout.options;
    this.#namings.settleSymbols(rows);
    try {
      for (const row of rows(onProgress)) if (isData(row, layout)) atLine(row.line, () => this.#add(row));
    } catch (error) {
      // A row of another token may well have other decimals. Then the column that says so is the better question.
      if (error instanceof ZeremInputError && error.message.includes("decimals")) this.#splits.ask();
      throw error;
    }
    this.#splits.ask();
    this.#settleConventions();

    const notes = [...this.#selection.finish(), ...this.#namings.finish(), ...this.#splits.notes()];
    const { transfers, places } = inTimeOrder(this.#entries, this.#places);
    if (layout.place !== undefined) notes.push(...noteRepeats(transfers, places));
    const { first } = this.#namings;
    if (!first) throw new ZeremInputError([`it has no ${kind}`, ...notes].join("; "));
    checkTimes(transfers[0] as Entry, layout);
    atLine(first.line ?? 0, () => notes.push(...checkScale([...this.#readers], layout)));

    if (columns && layout.headerLine > 0)
      notes.push(`took what stands above line ${layout.headerLine + 1} for a header`);
    const denoised = [...this.#readers.values()].reduce((count, reader) => count + reader.denoised, 0);
    if (denoised > 0) notes.push(`rounded floating-point noise, past the 15th digit, off ${denoised} amounts`);
    const token = first.id.slice(0, LONGEST_NAME) || undefined;
    return { transfers, token, notes, tokens: [...this.#readers.keys()], inflows: [...this.#selection.inflows] };
  }

  #add(row: Row): void {
    const layout = this.#layout;
    const { cells, line } = row;
    checkShape(row, layout.names.length, layout.delimiter, Math.max(layout.time, layout.amount, layout.exploit ?? 0));
    const parts = splitAmount(clean(cells[layout.amount]), layout.options.amountColumn !== undefined);
    const naming = this.#namings.of(row, parts.unit);
    if (!this.#selection.accepts(row, naming, parts)) return;

    // The time comes first, so that a row of totals is refused for what it is.
    const when = timeText(row, layout);
    const time = readTime(when);
    this.#splits.add(row, naming.id);
    const known = this.#namings.tokenOf(naming, line);
    const entry: Entry = known.token === "" ? { time: 0n, amount: 0n } : { time: 0n, amount: 0n, token: known.token };
    if (layout.exploit !== undefined) entry.exploit = readFlag(clean(cells[layout.exploit]));

    this.#dottedDates ||= DOTTED_DATE.test(when);
    if (typeof time === "bigint") entry.time = time;
    else this.#dates.add({ text: when, line, read: readTime, store: (value) => (entry.time = value) });

    const reader = this.#readerFor(known);
    const amount = this.#marks.name === "dot" ? reader.readUsual(parts.digits) : undefined;
    if (amount !== undefined) entry.amount = amount;
    else this.#marks.add({ text: parts.digits, line, read: reader.read, store: (value) => (entry.amount = value) });

    this.#entries.push(entry);
    if ((layout.block ?? layout.place) !== undefined)
      this.#places.push(numberIn(cells, layout.block) * 1e6 + numberIn(cells, layout.place));
  }

  #readerFor(token: KnownToken): AmountReader {
    let reader = this.#readers.get(token);
    if (!reader) this.#readers.set(token, (reader = new AmountReader(token.decimals, this.#layout.raw)));
    return reader;
  }

  #settleConventions(): void {
    const { delimiter, dotMark } = this.#layout;
    // Semicolons and dotted dates mark a locale in which 1.234 may be a thousand, and the day comes first.
    const continental = delimiter === ";" || this.#dottedDates;
    this.#marks.finish(
      (text) => (dotMark || (!continental && !text.includes(",")) ? "dot" : undefined),
      "pass --decimal-mark dot if 1,234 is over a thousand, or --decimal-mark comma if 1.234 is",
    );
    this.#dates.finish(
      (text) => (DOTTED_DATE.test(text) ? "dmy" : undefined),
      "pass --date-format dmy or mdy for a date, or excel or unix for a number",
    );
  }
}

/** Sorts by time, then by place in the chain. Rows that still tie keep the file's order, read from its old end. */
function inTimeOrder(entries: Entry[], places: number[]): { transfers: Entry[]; places: number[] } {
  const compare = (a: number, b: number): number =>
    ascending((entries[a] as Entry).time, (entries[b] as Entry).time) || (places[a] ?? 0) - (places[b] ?? 0) || 0;
  if (entries.every((_, index) => index === 0 || compare(index - 1, index) <= 0)) return { transfers: entries, places };

  const order = entries.map((_, index) => index);
  const newestFirst =
    compare(0, order.length - 1) > 0 && order.every((index) => index === 0 || compare(index - 1, index) >= 0);
  const sorted = newestFirst ? order.reverse() : order.sort(compare);
  const inOrder = <T>(list: T[]): T[] => (list.length === 0 ? list : sorted.map((index) => list[index] as T));
  return { transfers: inOrder(entries), places: inOrder(places) };
}

/** Pages of an export can overlap. The rows are kept, since on a fast chain two blocks can share a second. */
function noteRepeats(transfers: readonly Entry[], places: readonly number[]): string[] {
  const { length } = transfers.filter(({ time, amount, token }, index) => {
    const last = transfers[index - 1];
    return places[index] === places[index - 1] && last?.time === time && last.amount === amount && last.token === token;
  });
  if (length === 0) return [];
  const rows = length === 1 ? "1 row" : `${length} rows`;
  return [`counted ${rows} with the time, log index and amount of another; remove them if two exports overlap`];
}

function isData({ cells, line }: Row, { headerLine, names, time }: Layout): boolean {
  // A row with all its cells and a time is data, whatever its first cell begins with.
  const isComment = cells[0]?.startsWith("#") === true && (cells.length < names.length || time === 0);
  if (line <= headerLine || isComment) return false;
  // The header comes again where two exports were joined.
  return /\d/.test(cells[time] ?? "") || names.some((name, column) => normalise(cells[column] ?? "") !== name);
}

function numberIn(cells: readonly string[], column: number | undefined): number {
  return column === undefined ? 0 : Number(clean(cells[column]));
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
