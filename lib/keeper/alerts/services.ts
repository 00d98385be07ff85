// How each alerting service wants a message.
import { id as hashText } from "ethers";
import { messageOf, show, ZeremInputError } from "../../base/errors.ts";
import { Endpoint, type Reply } from "../../rpc/endpoint.ts";
import { faultOf, isPage, newChatOf, waitMsOf, type Failure } from "./delivery/replies.ts";
import { chainIn, escapeEntities, escapeMarkdown, shorten } from "./delivery/wording.ts";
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

export interface Post {
  /** The same each time that this is posted. */
  readonly id: string;
  readonly text: string;
  readonly severity: Severity;
  /** For a pager: the incident that this opens or adds to. The id by default. */
  readonly incident?: string;
  /** For a pager: this resolves the incident. */
  readonly isOver?: boolean;
}

const TIMEOUT_MS = 10_000;
const LONGEST_CONTENT = 2_000;
const LONGEST_SUMMARY = 1_024;
const LONGEST_TELEGRAM_TEXT = 4_096;
const SUPPRESS_EMBEDS = 4;

/** The query parameter that says who gets the message. Its service wants it in the body. */
const RECIPIENT = { pagerduty: "routing_key", telegram: "chat_id", slack: undefined, discord: undefined };

/** How many posts a minute each service allows. Telegram's is for a group. */
const POSTS_A_MINUTE = { slack: 60, discord: 30, pagerduty: 120, telegram: 20 };
/** Posts do not arrive as evenly as they leave. */
const GAP_MARGIN_MS = 100;

export class Service {
  readonly name: string;
  readonly leastSeverity: Severity;
  /** Tells one URL from another, and is too short to give either away. */
  readonly fingerprint: string;
  readonly #kind: ChannelOptions["kind"];
  readonly #endpoint: Endpoint;
  #recipient: string;

  /** @param name What to call it in errors, such as "the webhook". */
  constructor(name: string, { kind, url: text, severity }: ChannelOptions) {
    checkChoice("a channel's kind", kind, CHANNEL_KINDS);
    this.name = name;
    this.leastSeverity = severity ?? (kind === "pagerduty" ? "critical" : "info");
    checkChoice("a channel's severity", this.leastSeverity, SEVERITIES);

    const url = URL.canParse(text) ? new URL(text) : undefined;
    const parameter = RECIPIENT[kind];
    this.#recipient = (parameter && url?.searchParams.get(parameter)) ?? "";
    if (parameter) url?.searchParams.delete(parameter);
    const isDiscord = !parameter && /^\/api\/(v\d+\/)?webhooks\//.test(url?.pathname ?? "");
    // Without this, Discord reports no error for a message that it did not save.
    if (isDiscord) url?.searchParams.set("wait", "true");
    this.#kind = isDiscord ? "discord" : kind;
    this.#endpoint = new Endpoint(name, url?.href ?? text, TIMEOUT_MS, [text]);
    if (parameter && !this.#recipient) throw new ZeremInputError(`the URL of ${name} must end in ?${parameter}=...`);
    // The URL is hashed without its user and password, which may be weak enough to guess from a hash.
    this.fingerprint = hashText(`${url?.host}${url?.pathname}${url?.search} ${this.#recipient}`).slice(2, 10);
  }

  /** Whether it keeps incidents, which are opened and resolved. */
  get isPager(): boolean {
    return this.#kind === "pagerduty";
  }

  /** The least time from one post to the next. */
  get gapMs(): number {
    return 60_000 / POSTS_A_MINUTE[this.#kind] + GAP_MARGIN_MS;
  }

  wants(severity: Severity): boolean {
    return SEVERITIES.indexOf(severity) >= SEVERITIES.indexOf(this.leastSeverity);
  }

  /** Returns what went wrong, and never rejects. */
  async post(post: Post): Promise<Failure | undefined> {
    try {
      const reply = await this.#send(post);
      const fault = faultOf(reply, this.#kind !== "slack");
      return fault && { fault, answer: this.#describe(reply), status: reply.status, waitMs: waitMsOf(reply) };
    } catch (error) {
      return { fault: "failed", answer: messageOf(error), waitMs: 0 };
    }
  }

  async #send(post: Post): Promise<Reply> {
    const reply = await this.#endpoint.post(this.#bodyOf(post));
    const newChat = this.#kind === "telegram" ? newChatOf(reply) : undefined;
    if (newChat === undefined) return reply;
    this.#recipient = newChat;
    return this.#endpoint.post(this.#bodyOf(post));
  }

  #describe({ status, text }: Reply): string {
    if (isPage(text)) return status < 300 ? `HTTP ${status}: a web page, and not the service` : `HTTP ${status}`;
    const words = this.#endpoint.quote(text);
    return `HTTP ${status}${words && `: ${words}`}`;
  }

  /** No body turns on markup, mentions or link previews. */
  #bodyOf({ id, text, severity, incident = id, isOver }: Post): object {
    switch (this.#kind) {
      case "pagerduty": {
        const event = { routing_key: this.#recipient, dedup_key: incident };
        if (isOver) return { ...event, event_action: "resolve" };
        const [source = "", ...lines] = text.split("\n");
        // A call or a text message has only the summary.
        const chain = chainIn(source);
        const summary = shorten((chain ? `${chain}: ` : "") + (lines.join(" | ") || source), LONGEST_SUMMARY);
        return { ...event, event_action: "trigger", payload: { summary, source, severity, custom_details: { text } } };
      }
      case "telegram":
        return {
          chat_id: this.#recipient,
          text: shorten(text, LONGEST_TELEGRAM_TEXT),
          link_preview_options: { is_disabled: true },
        };
      default: {
        const forSlack = { text: escapeEntities(text), mrkdwn: false, unfurl_links: false, unfurl_media: false };
        const content = shorten(escapeMarkdown(text), LONGEST_CONTENT);
        return { id, ...forSlack, content, allowed_mentions: { parse: [] }, flags: SUPPRESS_EMBEDS };
      }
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
