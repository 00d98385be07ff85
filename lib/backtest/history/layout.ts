import { show, ZeremInputError } from "../../base/errors.ts";
import { clean, flag, fold, parseRows, type Row } from "./rows.ts";
import type { FileOptions } from "./types.ts";

/** Where things are in a file. Columns count from 0. */
export interface Layout {
  readonly delimiter: string;
  /** The rows begin after this line. */
  readonly headerLine: number;
  readonly header: readonly string[];
  /** The header, as `normalise` leaves it. */
  readonly names: readonly string[];
  readonly time: number;
  /** The time of day, if it has a column of its own. */
  readonly clock: number | undefined;
  readonly amount: number;
  readonly raw: boolean;
  /** Whether whole amounts could as well be raw, so that a flag must say. */
  readonly maybeRaw: boolean;
  /** Who made the file, if that is how the amounts are known to be raw. */
  readonly rawSource: string | undefined;
  /** Etherscan and JSON always write a dot before the decimals. */
  readonly dotMark: boolean;
  /** The most telling first: an address before a symbol. */
  readonly token: readonly number[];
  readonly decimals: number | undefined;
  /** A column of `token` that could as well hold a pool's or a wallet's address. */
  readonly doubtful: number | undefined;
  /** The values that a row must have, by column, as `fold` leaves them. */
  readonly where: ReadonlyMap<number, ReadonlySet<string>>;
  /** Columns that neither a name nor a flag explains in full. */
  readonly unexplained: readonly number[];
  /** The account whose history this is, as in a Safe's export. */
  readonly self: number | undefined;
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
const LONGEST_NAME = 200;

// Names as `normalise` leaves them, the preferred ones first.
const NAMES = {
  time: "unixtimestamp timestamp blockunixtimestamp blocktimestamp blocktime evtblocktime callblocktime executedat executiondate metadatablocktimestamp transactiontimestamp blocksignedat unixtime datetime date blockdate day time ts",
  date: "date blockdate day",
  clock: "time timeofday",
  amount: "amount tokenvalue tokenamount quantity value",
  otherAmount: "totalvalue assets delta",
  rawAmount: "amountraw rawamount valueraw rawvalue amountwei valuewei tokenstransferred",
  // Columns of tables that copy the chain, and so have raw amounts unless a query has scaled them.
  hintsRaw: "evtblocktime callblocktime tokendecimal tokendecimals gas gasused",
  token:
    "tokenaddress tokencontractaddress tokenaddresshash assetaddress rawcontractaddress mint mintaddress tokenmintaddress token contractaddress tokensymbol contracttickersymbol symbol assetsymbol asset coin currency ticker",
  decimals: "decimals tokendecimal tokendecimals contractdecimals",
  from: "from fromaddress fromhash fromuseraccount sender",
  to: "to txto toaddress tohash touseraccount recipient receiver",
  exploit: "exploit isexploit",
  block: "blockno blocknumber evtblocknumber",
  place: "logindex evtindex",
};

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

/** Whether a field has one of the names for these things. */
export function isNamed(field: string, ...things: (keyof typeof NAMES)[]): boolean {
  const name = normalise(field);
  return things.some((thing) => NAMES[thing].split(" ").includes(name));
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
    for (const [index, { cells, line }] of rows.entries()) {
      const layout = toLayout(cells, delimiter, line, options);
      if (!layout) continue;
      // A query over such a table may have scaled the amounts, and kept the names.
      const isScaled = rows.slice(index + 1).some((row) => /[.,]\d*[1-9]\d*$/.test(clean(row.cells[layout.amount])));
      return isScaled ? layout : withRawSource(layout, options);
    }
  }
  throw new ZeremInputError(
    `line ${first.line}: found no header with a time and an amount column in ${lackOf(first.cells, options)}` +
      ", or, if there is no header, name all columns with --columns",
  );
}

export function layoutOfJson(header: readonly string[], options: FileOptions): Layout {
  if (header.length === 0) throw new ZeremInputError("its list of records is empty");
  const layout = toLayout(header, ",", 0, options);
  if (!layout) throw new ZeremInputError(`found no time or no amount among the fields ${lackOf(header, options)}`);
  return withRawSource({ ...layout, dotMark: true }, options);
}

