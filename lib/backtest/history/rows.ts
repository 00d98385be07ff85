import Papa from "papaparse";
import { printable, ZeremInputError } from "../../base/errors.ts";

export interface Row {
  /** Where the row begins, counting from 1. */
  readonly line: number;
  readonly cells: readonly string[];
  /** Whether its quotes do not pair up. */
  readonly broken: boolean;
}

const MAX_ROW_LENGTH = 1_000_000;
const LONGEST_VALUE = 200;

/** The rows of CSV text that comes in pieces, without blank ones. */
export function* parseRows(pieces: Iterable<string>, delimiter: string): Generator<Row> {
  const parser = new Papa.Parser({ delimiter, newline: "\n" });
  let [line, rest] = [1, ""];

  function take(text: string, more: boolean): Row[] {
    const { data, errors, meta } = parser.parse(text, 0, more) as Papa.ParseResult<string[]>;
    const broken = new Set(errors.map(({ row }) => row));
    const hasLongCells = text.slice(0, meta.cursor).split("\n").length !== data.length + Number(more);
    const rows: Row[] = [];
    data.forEach((cells, index) => {
      if (cells.some((cell) => cell.trim() !== "")) rows.push({ line, cells, broken: broken.has(index) });
      line += hasLongCells ? cells.join().split("\n").length : 1;
    });
    rest = text.slice(meta.cursor);
    return rows;
  }

  for (const piece of pieces) {
    yield* take(rest + piece, true);
    if (rest.length > MAX_ROW_LENGTH) {
      throw new ZeremInputError(
        `line ${line}: the row is over ${MAX_ROW_LENGTH} characters long; is a quote left open?`,
      );
    }
  }
  yield* take(rest, false);
}

/** A cell without the space around it, or the marks that keep a spreadsheet from reformatting it. */
export function clean(cell: string | undefined): string {
  const text = (cell ?? "").trim();
  const first = text[0];
  return first === '"' || first === "'" || first === "=" ? text.replace(/^=?"(.*)"$|^'(.*?)'?$/s, "$1$2").trim() : text;
}

/** A flag with a value from the file, as a shell takes it. */
export function flag(name: string, value: string): string {
  const text = printable(value.slice(0, LONGEST_VALUE));
  return `${name} ${/^[\p{L}\p{N}][\p{L}\p{N}_.=/:-]*$/u.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`}`;
}

/** What a cell has in common with the value of a flag that names it, even as `flag` prints it. */
export function fold(text: string): string {
  return printable(text.slice(0, LONGEST_VALUE)).slice(0, LONGEST_VALUE).toLowerCase().normalize();
}
