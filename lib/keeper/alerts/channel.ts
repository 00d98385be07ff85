import { id as hashText } from "ethers";
import { messageOf } from "../../base/errors.ts";
import type { TokenInfo } from "../../client/reading/token.ts";
import type { Reply } from "../../rpc/endpoint.ts";
import type { DispatchContext } from "./dispatch.ts";
import type { Outbox, OutboxLine } from "./delivery/state.ts";
import type { WatchOptions } from "../options.ts";
import { describeAmount } from "../../client/describe.ts";
import { LONGEST_TEXT, servicesOf, type Service } from "./services.ts";
import { SEVERITIES, SEVERITY_OF, type Alert, type Draft } from "./types.ts";

type ChannelContext = DispatchContext & { readonly raise: (draft: Draft) => void };

/** What can come by the thousand, and how to say so. */
const SUMMARIES: Partial<Record<Alert["type"], string>> = {
  locked: "more locks were opened",
  frozen: "more locks were frozen",
  unfrozen: "more locks were unfrozen",
  holdEnding: "more held locks are near their deadline",
};

/** How many alerts of one such type are spelled out before the rest are summed up, and for how many tokens apart. */
const SPELLED_OUT = 3;
const SUMS_PER_TYPE = 5;
/** Messages with nothing but such alerts are at least this far apart. */
const QUIET_MS = 30_000;
const LONGEST_PAUSE_MS = 60_000;
/** Any other status under 500 means that the service is gone, archived or not ours to call. */
const PASSING_STATUSES = [408, 409, 425, 429];

/** Posts alerts to one service. What has not been accepted stays in the state, however long it takes. */
export class Channel {
  readonly #context: ChannelContext;
  readonly #service: Service;
  readonly #outbox: Outbox;
  #failures = 0;
  #retryAt = 0;
  /** The service has asked not to be called before this. */
  #restUntil = 0;
  #quietUntil = 0;
  #flushing: Promise<void> | undefined;
  /** Why the service will take nothing, however often it is asked. */
  rejection: string | undefined;

  constructor(context: ChannelContext, service: Service, outbox: Outbox) {
    this.#context = context;
    this.#service = service;
    this.#outbox = outbox;
  }

  get name(): string {
    return this.#service.name;
  }

  get pending(): boolean {
    return this.#outbox.lines.length > 0 || this.#outbox.sending !== null;
  }

  /** Whether alerts wait that the service has failed to take. */
  get isFailing(): boolean {
    return this.rejection !== undefined || this.#failures > 0;
  }

