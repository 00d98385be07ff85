import { show, ZeremInputError } from "../../base/errors.ts";
import { clean, flag, fold, parseRows, type Row } from "./rows.ts";
import type { FileOptions, HistoryOptions } from "./types.ts";

/** The first column that has one of the names for each thing. */
type Firsts = Readonly<Record<Exclude<Thing, "token">, number | undefined>>;
type Thing = keyof typeof NAMES;

/** Where things are in a file, by its names and by the flags. Columns count from 0. */
export interface Layout extends Firsts {
  readonly options: Partial<HistoryOptions>;
  readonly delimiter: string;
  /** The rows begin after this line. */
  readonly headerLine: number;
  readonly header: readonly string[];
  /** The header, as `normalise` leaves it. */
  readonly names: readonly string[];
  readonly time: number;
  readonly amount: number;
  readonly raw: boolean;
  /** Who made the file, if that is how the amounts are known to be raw. */
  readonly rawSource: string | undefined;
  /** Etherscan and JSON always write a dot before the decimals. */
  readonly dotMark: boolean;
  /** The most telling first: an address before a symbol. */
  readonly token: readonly number[];
  /** A column of `token` that could as well hold a pool's or a wallet's address. */
  readonly doubtful: number | undefined;
  /** The values that a row must have, by column, as `fold` leaves them. */
  readonly where: ReadonlyMap<number, ReadonlySet<string>>;
  /** Columns that neither a name nor a flag explains in full. */
  readonly unexplained: readonly number[];
  /** Columns that may say which way a transfer went, and ones that may say that it failed. */
  readonly direction: readonly number[];
  readonly outcome: readonly number[];
}

export const DELIMITERS = [",", "\t", ";", "|"];
const MAX_TITLE_ROWS = 50;
const LONGEST_NAME = 200;
/** A first line that fills the first piece of a file is no header. */
const LONGEST_FIRST_LINE = 120_000;

// Names as `normalise` leaves them, the preferred ones first.
const NAMES = {
  time: "unixtimestamp timestamp blockunixtimestamp blocktimestamp blocktime evtblocktime callblocktime executedat executiondate metadatablocktimestamp transactiontimestamp blocksignedat unixtime datetime date blockdate day time ts",
  date: "date blockdate day",
  // The time of day, beside a date.
  clock: "time timeofday",
  amount: "amount tokenvalue tokenamount quantity value",
  outflow: "valueout",
  inflow: "valuein",
  otherAmount: "totalvalue assets delta",
  rawAmount: "amountraw rawamount valueraw rawvalue amountwei valuewei tokenstransferred",
  // Columns of tables that copy the chain, and so have raw amounts unless a query has scaled them.
  hintsRaw: "evtblocktime callblocktime tokendecimal tokendecimals gas gasused",
  token:
    "tokenaddress tokencontractaddress tokenaddresshash assetaddress rawcontractaddress mint mintaddress tokenmintaddress token contractaddress tokensymbol contracttickersymbol symbol assetsymbol asset coin currency ticker",
  // It counts only where nothing better does, since one token can go by several.
  tokenName: "tokenname",
  address: "address",
  decimals: "decimals tokendecimal tokendecimals contractdecimals",
  from: "from fromaddress fromhash fromuseraccount sender",
  to: "to txto toaddress tohash touseraccount recipient receiver",
  // The account whose history this is.
  self: "safeaddress",
  exploit: "exploit isexploit",
  // What orders rows of the same second: the block, then the place in it.
  block: "blockno blocknumber evtblocknumber",
  place: "logindex evtindex",
};

const THINGS = Object.keys(NAMES) as Thing[];
export const AMOUNTS = ["amount", "rawAmount", "otherAmount"] as const;
const UNDERSTOOD = ["time", "clock", "token", "decimals", "from", "to", "exploit", "block", "place"] as const;

const DIRECTION = /^(tx|txn|transaction|transfer)?(direction|inout|flow|type|action|kind|event)$/;
const OUTCOME =
  /^(tx|txn|transaction|transfer|call|(tx)?receipt|is|meta)?(status|state|success(ful)?|err(or)?|errcode)$/;

/** Exports whose `value` is always raw, each known by columns that it has together. */
const RAW_SOURCES = [
  ["Blockscout", "txhash fromaddress toaddress errcode value"],
  ["Blockscout", "fromhash tohash totalvalue"],
  ["Blockscout", "fromhash tohash value"],
  ["an explorer's API", "timestamp blocknumber hash from to value"],
  ["ethereum-etl", "fromaddress toaddress value blocknumber logindex transactionhash"],
  ["ethereum-etl", "fromaddress toaddress value blocknumber transactionindex"],
  ["Safe's API", "executiondate transactionhash value"],
  ["Covalent", "blocksignedat txhash"],
  ["Moralis", "value valuedecimal"],
  ["Moralis", "value valueformatted"],
] as const;

/** "DateTime (UTC)" is "datetime", but "Value (USD)" must not pass for "value". */
export function normalise(name: string): string {
  return clean(name.slice(0, LONGEST_NAME))
    .toLowerCase()
    .replace("$", "usd")
    .replace(/[([](?!(usd|eur|raw|wei)\b).*[)\]]|[ _]utc$/, "")
    .replace(/[^\p{L}\p{N}]/gu, "");
}

