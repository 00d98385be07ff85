import { isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { messageOf, ZeremInputError } from "../../base/errors.ts";

export const MAX_BYTES = 512 * 1024 * 1024;
const MAX_LINES = 3_000_000;

const CHUNK_BYTES = 256 * 1024;

// The first bytes, as Latin-1, of what people mistake for a CSV file.
const NOT_TEXT: [RegExp, string][] = [
  [/^(PK..[^,;\t\w]|\xd0\xcf.\xe0)/s, "a spreadsheet or a zip archive; save it as CSV"],
  [/^.\x8b/s, "compressed; unpack it first"],
  [/^PAR1/, "Parquet; export it as CSV"],
];

/** A file's bytes, in pieces. Refuses one that is too large before parsing any of it. Reads pipes too. */
export async function loadBytes(source: string | Uint8Array): Promise<Buffer[]> {
  const tooLarge = new ZeremInputError(
    `it is larger than the limit of ${MAX_BYTES / 2 ** 20} MiB; export a shorter period`,
  );
  const chunks: Buffer[] = [];
  let [bytes, lines] = [0, 0];
  try {
    if ((typeof source === "string" ? (await stat(source)).size : source.length) > MAX_BYTES) throw tooLarge;
    const pieces =
      typeof source === "string" ? createReadStream(source, { highWaterMark: CHUNK_BYTES }) : split(source);
    for await (const chunk of pieces as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      if ((bytes += chunk.length) > MAX_BYTES) throw tooLarge;
      if ((lines += Math.max(count(chunk, 0x0a), count(chunk, 0x0d))) > MAX_LINES) {
        throw new ZeremInputError(`it has more than the limit of ${MAX_LINES} lines; export a shorter period`);
      }
    }
  } catch (error) {
    if (error instanceof ZeremInputError) throw error;
    const reason = (error as { code?: string }).code === "ENOENT" ? "there is no such file" : messageOf(error);
    throw new ZeremInputError(reason, { cause: error });
  }
  return chunks;
}

/** Refuses a file that is not text, with a word on what it is instead. */
export function checkIsText(head: Buffer | undefined): void {
  const start = head?.toString("latin1", 0, 64) ?? "";
  const [, kind] = NOT_TEXT.find(([pattern]) => pattern.test(start)) ?? [];
  if (kind) throw new ZeremInputError(`it is ${kind}`);
  if (start.includes("\0\0\0")) throw new ZeremInputError("it is binary or UTF-32; save it as CSV in UTF-8");
}

/** Decodes the pieces, dropping each once it is done. Every kind of line end becomes "\n". */
export function* decodeText(chunks: Buffer[], onProgress?: (share: number) => void): Generator<string> {
  const decode = decoderFor(chunks[0] ?? Buffer.alloc(0));
  const total = chunks.length;
  let afterReturn = false;
  for (let chunk = chunks.shift(); chunk; chunk = chunks.shift()) {
    const text: string = decode(chunk).replace(afterReturn ? /^\n/ : /^\uFEFF+/, "");
    afterReturn = text.endsWith("\r");
    yield text.replace(/\r\n?/g, "\n");
    onProgress?.(1 - chunks.length / total);
  }
}

function decoderFor(head: Buffer): (chunk: Buffer) => string {
  const start = head.toString("latin1", 0, 64);

  let encoding = "utf-8";
  if (/^(\xff\xfe|.\0.\0)/s.test(start)) encoding = "utf-16le";
  else if (/^(\xfe\xff|\0.\0.)/s.test(start)) encoding = "utf-16be";
  // Digits are the same in every legacy code page, so a wrong choice among those can only garble names.
  else if (!isUtf8(head.subarray(0, head.lastIndexOf(0x0a) + 1))) encoding = "windows-1252";

  const decoder = new TextDecoder(encoding);
  return (chunk) => decoder.decode(chunk, { stream: true });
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
