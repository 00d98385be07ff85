import { within } from "../../base/clock.ts";
import type { TokenInfo } from "../../client/reading/token.ts";
import { Backlog } from "./delivery/backlog.ts";
import { HANGING_MS, PATIENCE_MS, STOPPING_MS, type DispatchContext, type Pace } from "./delivery/context.ts";
import { linesIn } from "./delivery/outboxes.ts";
import type { Failure, Fault } from "./delivery/replies.ts";
import { Retries } from "./delivery/retries.ts";
import { highestSeverity, severityOf, type Line, type Message, type Outbox } from "./delivery/state.ts";
import { Wakeup } from "./delivery/wakeup.ts";
import { briefOf, isRoutine } from "./delivery/wording.ts";
import type { Service } from "./services.ts";
import type { Alert } from "./types.ts";

export interface ChannelContext extends DispatchContext {
  readonly heading: string;
  readonly pace: Pace;
  /** Gets why the channel needs someone's attention, or false once it does not. */
  readonly onTrouble: (trouble: string | false) => void;
}

/** Messages with nothing but routine alerts are at least this far apart. */
const QUIET_MS = 30_000;
/** A service that asks for a longer wait is asked again, in case it meant another unit. */
const LONGEST_REST_MS = 600_000;
/** A fault that may pass by itself is reported once it has lasted this long. */
const REPORT_AFTER_MS = 60_000;
/** How long a message is still tried in full after the channel has taken its brief form. */
const BRIEFED_FOR_MS = 3_600_000;
/** How many failures in a row end a single run. A refusal is counted for each message, which has two forms. */
const LAST_TRIES: Record<Fault, number> = { busy: 20, failed: 3, rejected: 2, refused: 2 };

/** Posts alerts to one service, as fast as it allows. Each message is tried on its own, so none can block another. */
export class Channel {
  readonly service: Service;
  readonly #context: ChannelContext;
  readonly #backlog: Backlog;
  readonly #retries = new Retries();
  readonly #wakeup: Wakeup;
  readonly #posting = new Map<Message, { readonly since: number; readonly done: Promise<void> }>();
  readonly #quietUntil = { forged: 0, other: 0 };
  #isFinishing = false;
  /** Since a post was accepted, or `finish` began. */
  #failuresInARow = 0;

  constructor(context: ChannelContext, service: Service, outbox: Outbox) {
    this.service = service;
    this.#context = context;
    this.#backlog = new Backlog(outbox, context.heading, service.isPager);
    this.#wakeup = new Wakeup(context.clock);
  }

  get isWaiting(): boolean {
    return this.#backlog.lines.length > 0 || this.#backlog.messages.length > 0;
  }

  /** Whether it holds a message that the service has failed to take, in this run or an earlier one. */
  get isFailing(): boolean {
    return this.#backlog.messages.some(({ failedAt }) => failedAt !== undefined);
  }