/** The columns that have one of the names for these things, the preferred ones first. */
function columnsFor(names: readonly string[], ...things: readonly Thing[]): number[] {
  const wanted = things.flatMap((thing) => NAMES[thing].split(" "));
  return wanted.flatMap((name) => [...names.keys()].filter((column) => names[column] === name));
}

export function isNamed(field: string, ...things: readonly Thing[]): boolean {
  const name = normalise(field);
  return things.some((thing) => NAMES[thing].split(" ").includes(name));
}

/** Finds the delimiter and the header in the beginning of a file, below any title. */
export function findLayout(head: string, options: FileOptions): Layout {
  if (head.length > LONGEST_FIRST_LINE && !head.includes("\n"))
    throw new ZeremInputError(`line 1 is over ${LONGEST_FIRST_LINE} characters long, so the file is not a table`);
  const readings = DELIMITERS.map((delimiter) => ({ delimiter, rows: firstRows(parseRows([head], delimiter)) }));
  const [first] = readings.map(({ rows }) => rows[0]).sort((a, b) => (b?.cells.length ?? 0) - (a?.cells.length ?? 0));
  if (!first) throw new ZeremInputError("it is empty");

  const { columns } = options;
  if (columns) {
    // A decimal comma can pass for a delimiter, but the others hardly occur by chance.
    for (const { delimiter, rows } of readings.toReversed()) {
      const layout = toLayout(columns, 0, rows, delimiter, options);
      if (!layout)
        throw new ZeremInputError("--columns must name a time and an amount column, as in timestamp,to,amount");

      const start = firstData(rows, columns, layout.time);
      // What comes before may be a header or a title, but not a row that is short of a cell.
      if (start === -1 || rows.slice(0, start).some(({ cells }) => /^\d/.test(clean(cells[0])))) continue;
      return { ...layout, headerLine: rows[start - 1]?.line ?? 0 };
    }
    throw new ZeremInputError(
      `line ${first.line}: --columns names ${columns.length} columns, and the row has ${first.cells.length}`,
    );
  }

  for (const { delimiter, rows } of readings) {
    for (const [index, { cells, line }] of rows.entries()) {
      const layout = toLayout(cells, line, rows.slice(index + 1), delimiter, options);
      if (layout) return layout;
    }
  }
  throw new ZeremInputError(
    `line ${first.line}: found no header with a time and an amount column in ${lackOf(first.cells, options)}` +
      ", or, if there is no header, name all columns with --columns",
  );
}

export function layoutOfJson(header: readonly string[], rows: Iterable<Row>, options: FileOptions): Layout {
  if (header.length === 0) throw new ZeremInputError("its list of records is empty");
  const layout = toLayout(header, 0, firstRows(rows), ",", options);
  if (!layout) throw new ZeremInputError(`found no time or no amount among the fields ${lackOf(header, options)}`);
  return { ...layout, dotMark: true };
}

/** Lists the columns, and says which flag is still wanted. */
function lackOf(header: readonly string[], options: FileOptions): string {
  const advise = (thing: string, given: string | undefined, isFound: boolean): string[] => {
    if (given === undefined) return isFound ? [] : [`name the ${thing} with --${thing}-column`];
    return columnsCalled(header, given).length > 0 ? [] : [`none is ${show(given)}, so correct --${thing}-column`];
  };
  const has = (...things: Thing[]): boolean => header.some((name) => isNamed(name, ...things));
  const advice = [
    ...advise("time", options.timeColumn, has("time")),
    ...advise("amount", options.amountColumn, has(...AMOUNTS)),
  ];
  const hint = has("block") && !has("time") ? ' (block numbers are not times, and "zerem history" writes both)' : "";
  return `${header.slice(0, 40).map(show).join(", ")}${hint}; ${advice.join(", and ")}`;
}

/** The column that a flag names. If none has just that name, all that are spelt like it. */
function columnsCalled(header: readonly string[], name: string): number[] {
  const exact = header.findIndex((cell, column) => clean(cell) === name || `#${column + 1}` === name);
  if (exact !== -1) return [exact];
  return [...header.keys()].filter((column) => normalise(header[column] ?? "") === normalise(name));
}

/** What a flag calls a column: its name, or its number if the name would not do. */
export function nameOf(header: readonly string[], column: number): string {
  const name = clean(header[column]);
  const isUsable = /^[^=\p{C}]{1,60}$/u.test(name) && header.findIndex((cell) => clean(cell) === name) === column;
  return isUsable ? name : `#${column + 1}`;
}

function firstRows(all: Iterable<Row>): Row[] {
  const rows: Row[] = [];
  for (const row of all) if (rows.push(row) > MAX_TITLE_ROWS) break;
  return rows;
}

function firstData(rows: readonly Row[], header: readonly string[], time: number): number {
  return rows.findIndex(({ cells }) => cells.length >= header.length && /\d/.test(cells[time] ?? ""));
}

