import { show, ZeremInputError } from "../../base/errors.ts";
import { ascending } from "../../base/integers.ts";
import { AmountReader, isZero, splitAmount, type DecimalMark } from "./amounts.ts";
import { atLine, Convention, withLine } from "./convention.ts";
import { normalise, type Layout } from "./layout.ts";
import { Namings, type Naming } from "./namings.ts";
import { checkShape, clean, type Row } from "./rows.ts";
import { checkTimes, checkWholeAmounts } from "./scale.ts";
import { Selection } from "./selection.ts";
import { Splits } from "./splits.ts";
import { readTime, type DateFormat } from "./times.ts";
import { OneToken, type TokenSource } from "./tokens.ts";
import { CellError, type FileOptions, type History, type KnownToken } from "./types.ts";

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
  readonly #options: FileOptions;
  readonly #selection: Selection;
  readonly #namings: Namings;
  readonly #splits: Splits;
  readonly #marks: Convention<DecimalMark>;
  readonly #dates: Convention<DateFormat>;
  readonly #readers = new Map<KnownToken, AmountReader>();
  readonly #entries: Entry[] = [];
  readonly #places: number[] = [];
  #firstLine: number | undefined;
  #dottedDates = false;

  constructor(layout: Layout, options: FileOptions, tokens: TokenSource) {
    this.#layout = layout;
    this.#options = options;
    this.#selection = new Selection(layout, options);
    this.#namings = new Namings(layout, options, tokens);
    this.#splits = new Splits(layout, options, tokens instanceof OneToken);
    this.#marks = new Convention("--decimal-mark", options.decimalMark);
    this.#dates = new Convention("--date-format", options.dateFormat);
  }

  collect(rows: (onProgress?: FileOptions["onProgress"]) => Iterable<Row>): Collected {
    const layout = this.#layout;
    this.#namings.settleSymbols(rows);
    for (const row of rows(this.#options.onProgress)) {
      if (row.line <= layout.headerLine || isComment(row, layout) || isRepeatedHeader(row, layout)) continue;
      try {
        this.#add(row);
      } catch (error) {
        // A row of another token may well have other decimals. Then the column that says so is the better question.
        if (error instanceof CellError && error.message.includes("decimals")) this.#splits.ask();
        throw withLine(row.line, error);
      }
    }
    this.#splits.ask();
    this.#settleConventions();

    const notes = [...this.#selection.finish(), ...this.#namings.finish()];
    const transfers = inTimeOrder(this.#entries, this.#places);
    if (!transfers[0])
      throw new ZeremInputError([`it has no ${this.#options.kind ?? "withdrawals"}`, ...notes].join("; "));
    checkTimes(transfers[0], layout, this.#options);
    atLine(this.#firstLine ?? 0, () => notes.push(...this.#checkScale()));

    if (this.#options.columns && layout.headerLine > 0)
      notes.push(`took what stands above line ${layout.headerLine + 1} for a header`);
    const denoised = [...this.#readers.values()].reduce((count, reader) => count + reader.denoised, 0);
    if (denoised > 0) notes.push(`rounded floating-point noise, past the 15th digit, off ${denoised} amounts`);
    const inflows = [...this.#selection.inflows];
    return { transfers, token: this.#namings.first, notes, tokens: [...this.#readers.keys()], inflows };
  }

  #add(row: Row): void {
    const layout = this.#layout;
    const { cells, line } = row;
    checkShape(
      row,
      Math.max(layout.time, layout.amount, layout.exploit ?? 0) + 1,
      layout.names.length,
      layout.delimiter,
    );
    const { negative, digits, unit } = splitAmount(
      clean(cells[layout.amount]),
      this.#options.amountColumn !== undefined,
    );
    const naming = this.#namings.of(row, unit);
    if (!this.#selection.accepts(row, naming, { negative, zero: isZero(digits) })) return;

    // The time comes first, so that a row of totals is refused for what it is.
    const when = timeText(row, layout);
    const time = readTime(when);
    this.#splits.add(row, naming);
    const known = this.#namings.tokenOf(naming, line);
    const entry: Entry = known.token === "" ? { time: 0n, amount: 0n } : { time: 0n, amount: 0n, token: known.token };
    if (layout.exploit !== undefined) entry.exploit = readFlag(clean(cells[layout.exploit]));

    this.#dottedDates ||= DOTTED_DATE.test(when);
    if (typeof time === "bigint") entry.time = time;
    else this.#dates.add({ text: when, line, read: readTime, store: (value) => (entry.time = value) });

    const reader = this.#readerFor(known);
    const amount = this.#marks.name === "dot" ? reader.readUsual(digits) : undefined;
    if (amount !== undefined) entry.amount = amount;
    else this.#marks.add({ text: digits, line, read: reader.read, store: (value) => (entry.amount = value) });

    this.#firstLine ??= line;
    this.#entries.push(entry);
    if (layout.order.length > 0)
      this.#places.push(layout.order.reduce((place, column) => place * 1e6 + Number(clean(cells[column])), 0));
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

  /** Returns notes on whether amounts are tokens or raw units. */
  #checkScale(): string[] {
    const { raw, rawSource } = this.#layout;
    if (rawSource !== undefined) return [`took amounts for raw units, as ${rawSource} writes them`];
    const readers = [...this.#readers];
    if (raw || this.#options.raw === false || readers.some(([, { sawFraction }]) => sawFraction)) return [];

    const amounts = new Map<string, bigint[]>(readers.map(([{ token }]) => [token, []]));
    for (const { token = "", amount } of this.#entries) amounts.get(token)?.push(amount);
    // Spam comes in huge round numbers, so where there are prices, only the tokens that have one are judged.
    const priced = readers.filter(([{ price }]) => price);
    const inDoubt = (priced.length > 0 ? priced : readers).filter(([, { sawDecimal }]) => sawDecimal);
    const notes = inDoubt.map(([known]) => checkWholeAmounts(amounts.get(known.token) ?? [], known, this.#layout));
    return notes.filter((note) => note !== undefined).slice(0, 1);
  }
}

/** Sorts by time, then by place in the chain. Rows that still tie keep the file's order, read from its old end. */
function inTimeOrder(entries: Entry[], places: number[]): Entry[] {
  const compare = (a: number, b: number): number =>
    ascending((entries[a] as Entry).time, (entries[b] as Entry).time) || (places[a] ?? 0) - (places[b] ?? 0) || 0;
  if (entries.every((_, index) => index === 0 || compare(index - 1, index) <= 0)) return entries;

  const order = entries.map((_, index) => index);
  const newestFirst =
    compare(0, order.length - 1) > 0 && order.every((index) => index === 0 || compare(index - 1, index) >= 0);
  return (newestFirst ? order.reverse() : order.sort(compare)).map((index) => entries[index] as Entry);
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
