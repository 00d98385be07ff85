// What a service means by its reply.
import type { Reply } from "../../../rpc/endpoint.ts";

/**
 * - "busy": it asks for fewer posts.
 * - "failed": it did not answer, or had a fault of its own.
 * - "rejected": the channel is gone or forbidden, or something else answered in its place.
 * - "refused": it finds fault with this message.
 */
export type Fault = "busy" | "failed" | "rejected" | "refused";

export interface Failure {
  readonly fault: Fault;
  /** In words that are safe to print. */
  readonly answer: string;
  /** Absent if there was no reply. */
  readonly status?: number;
  /** How long the service asks to be left alone. */
  readonly waitMs: number;
}

/** The fields that are read of Discord's, PagerDuty's and Telegram's replies. */
interface Body {
  readonly ok?: unknown;
  readonly status?: unknown;
  readonly error_code?: unknown;
  readonly retry_after?: unknown;
  readonly parameters?: { readonly retry_after?: unknown; readonly migrate_to_chat_id?: unknown } | null;
}

/** PagerDuty, Telegram and Slack say these with a 400, though no message would fare better. */
const BAD_RECIPIENT = /routing.key|(chat|user|channel).not.found|not enough rights/i;

/**
 * Undefined if the message was accepted.
 * @param speaksJson Whether the service itself answers only in JSON, so that other words are someone else's.
 */
export function faultOf({ status, text }: Reply, speaksJson: boolean): Fault | undefined {
  if (status >= 300) return faultOfStatus(status, text);

  const body = bodyOf(text);
  if (body?.ok === false) return faultOfStatus(Number(body.error_code ?? 400), text);
  if (isPage(text)) return "rejected";
  if (!speaksJson || /^(ok)?$/i.test(text.trim())) return undefined;
  return body && (body.status ?? "success") === "success" ? undefined : "rejected";
}

export function isPage(text: string): boolean {
  return text.trimStart().startsWith("<");
}

/** Telegram and Discord say in the body how long to wait, and Discord with a fraction. */
export function waitMsOf({ text, retryAfterMs }: Reply): number {
  const body = bodyOf(text);
  const seconds = Number(body?.parameters?.retry_after ?? body?.retry_after);
  if (!(seconds > 0)) return retryAfterMs;

  const bodyMs = Math.ceil(1000 * seconds);
  // At a URL with no version, Discord has been known to put milliseconds in the header.
  const isHeaderInMs = Math.abs(retryAfterMs / 1000 - bodyMs) <= 1 && retryAfterMs > 1000;
  return isHeaderInMs ? bodyMs : Math.max(bodyMs, retryAfterMs);
}

/** The new id of a Telegram group that has become a supergroup. */
export function newChatOf({ text }: Reply): string | undefined {
  const id = bodyOf(text)?.parameters?.migrate_to_chat_id;
  return typeof id === "number" ? String(id) : undefined;
}

function faultOfStatus(status: number, text: string): Fault {
  if (status === 429) return "busy";
  if (status >= 500 || [408, 409, 425].includes(status)) return "failed";
  return [400, 413, 422].includes(status) && !BAD_RECIPIENT.test(text) ? "refused" : "rejected";
}

function bodyOf(text: string): Body | undefined {
  try {
    const body: unknown = JSON.parse(text);
    return typeof body === "object" && body !== null ? body : undefined;
  } catch {
    return undefined;
  }
}
