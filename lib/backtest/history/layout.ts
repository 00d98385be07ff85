import { show, ZeremInputError } from "../../base/errors.ts";
import { clean, parseRows, type Row } from "./rows.ts";
import type { FileOptions } from "./types.ts";

/** Where things are in a file. Columns count from 0. */
export interface Layout {
  readonly delimiter: string;
  /** The rows begin after this line. */
  readonly headerLine: number;
  readonly names: readonly string[];
  readonly time: number;
  /** The time of day, if it has a column of its own. */
  readonly clock: number | undefined;
  readonly amount: number;
  readonly raw: boolean;
  /** Whether whole amounts could as well be raw, so that a flag must say. */
  readonly maybeRaw: boolean;
  /** Etherscan always writes 1,234.5. */
  readonly etherscan: boolean;
  /** The most telling first: an address before a symbol. */
  readonly token: readonly number[];
  readonly from: number | undefined;
  readonly to: number | undefined;
  /** Columns that may say which way a transfer went, and ones that may say that it failed. */
  readonly direction: readonly number[];
  readonly outcome: readonly number[];
  readonly exploit: number | undefined;
  /** What orders rows of the same second: the block, then the place in it. */
  readonly order: readonly number[];
}

export const DELIMITERS = [",", "\t", ";", "|"];
const MAX_TITLE_ROWS = 50;

// Names as `normalise` leaves them, the preferred ones first.
const NAMES = {
  time: "unixtimestamp timestamp blockunixtimestamp blocktimestamp blocktime evtblocktime callblocktime unixtime datetime date blockdate day time ts",
  date: "date blockdate day",
  clock: "time timeofday",
  amount: "amount tokenvalue tokenamount quantity value",
  rawAmount: "amountraw rawamount valueraw rawvalue amountwei valuewei",
  // Columns of tables that copy the chain, and so have raw amounts unless a query has scaled them.
  hintsRaw: "evtblocktime callblocktime tokendecimal gas gasused",
  token: "tokenaddress token contractaddress tokensymbol symbol asset coin currency ticker",
  from: "from fromaddress sender",
  to: "to txto toaddress recipient receiver",
  direction: "direction inout type txtype transactiontype action kind event",
  outcome: "status errcode iserror success txsuccess callsuccess txreceiptstatus",
  exploit: "exploit isexploit",
  block: "blockno blocknumber evtblocknumber",
  place: "logindex evtindex",
};

/** "DateTime (UTC)" is "datetime", but "Value (USD)" must not pass for "value". */
export function normalise(name: string): string {
  return clean(name)
    .toLowerCase()
    .replace("$", "usd")
    .replace(/[([](?!(usd|eur|raw|wei)\b).*[)\]]|[ _]utc$/, "")
    .replace(/[^\p{L}\p{N}]/gu, "");
}

/** Finds the delimiter and the header in the beginning of a file, below any title. */
export function findLayout(head: string, options: FileOptions): Layout {
  const readings = DELIMITERS.map((delimiter) => ({ delimiter, rows: firstRows(head, delimiter) }));
  const [first] = readings.map(({ rows }) => rows[0]).sort((a, b) => (b?.cells.length ?? 0) - (a?.cells.length ?? 0));
  if (!first) throw new ZeremInputError("it is empty");

  const { columns } = options;
  if (columns) {
    // A decimal comma can pass for a delimiter, but the others hardly occur by chance.
    for (const { delimiter, rows } of readings.toReversed()) {
      const layout = toLayout(columns, delimiter, 0, options);
      if (!layout)
        throw new ZeremInputError("--columns must name a time and an amount column, as in timestamp,to,amount");

      const start = rows.findIndex(
        ({ cells }) => cells.length >= columns.length && /\d/.test(cells[layout.time] ?? ""),
      );
      // What comes before may be a header or a title, but not a row that is short of a cell.
      if (start === -1 || rows.slice(0, start).some(({ cells }) => /^\d/.test(clean(cells[0])))) continue;
      return { ...layout, headerLine: rows[start - 1]?.line ?? 0 };
    }
    throw new ZeremInputError(
      `line ${first.line}: --columns names ${columns.length} columns, and the row has ${first.cells.length}`,
    );
  }

  for (const { delimiter, rows } of readings) {
    for (const { cells, line } of rows) {
      const layout = toLayout(cells, delimiter, line, options);
      if (layout) return layout;
    }
  }
  throw new ZeremInputError(
    `line ${first.line}: found no header with a time and an amount column in ${first.cells.slice(0, 12).map(show).join(", ")}; ` +
      "name the two with --time-column and --amount-column, or, if there is no header, all columns with --columns",
  );
}

function firstRows(head: string, delimiter: string): Row[] {
  const rows: Row[] = [];
  for (const row of parseRows([head], delimiter)) if (rows.push(row) > MAX_TITLE_ROWS) break;
  return rows;
}

function toLayout(
  header: readonly string[],
  delimiter: string,
  headerLine: number,
  options: FileOptions,
): Layout | undefined {
  const names = header.map(normalise);
  const all = (wanted: string): number[] =>
    wanted.split(" ").flatMap((name) => names.flatMap((found, index) => (found === name ? [index] : [])));
  const one = (wanted: string): number | undefined => all(wanted)[0];
  const chosen = (name: string): number[] => {
    const exact = header.findIndex((cell) => clean(cell) === name);
    return exact === -1 ? all(normalise(name)) : [exact];
  };

  const [time] = options.timeColumn === undefined ? all(NAMES.time) : chosen(options.timeColumn);
  const usual = [NAMES.amount, options.kind === "deposits" ? "valuein" : "valueout", NAMES.rawAmount];
  const amounts =
    options.amountColumn === undefined
      ? (options.raw ? usual.toReversed() : usual).map(all).find((found) => found.length > 0)
      : chosen(options.amountColumn);
  const [amount, rival] = amounts ?? [];
  if (time === undefined || amount === undefined) return undefined;

  const where = `line ${Math.max(headerLine, 1)}`;
  if (rival !== undefined) {
    throw new ZeremInputError(
      `${where}: both ${show(header[amount])} and ${show(header[rival])} could be the amount; choose with --amount-column`,
    );
  }

  const raw = options.raw ?? all(NAMES.rawAmount).includes(amount);
  return {
    delimiter,
    headerLine,
    names,
    time,
    clock: all(NAMES.date).includes(time) ? one(NAMES.clock) : undefined,
    amount,
    raw,
    maybeRaw: !raw && options.raw === undefined && one(NAMES.hintsRaw) !== undefined,
    etherscan: delimiter === "," && names.includes("blockno"),
    // A name counts only where nothing better does, since one token can go by several.
    token: one(NAMES.token) === undefined ? all("tokenname") : all(NAMES.token),
    from: one(NAMES.from),
    to: one(NAMES.to),
    direction: all(NAMES.direction),
    outcome: all(NAMES.outcome),
    exploit: one(NAMES.exploit),
    order: [one(NAMES.block), one(NAMES.place)].filter((column) => column !== undefined),
  };
}
