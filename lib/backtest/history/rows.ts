import Papa from "papaparse";
import { printable, show, ZeremInputError } from "../../base/errors.ts";
import { CellError } from "./types.ts";

export interface Row {
  /** Where the row begins, counting from 1. */
  readonly line: number;
  readonly cells: readonly string[];
  /** Whether its quotes do not pair up. */
  readonly broken: boolean;
}

/** Reads a file's rows from its beginning. */
export type Rows = (onProgress?: (share: number) => void) => Iterable<Row>;

export const MAX_ROW_LENGTH = 1_000_000;
/** Few rows are parsed at a time, so that the garbage collector never has to move them. */
const STEP = 8_000;
const LONGEST_VALUE = 200;

/** The rows of CSV text that comes in pieces, without blank ones. */
export function* parseRows(pieces: Iterable<string>, delimiter: string): Generator<Row> {
  const parser = new Papa.Parser({ delimiter, newline: "\n" });
  let [line, rest] = [1, ""];

  function take(text: string, more: boolean): Row[] {
    const end = more ? text.lastIndexOf("\n") : text.length;
    const lines = text.slice(0, Math.max(end, 0)).split("\n");
    const usual = end === -1 ? undefined : splitUsual(lines, delimiter);
    const { data, errors, meta } = usual
      ? { data: usual, errors: [], meta: { cursor: end + 1 } }
      : (parser.parse(text, 0, more) as Papa.ParseResult<string[]>);

    const broken = new Set(errors.map(({ row }) => row));
    const rows: Row[] = [];
    data.forEach((cells, index) => {
      if (cells.some((cell) => cell.trim() !== "")) rows.push({ line, cells, broken: broken.has(index) });
      line += data.length === lines.length ? 1 : cells.join().split("\n").length;
    });
    rest = text.slice(meta.cursor);
    return rows;
  }

  for (const piece of pieces) {
    // A step grows with an unfinished row, which is parsed anew each time.
    for (let start = 0; start < piece.length;) {
      yield* take(rest + piece.slice(start, (start += STEP + rest.length)), true);
    }
    if (rest.length > MAX_ROW_LENGTH) {
      throw new ZeremInputError(
        `line ${line}: the row is over ${MAX_ROW_LENGTH} characters long; is a quote left open?`,
      );
    }
  }
  yield* take(rest, false);
}

/** A shortcut for lines in which no cell is quoted, or every cell. Undefined if any line is otherwise. */
function splitUsual(lines: readonly string[], delimiter: string): string[][] | undefined {
  const rows: string[][] = [];
  for (const line of lines) {
    const isQuoted = line.includes('"');
    const cells: string[] = [];
    for (let start = 0, end = 0; end < line.length; start = end + 1) {
      if (isQuoted) {
        end = line.indexOf('"', start + 1) + 1;
        if (line[start] !== '"' || end === 0 || (end < line.length && line[end] !== delimiter)) return undefined;
        cells.push(line.slice(start + 1, end - 1));
      } else {
        end = line.indexOf(delimiter, start);
        if (end === -1) end = line.length;
        cells.push(line.slice(start, end));
      }
    }
    rows.push(cells);
  }
  return rows;
}

/** Refuses a row that has more cells than the header, or ends before the `last` column that is needed. */
export function checkShape({ cells, broken }: Row, expected: number, delimiter: string, last: number = 0): void {
  if (broken) throw new CellError("a quote is left open or stands in the middle of a cell");

  const tooMany = cells.length > expected && cells.slice(expected).some((cell) => cell.trim() !== "");
  if (!tooMany && cells.length > last) return;
  const hint = tooMany ? `; put quotes around any value that has ${show(delimiter)} in it` : "";
  throw new CellError(`the row has ${cells.length} cells, not ${expected}${hint}`);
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
  return `${name} ${/^[\p{L}\p{N}_][\p{L}\p{N}_.=/:-]*$/u.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`}`;
}

/** What a cell has in common with the value of a flag that names it, even as `flag` prints it. */
export function fold(text: string): string {
  return printable(text.slice(0, LONGEST_VALUE)).slice(0, LONGEST_VALUE).toLowerCase().normalize();
}
