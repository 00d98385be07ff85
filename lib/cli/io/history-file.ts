import { existsSync } from "node:fs";
import { open, readFile, rename, rm, writeFile, type FileHandle } from "node:fs/promises";
import { dirname, join } from "node:path";
import { messageOf, printable, ZeremInputError } from "../../base/errors.ts";
import type { TokenInfo } from "../../client/reading/token.ts";
import type { ChainTransfer } from "../../client/reading/transfers.ts";
import type { Header } from "../../rpc/chain.ts";
import { writeBlankPrices } from "./prices-file.ts";

const HEADER = "timestamp,direction,token,symbol,decimals,amount_raw,from,to,block_number,log_index,transaction_hash\n";

/** How far an export has come. It is needed only until the export ends. */
export interface Progress {
  /** What was asked for, which a later run must ask for too. */
  readonly request: string;
  /** The last block that is written whole. */
  readonly through: { readonly number: number; readonly hash: string } | undefined;
  readonly bytes: number;
  readonly outflows: number;
  readonly inflows: number;
}

/** An export that takes its name only once it is whole, so that a part is never taken for the history. */
export class HistoryFile {
  readonly #path: string;
  readonly #file: FileHandle;
  progress: Progress;

  private constructor(path: string, file: FileHandle, progress: Progress) {
    this.#path = path;
    this.#file = file;
    this.progress = progress;
  }

  /** Starts an export, or takes up one that was interrupted. */
  static async open(path: string, request: string): Promise<HistoryFile> {
    if (existsSync(path))
      throw new ZeremInputError(`${printable(path)} exists already; remove it, or choose another name`);
    const saved = await readProgress(path, request);
    const file = await open(`${path}.partial`, "a").catch((error: unknown) => {
      throw new ZeremInputError(`cannot write ${printable(path)}: ${messageOf(error)}`);
    });

    const isUsable = saved !== undefined && (await file.stat()).size >= saved.bytes;
    const progress = isUsable ? saved : { request, through: undefined, bytes: 0, outflows: 0, inflows: 0 };
    // Rows past the saved progress are from a page that was not finished.
    await file.truncate(progress.bytes);
    return new HistoryFile(path, file, progress);
  }

  async append(
    transfers: readonly ChainTransfer[],
    tokens: ReadonlyMap<string, TokenInfo>,
    last: Header,
  ): Promise<void> {
    const { request, bytes, outflows, inflows } = this.progress;
    const text = (bytes === 0 ? HEADER : "") + transfers.map((each) => toLine(each, tokens.get(each.token))).join("");
    await this.#file.appendFile(text);
    if (text !== "") await this.#file.sync();

    const out = transfers.filter(({ direction }) => direction === "out").length;
    this.progress = {
      request,
      through: { number: last.blockTag, hash: last.hash },
      bytes: bytes + text.length,
      outflows: outflows + out,
      inflows: inflows + transfers.length - out,
    };
    await writeFile(`${this.#path}.progress.tmp`, JSON.stringify(this.progress));
    await rename(`${this.#path}.progress.tmp`, `${this.#path}.progress`);
  }

  async close(): Promise<void> {
    await this.#file.close();
  }

  /** Call it after `close`. It also starts a prices.csv beside the export, if there is none. Returns notes on that. */
  async finish(): Promise<string[]> {
    await rename(`${this.#path}.partial`, this.#path);
    await rm(`${this.#path}.progress`, { force: true });

    const prices = join(dirname(this.#path), "prices.csv");
    if (existsSync(prices) || this.progress.outflows === 0) return [];
    // The export is whole by now, so a failure here is only a note.
    return [await writeBlankPrices(prices, this.#path).catch((error) => `wrote no prices: ${messageOf(error)}`)];
  }
}

async function readProgress(path: string, request: string): Promise<Progress | undefined> {
  const saved = await readFile(`${path}.progress`, "utf8")
    .then((text) => JSON.parse(text) as Progress | null)
    .catch(() => undefined);
  if (!saved || !Number.isSafeInteger(saved.bytes)) return undefined;
  if (saved.request === request) return saved;
  throw new ZeremInputError(
    `${printable(path)}.progress is from an export with other flags or of another chain; remove it to start again`,
  );
}

/** Plain ASCII, so its length is its size in bytes. */
function toLine(transfer: ChainTransfer, info: TokenInfo | undefined): string {
  const { time, direction, token, amount, from, to, blockNumber, logIndex, transactionHash } = transfer;
  const cells = [time, direction, token, toCell(info?.symbol ?? ""), info?.decimals ?? "", amount, from, to];
  return `${[...cells, blockNumber, logIndex, transactionHash].join(",")}\n`;
}

/** Anyone can name a token. No character is kept that could end a cell, or begin a formula in a spreadsheet. */
function toCell(symbol: string): string {
  return symbol.replace(/^[^A-Za-z0-9]|[^A-Za-z0-9.+-]/gu, "_");
}
