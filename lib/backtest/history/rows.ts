import Papa from "papaparse";
import { ZeremInputError } from "../../base/errors.ts";

export interface Row {
  /** Where the row begins, counting from 1. */
  readonly line: number;
  readonly cells: readonly string[];
  /** Whether its quotes do not pair up. */
  readonly broken: boolean;
}

const MAX_ROW_LENGTH = 1_000_000;

/** The rows of CSV text that comes in pieces, without blank ones. */
export function* parseRows(pieces: Iterable<string>, delimiter: string): Generator<Row> {
  const parser = new Papa.Parser({ delimiter, newline: "\n" });
  let [line, rest] = [1, ""];

  function* take(text: string, more: boolean): Generator<Row> {
    const { data, errors, meta } = parser.parse(text, 0, more) as Papa.ParseResult<string[]>;
    const broken = new Set(errors.map(({ row }) => row));
    for (const [index, cells] of data.entries()) {
      if (cells.some((cell) => cell.trim() !== "")) yield { line, cells, broken: broken.has(index) };
      line++;
      for (const cell of cells) if (cell.includes("\n")) line += cell.split("\n").length - 1;
    }
    rest = text.slice(meta.cursor);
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
  return /^["'=]/.test(text) ? text.replace(/^=?"(.*)"$|^'(.*?)'?$/s, "$1$2").trim() : text;
}
