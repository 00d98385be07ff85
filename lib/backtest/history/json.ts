// Reads JSON as a table: each record is a row, and each of its fields a column.
import { show, ZeremInputError } from "../../base/errors.ts";
import { AMOUNTS, isNamed, layoutOfJson, type Layout } from "./layout.ts";
import { flag, MAX_ROW_LENGTH, type Row, type Rows } from "./rows.ts";
import type { Text } from "./text.ts";
import type { FileOptions } from "./types.ts";
import { FAILURE } from "./words.ts";

export interface JsonTable {
  readonly layout: Layout;
  readonly rows: Rows;
  /** Whether each record has a line of its own. If not, a row's `line` is the record's number. */
  readonly hasLines: boolean;
}

type Fields = Map<string, string>;
/** The fields that some records have, and whether each ever holds a number other than zero. */
type Survey = Map<string, boolean>;

/** A document is parsed whole. JSON Lines have the limits of any other file. */
const MAX_DOCUMENT_BYTES = 128 * 1024 * 1024;
const MAX_COLUMNS = 500;
const MAX_DEPTH = 32;
/** Lists of transfers are looked for only this deep. */
const MAX_LIST_DEPTH = 4;

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d[\d.eE+-]*/gs;
const LISTS_OF = { withdrawals: /withdraw|redeem|outflow/i, deposits: /deposit|inflow/i };
const OTHER_KIND = { withdrawals: "deposits", deposits: "withdrawals" } as const;

