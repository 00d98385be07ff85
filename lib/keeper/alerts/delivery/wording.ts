// The text of a message, and how it is made to fit a service.
import { id as hashText } from "ethers";
import { describeAmount } from "../../../client/describe.ts";
import type { TokenInfo } from "../../../client/reading/token.ts";
import type { AlertType } from "../types.ts";
import type { DeliveryState, Line, Message, Outbox } from "./state.ts";

/** What can come by the thousand, and how to say so. */
const SUMMARIES: Partial<Record<AlertType, string>> = {
  locked: "more locks were opened",
  forged: "more payouts are forged",
  bypassed: "more payouts went round Zerem",
  verdictWithdrawn: "more payouts are no longer known to be genuine",
  paysSoon: "more locks that are not known to be genuine will soon pay",
  forgedVouched: "more vouchers were given for forged locks",
  forgedReleased: "more forged locks were released",
  deliveryFailed: "more parcels could not be delivered",
  frozen: "more locks were frozen",
  unfrozen: "more locks were unfrozen",
  holdEnding: "more held locks are near their deadline",
};

/** Begins a line about what was over when the watcher read it. */
export const OVER = "(over) ";

/** Within the 2,000 characters of Discord, which takes the fewest. */
const LONGEST_TEXT = 1_900;
/** The length of " [id]", with which every line ends. */
const ID_LENGTH = 19;

export function isRoutine({ type }: Line): boolean {
  return type !== undefined && type in SUMMARIES;
}

/** The first line of every message. */
export function headingOf({ address, chainId }: DeliveryState, name: string | undefined): string {
  if (name !== undefined) return `Zerem ${address} on ${name} (chain ${chainId})`;
  return chainId ? `Zerem ${address} on chain ${chainId}` : `Zerem ${address}`;
}

/** The words for the chain in a heading. */
export function chainIn(heading: string): string | undefined {
  return /^Zerem 0x\w+ on (.+)/.exec(heading)?.[1];
}

/** Gives a line for many alerts its words. Any other line is returned as it is. */
export function spellOut(line: Line, token: TokenInfo | undefined): Line {
  const { id, type, severity, count, amount = "0", lockIds } = line;
  if (count === undefined || type === undefined) return line;
  const total = token ? `, for ${describeAmount(BigInt(amount), token)} in all` : "";
  const range = lockIds ? ` (first ${lockIds[0]}, last ${lockIds[1]})` : "";
  const message = `${line.message}${count} ${SUMMARIES[type]}${range}${total}`;
  return { id, type, message, ...(severity && { severity }) };
}

export function toMessage(heading: string, lines: Line[]): Message {
  const text = textOf(heading, lines);
  return { id: hashText(text).slice(2, 18), text, lines };
}

export function fitsInOneMessage(heading: string, lines: readonly Line[]): boolean {
  return Buffer.byteLength(escapeMarkdown(textOf(heading, lines))) <= LONGEST_TEXT;
}

/** The form for a service that refuses a message's words: it has only the type and the id of each alert. */
export function briefOf(heading: string, { lines }: Message): Message {
  const brief = lines.map((line) => {
    const name = line.type ? `An alert of type ${line.type}` : "An alert";
    return { ...line, message: `${name} could not be posted in full; see the watcher's output` };
  });
  return toMessage(heading, brief);
}

/** Reads the lines back from a message of an earlier release, which kept only its text. */
export function linesOf({ id, text, severity = "critical" }: NonNullable<Outbox["sending"]>): Line[] {
  const rows = text.replace(/^Zerem 0x.*\n/, "").split("\n");
  return rows.map((row) => {
    const [, message = row, lineId = id] = /^(.*) \[(\w+)\]$/.exec(row) ?? [];
    return { id: lineId, message, severity };
  });
}

/** Slack reads these three as markup even with `mrkdwn` off. */
export function escapeEntities(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** Discord's Markdown cannot be turned off. A bracket makes a link only before a parenthesis. */
export function escapeMarkdown(text: string): string {
  return text.replace(/[\\*_~`|<]|(?<=\])\(/g, "\\$&");
}

/** Cuts a text to `limit` bytes, and so to no more characters. It keeps the last id, and splits no character. */
export function shorten(text: string, limit: number): string {
  if (Buffer.byteLength(text) <= limit) return text;
  const end = `...${[...text].slice(-ID_LENGTH).join("")}`;
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(limit - Buffer.byteLength(end)));
  return text.slice(0, read) + end;
}

function textOf(heading: string, lines: readonly Line[]): string {
  return [heading, ...lines.map(({ id, message }) => `${message} [${id}]`)].join("\n");
}
