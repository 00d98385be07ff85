import { printable, show, ZeremInputError } from "../base/errors.ts";
import { displayAmount } from "../base/units.ts";
import { parseToken } from "../client/address.ts";
import { AmountReader, splitAmount, type DecimalMark } from "./history/amounts.ts";
import { atLine, Convention } from "./history/convention.ts";
import { DELIMITERS, normalise } from "./history/layout.ts";
import { clean, parseRows, type Row } from "./history/rows.ts";
import { checkIsText, decodeText, loadBytes } from "./history/text.ts";
import { CellError } from "./history/types.ts";

/** Prices and values are whole numbers of 10^-30 of the prices' currency. */
export const VALUE_DECIMALS = 30;
const MAX_TOKENS = 10_000;

export interface Price {
  readonly token: string;
  readonly symbol: string | undefined;
  readonly decimals: number | undefined;
  /** Of one whole token. */
  price: bigint;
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

/** Reads a table with the columns `token` and `price`, and optionally `symbol` and `decimals`. */
export async function readPrices(path: string, decimalMark?: DecimalMark): Promise<Price[]> {
  try {
    const chunks = await loadBytes(path);
    checkIsText(chunks[0]);
    const text = [...decodeText(chunks)].join("");
    for (const delimiter of DELIMITERS) {
      const prices = readTable(parseRows([text], delimiter), delimiter, decimalMark);
      if (prices) return prices;
    }
    throw new ZeremInputError('found no header with a "token" and a "price" column');
  } catch (error) {
    if (!(error instanceof ZeremInputError)) throw error;
    throw new ZeremInputError(`${printable(path)}: ${error.message}`, { cause: error });
  }
}

/** Undefined if no row is the header. */
function readTable(rows: Iterable<Row>, delimiter: string, mark: DecimalMark | undefined): Price[] | undefined {
  const marks = new Convention<DecimalMark>("--decimal-mark", mark);
  const { read } = new AmountReader(VALUE_DECIMALS, false);
  const prices = new Map<string, Price>();
  let names: string[] | undefined;

  for (const { cells, line } of rows) {
    if (line > MAX_TOKENS) throw new ZeremInputError(`it has more than the limit of ${MAX_TOKENS} lines`);
    if (!names) {
      const header = cells.map((cell) => normalise(cell).replace(/^price.*/, "price"));
      if (header.includes("token") && header.includes("price")) names = header;
      continue;
    }
    if (cells[0]?.startsWith("#")) continue;

    const columns = names;
    atLine(line, () => {
      if (cells.slice(columns.length).some((cell) => cell.trim() !== "")) {
        throw new CellError(`the row has ${cells.length} cells, not ${columns.length}`);
      }
      const cell = (name: string): string => clean(cells[columns.indexOf(name)]);
      const entry = readToken(cell("token"), cell("symbol"), cell("decimals"));
      if (prices.has(entry.token)) throw new CellError(`${entry.token} has a price already`);
      prices.set(entry.token, entry);

      const { negative, digits } = splitAmount(cell("price"), true);
      if (negative || !/^[\d.,]/.test(digits)) throw new CellError(`${show(cell("price"))} is not a price`);
      marks.add({ text: digits, line, read, store: (price) => (entry.price = price) });
    });
  }
  const assume = (text: string): DecimalMark | undefined =>
    delimiter === ";" || text.includes(",") ? undefined : "dot";
  marks.finish(assume, "pass --decimal-mark dot if 1,234 is over a thousand, or --decimal-mark comma if 1.234 is");
  return names && [...prices.values()];
}

function readToken(address: string, symbol: string, decimals: string): Price {
  const [, digits] = /^(\d{1,3})(?:[.,]0+)?$/.exec(decimals) ?? [];
  if (decimals !== "" && !(Number(digits) <= 255)) {
    throw new CellError(`decimals must be from 0 to 255; got ${show(decimals)}`);
  }
  try {
    const token = parseToken(address);
    return { token, symbol: symbol || undefined, decimals: digits ? Number(digits) : undefined, price: 0n };
  } catch (error) {
    throw new CellError((error as Error).message);
  }
}