/** Undefined if these cells are no header. `sample` is the first of the rows below them. */
function toLayout(
  header: readonly string[],
  headerLine: number,
  sample: readonly Row[],
  delimiter: string,
  options: FileOptions,
): Layout | undefined {
  const { timeColumn, amountColumn, tokenColumn, ignoreColumn = [], kind } = options;
  const names = header.map(normalise);
  const all = (...things: readonly Thing[]): number[] => columnsFor(names, ...things);
  const chosen = (name: string): number[] => columnsCalled(header, name);

  const [time] = timeColumn === undefined ? all("time") : chosen(timeColumn);
  const usual: Thing[] = ["amount", kind === "deposits" ? "inflow" : "outflow", "rawAmount"];
  const found = (options.raw ? usual.toReversed() : usual).map((thing) => all(thing)).find(({ length }) => length > 0);
  const [amount, rival] = amountColumn === undefined ? (found ?? all("otherAmount")) : chosen(amountColumn);
  if (time === undefined || amount === undefined) return undefined;

  const place = headerLine > 0 ? `line ${headerLine}: ` : "";
  if (rival !== undefined) {
    throw new ZeremInputError(
      `${place}both ${show(header[amount])} and ${show(header[rival])} could be the amount; ` +
        `choose with ${flag("--amount-column", nameOf(header, amount))}`,
    );
  }
  const required = (option: string, name: string): number[] => {
    const columns = chosen(name);
    if (columns.length > 0) return columns;
    throw new ZeremInputError(`${place}${option} names ${show(name)}, and there is no such column`);
  };
  const firsts = Object.fromEntries(THINGS.map((thing) => [thing, all(thing)[0]])) as Firsts;

  let token = all("token").length > 0 ? all("token") : all("tokenName");
  // In a Safe's export, this is the contract that the Safe called.
  if (firsts.self !== undefined) token = token.filter((column) => names[column] !== "contractaddress");
  // As in Moralis's. With no column for the recipient, it would be the recipient's.
  const isSymbolOnly = names[token[0] ?? -1] === "tokensymbol";
  const address = isSymbolOnly && firsts.to !== undefined && tokenColumn === undefined ? firsts.address : undefined;
  // It is not the token's either if the first row has its sender or recipient there.
  const cell = (column: number = -1): string => fold(clean(sample[firstData(sample, header, time)]?.cells[column]));
  const isParty = cell(address) !== "" && [firsts.from, firsts.to].map(cell).includes(cell(address));
  if (address !== undefined && !isParty) token.push(address);
  if (tokenColumn !== undefined) token = tokenColumn === "none" ? [] : required("--token-column", tokenColumn);
  // In a table of a protocol's events, the contract's address is the protocol's.
  const inDoubt = names.includes("tokensymbol") ? "address" : "contractaddress";

  const where = new Map<number, Set<string>>();
  for (const filter of (kind === "deposits" ? options.depositWhere : options.where) ?? []) {
    const [, name, value = ""] = /^([^=]+)=(.*)$/s.exec(filter) ?? [];
    if (name === undefined) throw new ZeremInputError(`${whereFlag(options)} takes column=value; got ${show(filter)}`);
    const [column = 0] = required(whereFlag(options), name.trim());
    where.set(column, (where.get(column) ?? new Set<string>()).add(fold(value.trim())));
  }
  // What --where says of a column replaces what its name would.
  const open = [...names.keys()].filter((column) => !where.has(column));
  const explained = new Set([time, amount, address, ...token, ...all(...UNDERSTOOD), ...ignoreColumn.flatMap(chosen)]);
  const rawSource = options.raw === undefined && !options.columns ? rawSourceOf(names, amount, sample) : undefined;

  return {
    ...firsts,
    options,
    delimiter,
    headerLine,
    header,
    names,
    time,
    clock: all("date").includes(time) ? firsts.clock : undefined,
    amount,
    raw: options.raw ?? (rawSource !== undefined || all("rawAmount").includes(amount)),
    rawSource,
    dotMark: delimiter === "," && names.includes("blockno"),
    token,
    doubtful: tokenColumn === undefined ? token.find((column) => names[column] === inDoubt) : undefined,
    where,
    unexplained: open.filter((column) => !explained.has(column) && options.columns?.[column] !== ""),
    direction: open.filter((column) => DIRECTION.test(names[column] ?? "")),
    outcome: open.filter((column) => OUTCOME.test(names[column] ?? "")),
  };
}

export function whereFlag({ kind }: FileOptions): string {
  return kind === "deposits" ? "--deposit-where" : "--where";
}

function rawSourceOf(names: readonly string[], amount: number, sample: readonly Row[]): string | undefined {
  // A query over such a table may have scaled the amounts, and kept the names.
  const isScaled = sample.some(({ cells }) => /[.,]\d*[1-9]\d*$/.test(clean(cells[amount])));
  if (isScaled || !/^(totalvalue|value|delta)$/.test(names[amount] ?? "")) return undefined;
  return RAW_SOURCES.find(([, columns]) => columns.split(" ").every((name) => names.includes(name)))?.[0];
}
