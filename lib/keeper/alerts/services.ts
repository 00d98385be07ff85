// How each alerting service wants a message.
import { show, ZeremInputError } from "../../base/errors.ts";
import { Endpoint, type Reply } from "../../rpc/endpoint.ts";
import { SEVERITIES, type Severity } from "./types.ts";

export const CHANNEL_KINDS = ["slack", "discord", "pagerduty", "telegram"] as const;

/** Somewhere to send alerts. */
export interface ChannelOptions {
  kind: (typeof CHANNEL_KINDS)[number];
  /** For PagerDuty, the Events API with `?routing_key=`. For Telegram, the bot's `sendMessage` with `?chat_id=`. */
  url: string;
  /** The least that it gets. "critical" for PagerDuty by default, and "info" for the others. */
  severity?: Severity;
}

export interface Message {
  /** The same each time that the message is sent. */
  readonly id: string;
  readonly text: string;
  readonly severity: Severity;
}

const TIMEOUT_MS = 10_000;
/** Discord takes 2,000 characters, Telegram 4,096, and PagerDuty 1,024 in a summary. */
export const LONGEST_TEXT = 1_900;
const LONGEST_SUMMARY = 1_024;

/** The query parameter that says who gets the message. Its service wants it in the body. */
const RECIPIENT = { pagerduty: "routing_key", telegram: "chat_id", slack: undefined, discord: undefined };

export class Service {
  readonly name: string;
  readonly leastSeverity: Severity;
  readonly #kind: ChannelOptions["kind"];
  readonly #endpoint: Endpoint;
  readonly #recipient: string;

  /** @param name What to call it in errors, such as "the webhook". */
  constructor(name: string, { kind, url: text, severity }: ChannelOptions) {
    checkChoice("a channel's kind", kind, CHANNEL_KINDS);
    this.name = name;
    this.leastSeverity = severity ?? (kind === "pagerduty" ? "critical" : "info");
    checkChoice("a channel's severity", this.leastSeverity, SEVERITIES);
    this.#kind = kind;

    const url = URL.canParse(text) ? new URL(text) : undefined;
    const parameter = RECIPIENT[kind];
    this.#recipient = (parameter && url?.searchParams.get(parameter)) ?? "";
    if (parameter) url?.searchParams.delete(parameter);
    // Without this, Discord reports no error for a message that it did not save.
    if (url && /^\/api\/(v\d+\/)?webhooks\//.test(url.pathname)) url.searchParams.set("wait", "true");
    this.#endpoint = new Endpoint(name, url?.href ?? text, TIMEOUT_MS, [text]);
    if (parameter && !this.#recipient) throw new ZeremInputError(`the URL of ${name} must end in ?${parameter}=...`);
  }

  wants(severity: Severity): boolean {
    return SEVERITIES.indexOf(severity) >= SEVERITIES.indexOf(this.leastSeverity);
  }

  async post(message: Message): Promise<Reply> {
    const reply = await this.#endpoint.post(this.#bodyOf(message));
    // Telegram says in the body how long to wait.
    const [, seconds] = /"retry_after":\s*(\d+)/.exec(reply.text) ?? [];
    return { ...reply, retryAfterMs: reply.retryAfterMs || 1000 * Number(seconds ?? 0) };
  }

  /** A refusal in words that are safe to print. */
  describe({ status, text }: Reply): string {
    const words = text.trimStart().startsWith("<") ? "" : this.#endpoint.quote(text);
    return `HTTP ${status}${words && `: ${words}`}`;
  }

  /** No body turns on markup, mentions or link previews. */
  #bodyOf({ id, text, severity }: Message): object {
    switch (this.#kind) {
      case "pagerduty": {
        const [source = "", ...lines] = text.split("\n");
        const summary = (lines.join(" | ") || source).slice(0, LONGEST_SUMMARY);
        const payload = { summary, source, severity, custom_details: { text } };
        return { routing_key: this.#recipient, event_action: "trigger", dedup_key: id, payload };
      }
      case "telegram":
        return { chat_id: this.#recipient, text, link_preview_options: { is_disabled: true } };
      default:
        // Slack reads `text` and Discord `content`.
        return { id, text, content: text, mrkdwn: false, unfurl_links: false, allowed_mentions: { parse: [] } };
    }
  }
}

/** The services of these options, each under a key that outlasts a change of its URL. The webhook's key is empty. */
export function servicesOf(options: { webhook?: string; channels?: readonly ChannelOptions[] }): Map<string, Service> {
  const { webhook, channels = [] } = options;
  const services = new Map<string, Service>();
  if (webhook !== undefined) services.set("", new Service("the webhook", { kind: "slack", url: webhook }));
  for (const [index, channel] of channels.entries()) {
    const ordinal = channels.slice(0, index + 1).filter(({ kind }) => kind === channel.kind).length;
    const key = `${channel.kind} ${ordinal}`;
    services.set(key, new Service(`channel ${key}`, channel));
  }
  return services;
}

function checkChoice(name: string, value: string, choices: readonly string[]): void {
  if (!choices.includes(value)) throw new ZeremInputError(`${name} must be ${choices.join(", ")}; got ${show(value)}`);
}
