// Reads JSON as a table: each record is a row, and each of its fields a column.
import { show, ZeremInputError } from "../../base/errors.ts";
import type { Row } from "./rows.ts";
import { decodeText } from "./text.ts";
import type { FileOptions } from "./types.ts";

export interface JsonTable {
  readonly header: readonly string[];
  readonly rows: Iterable<Row>;
  /** Whether each record has a line of its own. If not, a row's `line` is the record's number. */
  readonly hasLines: boolean;
}

type Fields = Map<string, string>;

/** A document is parsed whole. JSON Lines have the limits of any other file. */
const MAX_DOCUMENT_BYTES = 128 * 1024 * 1024;
const MAX_LINE_LENGTH = 1_000_000;
const MAX_COLUMNS = 500;
const MAX_DEPTH = 4;

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d[\d.eE+-]*/gs;
const LISTS_OF = { withdrawals: /withdraw|redeem|outflow/i, deposits: /deposit|inflow/i };

export function isJson(head: string): boolean {
  return /^\s*(\[\s*[{\]]|\{\s*")/.test(head);
}

export function readJson(chunks: readonly Buffer[], head: string, options: FileOptions): JsonTable {
  const hasLines = isJsonLines(head);
  const document = hasLines ? [] : recordsOfDocument(chunks, options);
  const records = (onProgress?: FileOptions["onProgress"]): Iterable<[number, unknown]> =>
    hasLines ? recordsOfLines(chunks, onProgress) : document.map((record, index) => [index + 1, record]);

  // Every record is looked at first, since a field such as the token may be missing from the early ones.
  const names = new Set<string>();
  for (const [line, record] of records()) {
    if (!isRecord(record)) throw new ZeremInputError(`${hasLines ? "line" : "record"} ${line} is not an object`);
    for (const name of flatten(record).keys()) names.add(name);
    if (names.size > MAX_COLUMNS) throw new ZeremInputError(`it has more than the limit of ${MAX_COLUMNS} fields`);
  }
  const header = [...names];

  function* rows(): Generator<Row> {
    for (const [line, record] of records(options.onProgress)) {
      const fields = flatten(record as object);
      yield { line, cells: header.map((name) => fields.get(name) ?? ""), broken: false };
    }
  }
  return { header, rows: rows(), hasLines };
}

/** Whether the first line is one whole record, and not a document that has a list of them. */
function isJsonLines(head: string): boolean {
  const [first = "", ...rest] = head.trim().split("\n", 2);
  const record = tryParse(first);
  return isRecord(record) && (rest.length > 0 || (listsIn(record).size === 0 && complaintOf(record) === undefined));
}

function* recordsOfLines(
  chunks: readonly Buffer[],
  onProgress: FileOptions["onProgress"],
): Generator<[number, unknown]> {
  let line = 0;
  let rest = "";
  function* take(texts: readonly string[]): Generator<[number, unknown]> {
    for (const text of texts) {
      line++;
      if (text.trim() === "") continue;
      const record = tryParse(text);
      if (record === undefined) throw new ZeremInputError(`line ${line}: it is not valid JSON`);
      // Saved pages of an API, one on each line.
      const [page] = isRecord(record) && isPage(record) ? listsIn(record).values() : [];
      for (const each of page ?? [record]) yield [line, each];
    }
  }

  for (const piece of decodeText([...chunks], onProgress)) {
    const texts = (rest + piece).split("\n");
    rest = texts.pop() ?? "";
    yield* take(texts);
    if (rest.length > MAX_LINE_LENGTH)
      throw new ZeremInputError(`line ${line + 1} is over ${MAX_LINE_LENGTH} characters long`);
  }
  yield* take([rest]);
}

function recordsOfDocument(chunks: readonly Buffer[], { kind = "withdrawals" }: FileOptions): unknown[] {
  if (chunks.reduce((bytes, chunk) => bytes + chunk.length, 0) > MAX_DOCUMENT_BYTES) {
    throw new ZeremInputError("it is one JSON document of more than the limit of 128 MiB; export JSON Lines or CSV");
  }
  const document = tryParse([...decodeText([...chunks])].join(""));
  if (document === undefined) throw new ZeremInputError("it is not valid JSON; it may have been cut short");
  if (Array.isArray(document)) return document;

  const complaint = complaintOf(document as object);
  if (complaint !== undefined) throw new ZeremInputError(`it is an error from a server: ${show(complaint)}`);
  const lists = [...listsIn(document as object)];
  if (lists.length === 0) throw new ZeremInputError("it has no list of records");

  const other = LISTS_OF[kind === "deposits" ? "withdrawals" : "deposits"];
  const candidates = lists.filter(([name]) => (lists.length > 1 ? LISTS_OF[kind].test(name) : !other.test(name)));
  const [only, rival] = candidates;
  if (only && !rival) return only[1];
  throw new ZeremInputError(
    `cannot tell that any one of its lists is the ${kind}: ${lists
      .slice(0, 8)
      .map(([name]) => show(name))
      .join(", ")}`,
  );
}

/** Every number comes back as its own text, since `JSON.parse` would round a large one. Undefined if it is not JSON. */
function tryParse(text: string): unknown {
  try {
    return JSON.parse(text.replace(STRING_OR_NUMBER, (token) => (token.startsWith('"') ? token : `"${token}"`)));
  } catch {
    return undefined;
  }
}

function isRecord(value: unknown): value is object {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function isPage(record: object): boolean {
  return !("value" in record || "amount" in record) && listsIn(record).size === 1;
}

/** What an explorer, a node or a subgraph says instead of a result, or beside a part of one. */
function complaintOf(document: object): string | undefined {
  const { message, result, error, errors } = document as Record<string, unknown>;
  if (message === "NOTOK") return String(result);
  const first: unknown = Array.isArray(errors) ? errors[0] : error;
  return isRecord(first) && "message" in first ? String(first.message) : undefined;
}

/** The lists of records in an object, by name. */
function listsIn(record: object, depth: number = 0, lists: Map<string, unknown[]> = new Map()): Map<string, unknown[]> {
  for (const [name, value] of Object.entries(record)) {
    if (Array.isArray(value) && isRecord(value[0])) lists.set(name, value);
    else if (isRecord(value) && depth < MAX_DEPTH) listsIn(value, depth + 1, lists);
  }
  return lists;
}

/** A nested field is named by its path, as in "token.symbol". Lists are left out. */
function flatten(record: object, prefix: string = "", depth: number = 0, fields: Fields = new Map()): Fields {
  for (const [name, value] of Object.entries(record) as [string, unknown][]) {
    if (typeof value === "string" || typeof value === "boolean") fields.set(prefix + name, String(value));
    else if (isRecord(value) && depth < MAX_DEPTH) flatten(value, `${prefix}${name}.`, depth + 1, fields);
  }
  return fields;
}
