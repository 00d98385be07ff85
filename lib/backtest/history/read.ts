import { printable, ZeremInputError } from "../../base/errors.ts";
import { toUint } from "../../base/integers.ts";
import { Collector, type Collected } from "./collector.ts";
import { isJson, readJson } from "./json.ts";
import { findLayout, layoutOfJson } from "./layout.ts";
import { parseRows } from "./rows.ts";
import { checkIsText, decodeText, loadBytes } from "./text.ts";
import { OneToken, TokenDirectory, type ListedToken, type TokenSource } from "./tokens.ts";
import type { FileOptions, History, HistoryOptions, KnownToken, TokenTransfer } from "./types.ts";

/** A first line that fills the first piece of a file is no header. */
const LONGEST_FIRST_LINE = 120_000;

/**
 * Reads withdrawals or deposits from a CSV or JSON file, given by its path or as its bytes. No row is dropped without a
 * note, and where the file is ambiguous the error names the line and the option that settles it.
 */
export async function readHistory(source: string | Uint8Array, options: HistoryOptions): Promise<History> {
  toUint("decimals", options.decimals, 255n);
  const { transfers, token, notes } = await readOneToken(source, options, options.decimals);
  return { transfers, token, notes };
}

/** As `readHistory`, and the decimals may be left to a column of the file. */
export async function readOneToken(
  source: string | Uint8Array,
  options: FileOptions,
  decimals: number | undefined,
): Promise<History & { readonly decimals: number }> {
  const { tokens, ...history } = await read(source, options, new OneToken(decimals));
  return { ...history, decimals: (tokens[0] as KnownToken).decimals };
}

/** As `readHistory`, for a file of several tokens, whose rows keep their order across tokens. */
export async function readTokenHistory(
  source: string | Uint8Array,
  listed: readonly ListedToken[],
  options: FileOptions = {},
): Promise<History<TokenTransfer> & { readonly tokens: readonly KnownToken[] }> {
  const history = await read(source, options, new TokenDirectory(listed));
  return { ...history, transfers: history.transfers as readonly TokenTransfer[] };
}

async function read(source: string | Uint8Array, options: FileOptions, tokens: TokenSource): Promise<Collected> {
  try {
    const chunks = await loadBytes(source);
    checkIsText(chunks[0]);
    const [head = ""] = decodeText(chunks.slice(0, 1));
    return isJson(head) ? collectJson(chunks, head, options, tokens) : collectCsv(chunks, head, options, tokens);
  } catch (error) {
    if (!(error instanceof ZeremInputError) || typeof source !== "string") throw error;
    throw new ZeremInputError(`${printable(source)}: ${error.message}`, { cause: error });
  }
}

function collectCsv(chunks: Buffer[], head: string, options: FileOptions, tokens: TokenSource): Collected {
  if (head.length > LONGEST_FIRST_LINE && !head.includes("\n")) {
    throw new ZeremInputError(`line 1 is over ${LONGEST_FIRST_LINE} characters long, so the file is not a table`);
  }
  const layout = findLayout(head, options);
  const rows = parseRows(decodeText(chunks, options.onProgress), layout.delimiter);
  return new Collector(layout, options, tokens).collect(rows);
}

function collectJson(chunks: Buffer[], head: string, options: FileOptions, tokens: TokenSource): Collected {
  const { header, rows, hasLines } = readJson(chunks, head, options);
  try {
    return new Collector(layoutOfJson(header, options), options, tokens).collect(rows);
  } catch (error) {
    if (hasLines || !(error instanceof ZeremInputError)) throw error;
    throw new ZeremInputError(error.message.replace(/\bline (?=\d)/g, "record "), { cause: error });
  }
}