export function isJson(head: string): boolean {
  return /^\s*(\[\s*[{\]]|\{\s*")/.test(head);
}

export function readJson(text: Text, options: FileOptions): JsonTable {
  const hasLines = isJsonLines(text.head);
  const document = hasLines ? [] : recordsOfDocument(text, options);
  const records = (onProgress?: FileOptions["onProgress"]): Iterable<[number, unknown]> =>
    hasLines ? recordsOfLines(text.pieces(onProgress), options) : document.map((record, index) => [index + 1, record]);

  // Every record is looked at first, since a field such as the token may be missing from the early ones.
  const outer: Survey = new Map();
  const inner = new Map<string, Survey>();
  for (const [line, record] of records()) {
    if (!isRecord(record)) throw new ZeremInputError(`${hasLines ? "line" : "record"} ${line} is not an object`);
    survey(outer, record);
    for (const [name, list] of listsIn(record)) {
      const fields = inner.get(name) ?? new Map<string, boolean>();
      for (const item of list.filter(isRecord)) survey(fields, item);
      if (inner.size < MAX_COLUMNS) inner.set(name, fields);
    }
  }

  const list = chooseList(outer, inner, options);
  const own = [...(inner.get(list ?? "")?.keys() ?? [])];
  // A transfer has its transaction's status, but not its amount or its parties. It has its time, if it has none itself.
  const hasTime = own.some((name) => isNamed(name, "time"));
  const isInherited = (name: string): boolean =>
    list === undefined ||
    !(name === list || isNamed(name, ...AMOUNTS, "from", "to") || (hasTime && isNamed(name, "time")));
  const inherited = new Set([...outer.keys()].filter(isInherited));
  const header = [...new Set([...own, ...inherited])];

  function* rows(onProgress?: FileOptions["onProgress"]): Generator<Row> {
    for (const [line, record] of records(onProgress)) {
      const shared = flatten(record as object);
      const items = list === undefined ? [{}] : (listsIn(record as object).get(list) ?? []).filter(isRecord);
      for (const fields of items.map((item) => flatten(item))) {
        const cell = (name: string): string => fields.get(name) ?? (inherited.has(name) ? shared.get(name) : "") ?? "";
        yield { line, cells: header.map(cell), broken: false };
      }
    }
  }
  // A path to the amount begins with the name of its list, which the header leaves out.
  const path = options.amountColumn;
  const inList = path?.slice(path.indexOf(".") + 1) ?? "";
  const amountColumn = !header.includes(path ?? "") && header.includes(inList) ? inList : path;
  return { layout: layoutOfJson(header, rows(), { ...options, amountColumn }), rows, hasLines };
}

function survey(fields: Survey, record: object): Survey {
  for (const [name, value] of flatten(record)) if (!fields.get(name)) fields.set(name, /[1-9]/.test(value));
  if (fields.size > MAX_COLUMNS) throw new ZeremInputError(`it has more than the limit of ${MAX_COLUMNS} fields`);
  return fields;
}

function amountIn(fields: Survey): string | undefined {
  return [...fields].find(([name, isUsed]) => isUsed && isNamed(name, ...AMOUNTS))?.[0];
}

/** The list within each record that holds the transfers. Undefined if the records are the transfers themselves. */
function chooseList(outer: Survey, inner: Map<string, Survey>, options: FileOptions): string | undefined {
  const { amountColumn, kind = "withdrawals" } = options;
  const lists = [...inner].filter(([name]) => !LISTS_OF[OTHER_KIND[kind]].test(name) && !/fee|gas|nft/i.test(name));
  if (amountColumn !== undefined) {
    if (outer.has(amountColumn)) return undefined;
    const byPath = [...inner.keys()].find((name) => amountColumn.startsWith(`${name}.`));
    return byPath ?? lists.find(([, fields]) => fields.has(amountColumn))?.[0];
  }

  const ofRecord = amountIn(outer);
  const candidates = lists.filter(([name, fields]) => /transfer/i.test(name) || (!ofRecord && amountIn(fields)));
  const withAmounts = candidates.filter(([, fields]) => amountIn(fields));
  const paths = withAmounts.map(([name, fields]) => `${name}.${amountIn(fields)}`);
  if (ofRecord) paths.push(ofRecord);
  if (paths.length < 2) return ofRecord ? undefined : (withAmounts[0] ?? candidates[0])?.[0];
  const choices = paths.slice(0, 8).map((path) => flag("--amount-column", path));
  throw new ZeremInputError(`its records have amounts in several places; choose with ${choices.join(" or ")}`);
}

/** Whether the first line is one whole record, and not a document that has a list of them. */
function isJsonLines(head: string): boolean {
  const [first = "", ...rest] = head.trim().split("\n", 2);
  const record = tryParse(first);
  return isRecord(record) && (rest.length > 0 || (listsIn(record).size === 0 && complaintOf(record) === undefined));
}

function* recordsOfLines(pieces: Iterable<string>, options: FileOptions): Generator<[number, unknown]> {
  let line = 0;
  let rest = "";
  function* take(texts: readonly string[]): Generator<[number, unknown]> {
    for (const text of texts) {
      line++;
      if (text.trim() === "") continue;
      const record = tryParse(text);
      if (record === undefined) throw new ZeremInputError(`line ${line}: it is not valid JSON`);
      // Saved pages of an API, one on each line.
      for (const each of isPage(record) ? recordsOfReply(record, options) : [record]) yield [line, each];
    }
  }

  for (const piece of pieces) {
    const texts = (rest + piece).split("\n");
    rest = texts.pop() ?? "";
    yield* take(texts);
    if (rest.length > MAX_ROW_LENGTH)
      throw new ZeremInputError(`line ${line + 1} is over ${MAX_ROW_LENGTH} characters long`);
  }
  yield* take([rest]);
}

function recordsOfDocument(text: Text, options: FileOptions): unknown[] {
  if (text.bytes > MAX_DOCUMENT_BYTES) {
    throw new ZeremInputError("it is one JSON document of more than the limit of 128 MiB; export JSON Lines or CSV");
  }
  const document = tryParse([...text.pieces()].join(""));
  if (document === undefined) throw new ZeremInputError("it is not valid JSON; it may have been cut short");
  return Array.isArray(document) ? document : recordsOfReply(document as object, options);
}

function recordsOfReply(reply: object, { kind = "withdrawals", amountColumn }: FileOptions): unknown[] {
  const complaint = complaintOf(reply);
  if (complaint !== undefined) throw new ZeremInputError(`it is an error from a server: ${show(complaint)}`);
  const lists = [...listsIn(reply)];
  if (lists.length === 0) throw new ZeremInputError("it has no list of records");

  const other = LISTS_OF[OTHER_KIND[kind]];
  const candidates = lists.filter(([name]) => (lists.length > 1 ? LISTS_OF[kind].test(name) : !other.test(name)));
  // The deposits share the flags of the withdrawals, so a flag cannot name their list.
  const named = lists.filter(([name]) => kind === "withdrawals" && amountColumn?.startsWith(`${name}.`));
  const [only, rival] = named.length > 0 ? named : candidates;
  if (only && !rival) return only[1];

  const choices = lists.slice(0, 8).map(([name, [first]]) => {
    const path = `${name}.${amountIn(survey(new Map(), first as object)) ?? "amount"}`;
    return kind === "withdrawals" ? flag("--amount-column", path) : show(name);
  });
  throw new ZeremInputError(
    `cannot tell that any one of its lists is the ${kind}: choose from ${choices.join(" or ")}`,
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

function isPage(record: unknown): record is object {
  if (!isRecord(record) || (listsIn(record).size !== 1 && complaintOf(record) === undefined)) return false;
  return !Object.keys(record).some((name) => isNamed(name, ...AMOUNTS, "time"));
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
    else if (isRecord(value) && depth < MAX_LIST_DEPTH) listsIn(value, depth + 1, lists);
  }
  return lists;
}

/** A nested field is named by its path, as in "token.symbol". Of an error, only that there is one is kept. */
function flatten(record: object, prefix: string = "", depth: number = 0, fields: Fields = new Map()): Fields {
  if (depth > MAX_DEPTH) throw new ZeremInputError(`a record has more than the limit of ${MAX_DEPTH} levels`);
  for (const [name, value] of Object.entries(record) as [string, unknown][]) {
    const path = prefix + name;
    if (isText(value)) fields.set(path, String(value));
    else if (/err(ors?)?$/i.test(name) && Object.keys(value ?? {}).length > 0) fields.set(path, "error");
    else if (isRecord(value)) flatten(value, `${path}.`, depth + 1, fields);
    else if (!Array.isArray(value) || value.length === 0) continue;
    else if (value.some(saysFailure)) fields.set(path, "error");
    else if (value.every(isText)) fields.set(`${path}.list`, value.join(", "));
    else if (isDetail(name, value)) flatten(value[0], `${path}.`, depth + 1, fields);
  }
  return fields;
}

function isText(value: unknown): value is string | boolean {
  return typeof value === "string" || typeof value === "boolean";
}

/** Whether a list has one record, which describes the row and is not a transfer of its own. */
function isDetail(name: string, list: unknown[]): list is [object] {
  const [item] = list;
  if (list.length > 1 || !isRecord(item) || /transfer/i.test(name)) return false;
  return !Object.keys(item).some((field) => isNamed(field, ...AMOUNTS));
}

function saysFailure(item: unknown): boolean {
  const values: unknown[] = isRecord(item) ? Object.values(item) : [item];
  return values.some((value) => typeof value === "string" && FAILURE.test(value));
}