  /** How long the service has asked to be left alone. */
  get restMs(): number {
    return Math.max(this.#restUntil - this.#context.clock.now(), 0);
  }

  add({ id, type, message, token, amount, lockId, action }: Alert): void {
    if (action === "unlock") return; // Routine.
    if (!this.#service.wants(SEVERITY_OF[type])) return;

    const { lines } = this.#outbox;
    const alike = lines.filter((line) => line.type === type);
    if (!SUMMARIES[type] || lockId === undefined || alike.length < SPELLED_OUT)
      return void lines.push({ id, type, message });

    const sums = alike.filter(({ count }) => count !== undefined);
    const key =
      amount !== undefined && (sums.length < SUMS_PER_TYPE || sums.some((line) => line.token === token))
        ? token
        : undefined;
    let line = sums.find((candidate) => candidate.token === key);
    if (!line) lines.push((line = { id, type, message: "", token: key, count: 0, amount: "0" }));
    line.count = (line.count ?? 0) + 1;
    line.amount = String(BigInt(line.amount ?? 0) + BigInt(amount ?? 0));
    line.lockIds = [line.lockIds?.[0] ?? lockId, lockId];
  }

  /** Posts what is waiting, if its time has come or `now` is set. Never throws, so nothing has to wait for it. */
  flush(now: boolean = false): Promise<void> {
    this.#flushing ??= this.#drain(now)
      .catch((error: unknown) => {
        this.#retryAt = this.#context.clock.now() + Math.min(500 * 2 ** this.#failures++, LONGEST_PAUSE_MS);
        this.#context.log(`alerts wait for ${this.name}: ${messageOf(error)}`);
      })
      .finally(() => (this.#flushing = undefined));
    return this.#flushing;
  }

  /** Waits for a post that is under way. */
  async idle(): Promise<void> {
    await this.#flushing;
  }

  async #drain(now: boolean): Promise<void> {
    const outbox = this.#outbox;
    while (
      this.pending &&
      !this.rejection &&
      this.restMs === 0 &&
      (now || this.#context.clock.now() >= this.#retryAt)
    ) {
      const isRoutine = !outbox.sending && outbox.lines.every(({ type }) => SUMMARIES[type]);
      if (isRoutine && !now && this.#context.clock.now() < this.#quietUntil) return;
      const message = outbox.sending ?? (await this.#compose());
      await this.#context.save(); // Before the post, so that a repeat has the same id and text.

      const reply = await this.#service.post({ severity: "critical", ...message });
      if (reply.status >= 300) return this.#refused(reply);
      outbox.sending = null;
      this.#failures = 0;
      this.#quietUntil = this.#context.clock.now() + QUIET_MS;
      await this.#context.save();
    }
  }

  /** Throws if it is worth trying again. */
  #refused(reply: Reply): void {
    const { status, retryAfterMs } = reply;
    const answer = this.#service.describe(reply);
    if (status >= 500 || PASSING_STATUSES.includes(status)) {
      this.#restUntil = this.#context.clock.now() + Math.min(retryAfterMs, LONGEST_PAUSE_MS);
      throw new Error(`it answered with ${answer}`);
    }

    this.rejection = `${this.name} rejects alerts (${answer})`;
    const message = `NO ALERT REACHES THE CHANNEL: ${this.rejection}. Restart the watcher with another; alerts are kept until then`;
    this.#context.log(message);
    this.#context.raise({ key: `${this.name}:${this.#context.clock.now()}`, type: "stalled", message });
  }

  /** Moves as many lines as fit into one message. */
  async #compose(): Promise<NonNullable<Outbox["sending"]>> {
    const { state, tokens } = this.#context;
    const outbox = this.#outbox;
    const known = new Map<string | undefined, TokenInfo>();
    for (const { token } of [...outbox.lines]) {
      if (token && tokens) known.set(token, await tokens.get(token));
    }

    // From here on nothing is awaited, so no alert can be added to a line after its text is made.
    let text = `Zerem ${state.address}${state.chainId && ` on chain ${state.chainId}`}`;
    const ids: string[] = [];
    for (const line of outbox.lines) {
      const next = `${text}\n${wording(line, known.get(line.token))} [${line.id}]`;
      if (next.length > LONGEST_TEXT && ids.length > 0) break;
      text = next;
      ids.push(line.id);
    }
    const lines = outbox.lines.splice(0, ids.length);
    const severity = SEVERITIES.findLast((level) => lines.some(({ type }) => SEVERITY_OF[type] === level));
    outbox.sending = { id: hashText(text).slice(2, 18), text, ...(severity && { severity }) };
    return outbox.sending;
  }
}

export function openChannels(context: ChannelContext, options: Omit<WatchOptions, "zerem">): Channel[] {
  const { state } = context;
  return [...servicesOf(options)].map(([key, service]) => {
    const outbox = key === "" ? state.outbox : ((state.outboxes ??= {})[key] ??= { lines: [], sending: null });
    return new Channel(context, service, outbox);
  });
}

function wording({ type, message, count, amount = "0", lockIds }: OutboxLine, token: TokenInfo | undefined): string {
  if (count === undefined) return message;
  const total = token ? `, for ${describeAmount(BigInt(amount), token)} in all` : "";
  return `${count} ${SUMMARIES[type]} (first ${lockIds?.[0]}, last ${lockIds?.[1]})${total}`;
}