  get isHanging(): boolean {
    const now = this.#context.clock.now();
    return [...this.#posting.values()].some(({ since }) => now - since >= HANGING_MS);
  }

  /** What is wrong, for a channel that alerts wait for. */
  get trouble(): string {
    const { name } = this.service;
    const failure = this.#retries.lastFailure;
    if (!failure) return `${name} did not accept the alerts`;
    const isDeliberate = failure.fault === "rejected" || failure.fault === "refused";
    return `${name} ${isDeliberate ? "rejects alerts" : "did not accept the alerts"} (${failure.answer})`;
  }

  /** A chat hears only of a stall that it is over. A pager hears that of every condition, but only as a resolve. */
  wants(line: Line): boolean {
    if (line.isOver && (this.service.isPager ? line.incident : line.type) === undefined) return false;
    return this.service.wants(severityOf(line));
  }

  add(line: Line, alert?: Alert): void {
    if (!this.wants(line)) return;
    this.#backlog.add(line, alert);
    this.#wakeup.ring();
  }

  /** Takes the lines of another channel, but for those that wait here already. */
  adopt(lines: readonly Line[]): void {
    const keyOf = ({ id, message, count }: Line): string => `${id} ${count} ${message}`;
    const waiting = new Set(linesIn(this.#backlog).map(keyOf));
    for (const line of lines) if (line.isOver || !waiting.has(keyOf(line))) this.add(line);
  }

  /** Posts until `signal` fires. Never rejects. */
  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) await this.#wakeup.until(await this.#step(), signal);
  }

  /** After `run`: a last try for what waits. A single run makes several, and waits as asked, until `signal` fires. */
  async finish(once: boolean, signal: AbortSignal | undefined): Promise<void> {
    const stopAt = this.#context.clock.now() + STOPPING_MS;
    const isPatient = (): boolean => once && !signal?.aborted;
    this.#isFinishing = true;
    this.#failuresInARow = 0;
    while (this.isWaiting) {
      // A post that is under way may yet show that the service works.
      if (this.#isExhausted(isPatient())) await this.#idle();
      if (this.#isExhausted(isPatient())) return;

      const next = await this.#step();
      if (isPatient()) await this.#wakeup.until(next, signal);
      else if (this.#context.clock.now() >= stopAt || (next > stopAt && this.#posting.size === 0)) break;
      else await this.#wakeup.until(Math.min(next, stopAt));
    }
    await this.#idle();
  }

  async #idle(): Promise<void> {
    await Promise.all([...this.#posting.values()].map(({ done }) => done));
  }

  #isExhausted(isPatient: boolean): boolean {
    const fault = this.#retries.lastFailure?.fault;
    if (!fault) return false;
    const { lines, messages } = this.#backlog;
    const tries = LAST_TRIES[fault] * (fault === "refused" ? messages.length : 1);
    if (this.#failuresInARow < (isPatient ? tries : 1)) return false;

    const postable = this.#backlog.postable(this.#posting);
    const isAllTried = lines.length === 0 && postable.every((message) => this.#retries.isFailing(message));
    return isAllTried || this.#retries.isDown;
  }

  /** Starts a post if one is due. Returns when to look again. */
  async #step(): Promise<number> {
    const { clock, save } = this.#context;
    if (this.#backlog.isCrowded || this.#linesDueAt() <= clock.now()) await this.#seal();

    const message = this.#next();
    const dueAt = message ? this.#dueAt(this.#retries.isFailing(message)) : Infinity;
    if (!message || dueAt > clock.now()) return Math.min(dueAt, this.#linesDueAt());

    this.#backlog.supersede(message);
    this.#rest(this.service.gapMs); // No other watcher may take this turn meanwhile.
    await save(); // Before the post, so that a repeat after a crash has the same id and text.
    this.#rest(this.service.gapMs);
    this.#posting.set(message, { since: clock.now(), done: this.#post(message) });
    return clock.now();
  }

  /** Messages that have not been failing go first: the critical ones, and of those the new. The rest take turns. */
  #next(): Message | undefined {
    const retries = this.#retries;
    const postable = this.#backlog.postable(this.#posting);
    const hopeful = postable.filter((message) => !retries.isFailing(message));
    const urgent = hopeful.filter(isUrgent);
    const first = urgent.find(({ failedAt }) => failedAt === undefined) ?? urgent[0] ?? hopeful[0];
    return first ?? postable.sort((a, b) => retries.lastFailedAt(a) - retries.lastFailedAt(b))[0];
  }

  #rest(ms: number): void {
    const { pace, clock } = this.#context;
    pace.restUntil = Math.max(pace.restUntil, clock.now() + ms);
  }

  #dueAt(isRetry: boolean): number {
    const { restUntil } = this.#context.pace;
    if (this.#isFinishing || !(isRetry || this.#retries.isDown)) return restUntil;
    const { lines, messages } = this.#backlog;
    const hasUrgent = highestSeverity(lines) === "critical" || messages.some(isUrgent);
    return Math.max(restUntil, this.#retries.retryAt(hasUrgent));
  }

  /** Lines become a message only when it can be posted, so that it holds as many as it can. */
  #linesDueAt(): number {
    const { lines } = this.#backlog;
    if (lines.length === 0) return Infinity;
    const isQuiet = !this.#isFinishing && lines.every(isRoutine);
    const quietUntil = isQuiet ? Math.min(...lines.map((line) => this.#quietUntil[paceOf(line)])) : 0;
    return Math.max(this.#dueAt(false), quietUntil);
  }

  async #seal(): Promise<void> {
    const { clock, tokens, log } = this.#context;
    const known = new Map<string | undefined, TokenInfo>();
    const lookUps = this.#backlog.lines.map(async ({ token }) => {
      if (token && tokens) known.set(token, await tokens.get(token));
    });
    await within(clock, PATIENCE_MS, Promise.allSettled(lookUps));

    this.#backlog.seal(known);
    if (!this.isFailing) return;
    for (const { lines } of this.#backlog.trim()) {
      for (const { id, message } of lines)
        log(`dropped from the full backlog of ${this.service.name}: ${message} [${id}]`);
    }
  }

  async #post(message: Message): Promise<void> {
    const { heading, save } = this.#context;
    const [first] = message.lines;
    const isBrief = this.#retries.isBriefNext(message) && !(this.service.isPager && first?.isOver);
    const { id, text } = isBrief ? briefOf(heading, message) : message;
    const severity = highestSeverity(message.lines);
    const incident = first?.incident ?? message.id;
    const failure = await this.service.post({ id, text, severity, incident, isOver: first?.isOver });

    if (failure) this.#failed(message, failure);
    else this.#accepted(message, isBrief);
    if (!this.isFailing) this.#context.onTrouble(false);
    this.#posting.delete(message);
    this.#wakeup.ring();
    await save();
  }

  #accepted(message: Message, wasBrief: boolean): void {
    const now = this.#context.clock.now();
    this.#retries.noteAccepted();
    this.#failuresInARow = 0;
    if (wasBrief) message.briefedAt = now;
    else this.#backlog.remove(message);
    if (!wasBrief) for (const line of message.lines.filter(isRoutine)) this.#quietUntil[paceOf(line)] = now + QUIET_MS;
    this.#backlog.admitDropped(now);
  }

  #failed(message: Message, failure: Failure): void {
    const { clock, log, onTrouble } = this.#context;
    const now = clock.now();
    const failedAt = (message.failedAt ??= now);
    const isAtFault = this.#retries.noteFailure(message, failure, now);
    this.#failuresInARow++;
    this.#rest(Math.min(failure.waitMs, LONGEST_REST_MS));
    log(`alerts wait: ${this.trouble}`);

    const isLongBriefed = now - (message.briefedAt ?? now) >= BRIEFED_FOR_MS;
    if (isAtFault && message.lines.length > 1) {
      this.#backlog.split(message);
    } else if (isLongBriefed && message.lines.length === 1) {
      log(`${this.service.name} took only the brief form of message ${message.id}: ${message.lines[0]?.message}`);
      return this.#backlog.remove(message);
    }
    if (failure.fault === "rejected" || now - failedAt >= REPORT_AFTER_MS) onTrouble(this.trouble);
  }
}

/** Forged payouts keep a pace of their own, so that the first does not wait behind news of ordinary locks. */
function paceOf({ type }: Line): "forged" | "other" {
  return type?.startsWith("forged") ? "forged" : "other";
}

function isUrgent({ lines, briefedAt }: Message): boolean {
  return briefedAt === undefined && highestSeverity(lines) === "critical";
}
