import { show, ZeremInputError } from "../base/errors.ts";
import { displayAmount } from "../base/units.ts";
import { parseToken } from "../client/address.ts";
import { AmountReader, splitAmount, type DecimalMark } from "./history/amounts.ts";
import { atLine, Convention } from "./history/convention.ts";
import { DELIMITERS, normalise } from "./history/layout.ts";
import { checkShape, clean, parseRows, type Row } from "./history/rows.ts";
import { withText } from "./history/text.ts";
import { MAX_TOKENS, plainName, readDecimals, type ListedToken } from "./history/tokens.ts";
import { CellError } from "./history/types.ts";
import { BLANK } from "./history/words.ts";

/** Prices and values are whole numbers of 10^-30 of the prices' currency. */
export const VALUE_DECIMALS = 30;
const MAX_BYTES = 8 * 1024 * 1024;

const COLUMNS = [
  ["token", /^(token|(token|contract)?address)$/],
  ["symbol", /^(token)?symbol$|^ticker$/],
  ["decimals", /^(token)?decimals$/],
  ["price", /^(usd)?price/],
] as const;

export interface Price {
  /** Its address, or else its symbol. */
  readonly token: string;
  readonly symbol: string | undefined;
  readonly decimals: number | undefined;
  /** Of one whole token. Undefined if the cell is blank. */
  price: bigint | undefined;
}

export function valueOf(amount: bigint, decimals: number, price: bigint): bigint {
  return (amount * price) / 10n ** BigInt(decimals);
}

/** To the nearest hundredth. */
export function displayValue(value: bigint): string {
  const hundredth = 10n ** BigInt(VALUE_DECIMALS - 2);
  const hundredths = (value + hundredth / 2n) / hundredth;
  return `${displayAmount(hundredths / 100n, 0)}.${String(hundredths % 100n).padStart(2, "0")}`;
}

/** A prices file for these tokens, in which the prices are still to be filled in. */
export function blankPrices(tokens: readonly ListedToken[]): string {
  const rows = tokens.slice(0, MAX_TOKENS).map(({ token, symbol = "", decimals, assumed }) => {
    return `${plainName(token)},${plainName(symbol)},${assumed ? "" : (decimals ?? "")},\n`;
  });
  return `token,symbol,decimals,price\n${rows.join("")}`;
}

/** Reads a table with a `price` for each `token` or `symbol`, and optionally `decimals`. */
export function readPrices(path: string, decimalMark?: DecimalMark): Promise<Price[]> {
  return withText(path, (text) => {
    if (text.bytes > MAX_BYTES) throw new ZeremInputError("it is larger than the limit of 8 MiB");
    for (const delimiter of DELIMITERS) {
      const prices = readTable(parseRows(text.pieces(), delimiter), delimiter, decimalMark);
      if (prices) return prices;
    }
    throw new ZeremInputError('found no header with a "token" and a "price" column');
  });
}

/** Undefined if no row is the header. */
function readTable(rows: Iterable<Row>, delimiter: string, mark: DecimalMark | undefined): Price[] | undefined {
  const marks = new Convention<DecimalMark>("--decimal-mark", mark);
  const { read } = new AmountReader(VALUE_DECIMALS, false);
  const prices = new Map<string, Price>();
  /** The first price that is written with each currency. */
  const currencies = new Map<string, string>();
  let names: string[] | undefined;

  for (const row of rows) {
    const { cells, line } = row;
    if (!names) {
      const header = cells.map((cell) => COLUMNS.find(([, names]) => names.test(normalise(cell)))?.[0] ?? "");
      if (header.includes("price") && (header.includes("token") || header.includes("symbol"))) names = header;
      continue;
    }
    if (cells[0]?.startsWith("#")) continue;

    const columns = names;
    atLine(line, () => {
      checkShape(row, columns.length, delimiter);
      const cell = (name: string): string => clean(cells[columns.indexOf(name)]);
      const entry = readToken(cell("token"), cell("symbol"), cell("decimals"));
      const key = entry.token.toLowerCase();
      const isBlank = BLANK.test(cell("price"));
      const earlier = prices.get(key)?.price;
      if (earlier !== undefined && isBlank) return;
      if (earlier !== undefined) throw new CellError(`${show(entry.token)} has a price already`);
      if (prices.set(key, entry).size > MAX_TOKENS)
        throw new CellError(`there are more than the limit of ${MAX_TOKENS} tokens`);
      if (isBlank) return;

      const { negative, digits, unit } = splitAmount(cell("price"), true);
      if (negative || !/^[\d.,]/.test(digits)) throw new CellError(`${show(cell("price"))} is not a price`);
      const currency = /\p{Sc}/u.exec(cell("price"))?.[0] ?? unit?.toUpperCase().replace(/^USD$/, "$");
      if (currency && !currencies.has(currency)) currencies.set(currency, show(cell("price")));
      const [first, other] = currencies.values();
      if (other) throw new CellError(`${other} is not in the currency of ${first}; write all prices in one`);
      entry.price = 0n; // Until the decimal mark is known.
      marks.add({ text: digits, line, read, store: (price) => (entry.price = price) });
    });
  }
  const assume = (text: string): DecimalMark | undefined =>
    delimiter === ";" || text.includes(",") ? undefined : "dot";
  marks.finish(assume, "pass --decimal-mark dot if 1,234 is over a thousand, or --decimal-mark comma if 1.234 is");
  return names && [...prices.values()];
}

function readToken(name: string, symbol: string, decimals: string): Price {
  const entry = {
    token: name || symbol,
    symbol: symbol || undefined,
    decimals: readDecimals(decimals),
    price: undefined,
  };
  if (entry.token === "") throw new CellError("the row names no token");
  if (!/^native$|0x\w{20,50}\b/i.test(entry.token)) return entry;
  try {
    return { ...entry, token: parseToken(entry.token) };
  } catch (error) {
    throw new CellError((error as Error).message);
  }
}