/** Lists the columns, and says which flag is still wanted. */
function lackOf(header: readonly string[], options: FileOptions): string {
  const advise = (thing: string, given: string | undefined, isFound: boolean): string[] => {
    if (given === undefined) return isFound ? [] : [`name the ${thing} with --${thing}-column`];
    return columnsCalled(header, given).length > 0 ? [] : [`none is ${show(given)}, so correct --${thing}-column`];
  };
  const has = (...things: (keyof typeof NAMES)[]): boolean => header.some((name) => isNamed(name, ...things));
  const advice = [
    ...advise("time", options.timeColumn, has("time")),
    ...advise("amount", options.amountColumn, has("amount", "rawAmount", "otherAmount")),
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

function withRawSource(layout: Layout, options: FileOptions): Layout {
  const { names, amount, raw } = layout;
  if (raw || options.raw !== undefined || !/^(totalvalue|value|delta)$/.test(names[amount] ?? "")) return layout;
  const [rawSource] = RAW_SOURCES.find(([, columns]) => columns.split(" ").every((name) => names.includes(name))) ?? [];
  return rawSource === undefined ? layout : { ...layout, raw: true, maybeRaw: false, rawSource };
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
  const chosen = (name: string): number[] => columnsCalled(header, name);

  const [time] = options.timeColumn === undefined ? all(NAMES.time) : chosen(options.timeColumn);
  const usual = [NAMES.amount, options.kind === "deposits" ? "valuein" : "valueout", NAMES.rawAmount];
  const preferred = [...(options.raw ? usual.toReversed() : usual), NAMES.otherAmount];
  const amounts =
    options.amountColumn === undefined
      ? preferred.map(all).find((found) => found.length > 0)
      : chosen(options.amountColumn);
  const [amount, rival] = amounts ?? [];
  if (time === undefined || amount === undefined) return undefined;

  const place = `line ${Math.max(headerLine, 1)}`;
  if (rival !== undefined) {
    throw new ZeremInputError(
      `${place}: both ${show(header[amount])} and ${show(header[rival])} could be the amount; ` +
        `choose with ${flag("--amount-column", nameOf(header, amount))}`,
    );
  }

  const raw = options.raw ?? all(NAMES.rawAmount).includes(amount);
  const self = one("safeaddress");
  // A name counts only where nothing better does, since one token can go by several.
  let token = one(NAMES.token) === undefined ? all("tokenname") : all(NAMES.token);
  // In a Safe's export, this is the contract that the Safe called.
  if (self !== undefined) token = token.filter((column) => names[column] !== "contractaddress");
  // As in Moralis's. With no column for the recipient, it would be the recipient's.
  const isSymbolOnly = names[token[0] ?? -1] === "tokensymbol";
  if (isSymbolOnly && one(NAMES.to) !== undefined) token.push(...all("address"));

  const required = (option: string, name: string): number[] => {
    const columns = chosen(name);
    if (columns.length > 0) return columns;
    throw new ZeremInputError(`${place}: ${option} names ${show(name)}, and there is no such column`);
  };
  const { tokenColumn, ignoreColumn = [] } = options;
  if (tokenColumn !== undefined) token = tokenColumn === "none" ? [] : required("--token-column", tokenColumn);
  // In a table of a protocol's events, the contract's address is the protocol's.
  const doubtful =
    tokenColumn === undefined ? one(names.includes("tokensymbol") ? "address" : "contractaddress") : undefined;

  const where = new Map<number, Set<string>>();
  const [option, filters = []] =
    options.kind === "deposits" ? ["--deposit-where", options.depositWhere] : ["--where", options.where];
  for (const filter of filters) {
    const [, name, value = ""] = /^([^=]+)=(.*)$/s.exec(filter) ?? [];
    if (name === undefined) throw new ZeremInputError(`${option} takes column=value; got ${show(filter)}`);
    const [column = 0] = required(option, name.trim());
    where.set(column, (where.get(column) ?? new Set<string>()).add(fold(value.trim())));
  }
  // What --where says of a column replaces what its name would.
  const open = [...names.keys()].filter((column) => !where.has(column));
  const explained = new Set([
    time,
    amount,
    ...token,
    ...all(
      [
        NAMES.time,
        NAMES.clock,
        NAMES.token,
        NAMES.decimals,
        NAMES.from,
        NAMES.to,
        NAMES.exploit,
        NAMES.block,
        NAMES.place,
      ].join(" "),
    ),
    ...ignoreColumn.flatMap(chosen),
  ]);

  return {
    delimiter,
    headerLine,
    header,
    names,
    time,
    clock: all(NAMES.date).includes(time) ? one(NAMES.clock) : undefined,
    amount,
    raw,
    maybeRaw: !raw && options.raw === undefined && one(NAMES.hintsRaw) !== undefined,
    rawSource: undefined,
    dotMark: delimiter === "," && names.includes("blockno"),
    token,
    decimals: one(NAMES.decimals),
    doubtful,
    where,
    unexplained: open.filter((column) => !explained.has(column) && options.columns?.[column] !== ""),
    self,
    from: one(NAMES.from),
    to: one(NAMES.to),
    direction: open.filter((column) => DIRECTION.test(names[column] ?? "")),
    outcome: open.filter((column) => OUTCOME.test(names[column] ?? "")),
    exploit: one(NAMES.exploit),
    order: [one(NAMES.block), one(NAMES.place)].filter((column) => column !== undefined),
  };
}
