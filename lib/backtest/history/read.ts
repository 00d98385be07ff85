import { ZeremInputError } from "../../base/errors.ts";
import { toUint } from "../../base/integers.ts";
import { Collector, type Collected } from "./collector.ts";
import { isJson, readJson } from "./json.ts";
import { findLayout } from "./layout.ts";
import { parseRows } from "./rows.ts";
import { withText } from "./text.ts";
import { nameSome, TokenDirectory, type ListedToken } from "./tokens.ts";
import type { FileOptions, History, HistoryOptions, KnownToken, TokenTransfer } from "./types.ts";

export interface TokenHistory extends History<TokenTransfer> {
  readonly tokens: readonly KnownToken[];
  /** The tokens that a file of withdrawals has only inflows of. */
  readonly deposited: readonly ListedToken[];
}

/**
 * Reads withdrawals or deposits from a CSV or JSON file, given by its path or as its bytes. No row is dropped without a
 * note, and where the file is ambiguous the error names the line and the option that settles it.
 */
export async function readHistory(source: string | Uint8Array, options: HistoryOptions): Promise<History> {
  toUint("decimals", options.decimals, 255n);
  const { transfers, token, notes } = await readOneToken(source, options);
  return { transfers, token, notes };
}

/** As `readHistory`, and the decimals may be left to a column of the file. */
export async function readOneToken(
  source: string | Uint8Array,
  options: Partial<HistoryOptions>,
): Promise<History & { readonly decimals: number }> {
  const { tokens, ...history } = await read(source, options);
  return { ...history, decimals: (tokens[0] as KnownToken).decimals };
}

/** As `readHistory`, for a file of several tokens, whose rows keep their order across tokens. */
export async function readTokenHistory(
  source: string | Uint8Array,
  listed: readonly ListedToken[],
  options: FileOptions = {},
): Promise<TokenHistory> {
  const directory = new TokenDirectory(listed);
  const { transfers, inflows, ...history } = await read(source, options, directory);
  const withdrawn = new Set(history.tokens.map(({ token }) => token));
  const all = new Map(inflows.map((naming) => directory.describe(naming)).map((each) => [each.token, each]));
  const deposited = [...all.values()].filter(({ token }) => !withdrawn.has(token));

  const isListed = new Set(listed.map(({ token }) => token));
  const unused = options.kind === "deposits" ? history.tokens.filter(({ token }) => !isListed.has(token)) : [];
  const notes = [...history.notes];
  if (unused.length > 0)
    notes.push(`did not use those of tokens with no policy and no withdrawal: ${nameSome(unused)}`);
  return { ...history, notes, deposited, transfers: transfers as readonly TokenTransfer[] };
}

function read(source: string | Uint8Array, options: FileOptions, directory?: TokenDirectory): Promise<Collected> {
  return withText(source, (text) => {
    if (!isJson(text.head)) {
      const layout = findLayout(text.head, options);
      return new Collector(layout, directory).collect((onProgress) =>
        parseRows(text.pieces(onProgress), layout.delimiter),
      );
    }
    const { layout, rows, hasLines } = readJson(text, options);
    try {
      return new Collector(layout, directory).collect(rows);
    } catch (error) {
      if (hasLines || !(error instanceof ZeremInputError)) throw error;
      throw new ZeremInputError(error.message.replace(/\bline (?=\d)/g, "record "), { cause: error });
    }
  });
}
