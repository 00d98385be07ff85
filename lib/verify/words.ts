import { printable } from "../base/errors.ts";

/** Makes text from outside fit for a message: printable, short, and with no URL. */
export function toLine(text: string, longest: number = 300): string {
  const line = text.replace(/\b[a-z]{2,8}:\/\/\S+/gi, "[hidden]");
  return printable(line.length > longest ? `${line.slice(0, longest)}...` : line);
}
