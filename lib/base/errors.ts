/** The base of every error that this package throws. Its message names the cause and, where it can, the remedy. */
export class ZeremError extends Error {
  override name = "ZeremError";
}

/** An argument, a setting or a file is not what it must be. Nothing was sent or changed. */
export class ZeremInputError extends ZeremError {
  override name = "ZeremInputError";
}

/** Shows a value that came from outside in a message: on one line, short, and with no control characters. */
export function show(value: unknown): string {
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "object" && value !== null) return Array.isArray(value) ? "a list" : "an object";
  if (typeof value !== "string") return String(value);
  return `"${printable(value.length > 80 ? `${value.slice(0, 77)}...` : value)}"`;
}

/** Escapes what a terminal would act on or hide: control codes, line breaks and direction marks. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

/** The most specific one-line message of anything thrown. ethers' full messages quote the request and its URL. */
export function messageOf(error: unknown): string {
  if (typeof error !== "object" || error === null || !("message" in error)) return printable(String(error));
  const {
    shortMessage,
    error: inner,
    info,
  } = error as { shortMessage?: string; error?: Error; info?: { error?: Error } };
  const message = inner?.message ?? info?.error?.message ?? shortMessage ?? error.message;
  return printable(String(message).replace(/\s*\n\s*/g, " "));
}

/** The first few, and how many more there are. */
export function listSome(texts: readonly string[], most: number): string {
  return texts.slice(0, most).join(", ") + (texts.length > most ? ` and ${texts.length - most} more` : "");
}
