import { isUtf8 } from "node:buffer";
import { closeSync, createReadStream, openSync, readSync } from "node:fs";
import { stat } from "node:fs/promises";
import { StringDecoder } from "node:string_decoder";
import { messageOf, printable, ZeremInputError } from "../../base/errors.ts";

/** A file that can be read more than once. */
export interface Text {
  readonly bytes: number;
  /** Its beginning. */
  readonly head: string;
  pieces(onProgress?: (share: number) => void): Iterable<string>;
}

const MAX_BYTES = 512 * 1024 * 1024;
const MAX_LINES = 3_000_000;
/** V8 is much slower to make strings of 128 KiB and more. */
const CHUNK_BYTES = 120 * 1024;

// The first bytes, as Latin-1, of what people mistake for a CSV file.
const NOT_TEXT: [RegExp, string][] = [
  [/^(PK..[^,;\t\w]|\xd0\xcf.\xe0)/s, "a spreadsheet or a zip archive; save it as CSV"],
  [/^.\x8b/s, "compressed; unpack it first"],
  [/^PAR1/, "Parquet; export it as CSV"],
];

/** Runs `read` on a file, given by its path or as its bytes, and adds the path to a refusal. */
export async function withText<T>(source: string | Uint8Array, read: (text: Text) => T): Promise<T> {
  try {
    return read(await openText(source));
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (typeof source !== "string" || !(error instanceof ZeremInputError || syscall)) throw error;
    const reason = code === "ENOENT" ? "there is no such file" : messageOf(error);
    throw new ZeremInputError(`${printable(source)}: ${reason}`, { cause: error });
  }
}

/** Refuses a file that is too large before any of it is parsed. */
async function openText(source: string | Uint8Array): Promise<Text> {
  const chunks = await chunksOf(source);
  let [bytes, lines] = [0, 0];
  for (const chunk of chunks()) {
    if (bytes === 0) checkIsText(chunk);
    checkSize((bytes += chunk.length));
    if ((lines += Math.max(count(chunk, 0x0a), count(chunk, 0x0d))) > MAX_LINES) {
      throw new ZeremInputError(`it has more than the limit of ${MAX_LINES} lines; export a shorter period`);
    }
  }
  const [head = ""] = decodeText(chunks());
  return { bytes, head, pieces: (onProgress) => decodeText(chunks(), (done) => onProgress?.(done / bytes)) };
}

/** A file on a disk is never held in memory. A pipe has to be. */
async function chunksOf(source: string | Uint8Array): Promise<() => Iterable<Buffer>> {
  if (typeof source !== "string") return () => split(source);
  const stats = await stat(source);
  checkSize(stats.size);
  if (stats.isFile()) return () => readChunks(source);

  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of createReadStream(source) as AsyncIterable<Buffer>) {
    checkSize((bytes += chunk.length));
    chunks.push(chunk);
  }
  return chunksOf(Buffer.concat(chunks));
}

function checkSize(bytes: number): void {
  if (bytes <= MAX_BYTES) return;
  throw new ZeremInputError(`it is larger than the limit of ${MAX_BYTES / 2 ** 20} MiB; export a shorter period`);
}

/** Refuses a file that is not text, with a word on what it is instead. */
function checkIsText(head: Buffer): void {
  const start = head.toString("latin1", 0, 64);
  const [, kind] = NOT_TEXT.find(([pattern]) => pattern.test(start)) ?? [];
  if (kind) throw new ZeremInputError(`it is ${kind}`);
  if (start.includes("\0\0\0")) throw new ZeremInputError("it is binary or UTF-32; save it as CSV in UTF-8");
}

/** Every kind of line end becomes "\n". `onDone` is told how many bytes are done. */
export function* decodeText(chunks: Iterable<Buffer>, onDone?: (bytes: number) => void): Generator<string> {
  let decode: ((chunk: Buffer) => string) | undefined;
  let [afterReturn, bytes] = [false, 0];
  for (const chunk of chunks) {
    decode ??= decoderFor(chunk);
    const text: string = decode(chunk).replace(afterReturn ? /^\n/ : /^\uFEFF+/, "");
    afterReturn = text.endsWith("\r");
    yield text.includes("\r") ? text.replace(/\r\n?/g, "\n") : text;
    onDone?.((bytes += chunk.length));
  }
}

function decoderFor(head: Buffer): (chunk: Buffer) => string {
  const start = head.toString("latin1", 0, 64);

  let encoding = "utf-8";
  if (/^(\xff\xfe|.\0.\0)/s.test(start)) encoding = "utf-16le";
  else if (/^(\xfe\xff|\0.\0.)/s.test(start)) encoding = "utf-16be";
  // Digits are the same in every legacy code page, so a wrong choice among those can only garble names.
  else if (!isUtf8(head.subarray(0, head.lastIndexOf(0x0a) + 1))) encoding = "windows-1252";

  if (encoding === "utf-8") {
    // Several times faster than TextDecoder, which also makes strings of twice the size.
    const decoder = new StringDecoder();
    return (chunk) => decoder.write(chunk);
  }
  const decoder = new TextDecoder(encoding);
  return (chunk) => decoder.decode(chunk, { stream: true });
}

/** Each chunk overwrites the one before. */
function* readChunks(path: string): Generator<Buffer> {
  const [file, buffer] = [openSync(path, "r"), Buffer.alloc(CHUNK_BYTES)];
  try {
    for (let size, at = 0; (size = readSync(file, buffer, 0, CHUNK_BYTES, at)) > 0; at += size) {
      yield buffer.subarray(0, size);
    }
  } finally {
    closeSync(file);
  }
}

function* split(bytes: Uint8Array): Generator<Buffer> {
  const whole = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let start = 0; start < whole.length; start += CHUNK_BYTES) yield whole.subarray(start, start + CHUNK_BYTES);
}

function count(chunk: Buffer, byte: number): number {
  let found = 0;
  for (let at = chunk.indexOf(byte); at !== -1; at = chunk.indexOf(byte, at + 1)) found++;
  return found;
}
