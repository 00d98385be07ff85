import { createReadStream } from "node:fs";
import { buffer } from "node:stream/consumers";
import { decodeText } from "../../backtest/history/text.ts";
import { messageOf, printable, ZeremInputError } from "../../base/errors.ts";

const MAX_BYTES = 1024 * 1024;

/** A small text file, such as a configuration, in whichever encoding an editor saved it. */
export async function readTextFile(path: string): Promise<string> {
  try {
    const bytes = await buffer(createReadStream(path, { end: MAX_BYTES }));
    if (bytes.length > MAX_BYTES) throw new Error("it is larger than the limit of 1 MiB");
    return [...decodeText([bytes])].join("");
  } catch (error) {
    const reason = (error as { code?: string }).code === "ENOENT" ? "there is no such file" : messageOf(error);
    throw new ZeremInputError(`${printable(path)}: ${reason}`, { cause: error });
  }
}

export async function readJsonFile(path: string): Promise<unknown> {
  const text = await readTextFile(path);
  if (text.trim() === "") throw new ZeremInputError(`${printable(path)} is empty`);
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser's own message may quote the file, which could be a key named by mistake.
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const where = position === undefined ? "" : ` at line ${text.slice(0, Number(position)).split("\n").length}`;
    throw new ZeremInputError(`${printable(path)} is not valid JSON${where}; it takes no comments or trailing commas`);
  }
}
