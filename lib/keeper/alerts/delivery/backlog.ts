import type { TokenInfo } from "../../../client/reading/token.ts";
import { SEVERITIES, type Alert } from "../types.ts";
import { highestSeverity, type Line, type Message, type Outbox } from "./state.ts";
import { fitsInOneMessage, isRoutine, OVER, spellOut, toMessage } from "./wording.ts";

/** How many routine alerts of one type are spelled out before the rest are summed up, and for how many tokens apart. */
const SPELLED_OUT = 3;
const SUMS_PER_TYPE = 5;
/** What is kept for a channel that fails. */
const MOST_MESSAGES = 500;
const MOST_LINES = 100;

/** What waits for one channel: lines, and the messages that they become. It knows nothing of time or of posting. */
export class Backlog {
  readonly lines: Line[];
  readonly messages: Message[];
  readonly #outbox: Outbox;
  readonly #heading: string;
  readonly #isPager: boolean;

  constructor(outbox: Outbox, heading: string, isPager: boolean) {
    this.lines = outbox.lines;
    this.messages = outbox.messages ??= [];
    this.#outbox = outbox;
    this.#heading = heading;
    this.#isPager = isPager;
  }

  /** Whether the lines must become messages now, so that `trim` bounds them too. */
  get isCrowded(): boolean {
    return this.lines.length > MOST_LINES;
  }

  /** @param alert The alert of the line, if the line may be summed up with others. */
  add(line: Line, alert?: Partial<Alert>): void {
    const { lockId, token, amount, over = false } = alert ?? {};
    const isAlike = ({ type, severity, message }: Line): boolean =>
      type === line.type && severity === line.severity && message.startsWith(OVER) === over;
    const alike = alert && isRoutine(line) ? this.lines.filter(isAlike) : [];
    if (alike.length < SPELLED_OUT) return void this.lines.push({ ...line });

    const sums = alike.filter(({ count }) => count !== undefined);
    const hasRoom = sums.length < SUMS_PER_TYPE || sums.some((sum) => sum.token === token);
    const key = amount !== undefined && hasRoom ? token : undefined;
    let sum = sums.find((candidate) => candidate.token === key);
    if (!sum) this.lines.push((sum = { ...line, message: over ? OVER : "", token: key }));
    sum.count = (sum.count ?? 0) + 1;
    sum.amount = String(BigInt(sum.amount ?? 0) + BigInt(amount ?? 0));
    if (lockId !== undefined) sum.lockIds = [sum.lockIds?.[0] ?? lockId, lockId];
  }

  /** Turns every line into as few messages as will hold them. */
  seal(tokens: ReadonlyMap<string | undefined, TokenInfo>): void {
    let bundle: Line[] = [];
    const close = (): void => {
      if (bundle.length > 0) this.messages.push(toMessage(this.#heading, bundle));
      bundle = [];
    };
    for (const waiting of this.lines.splice(0)) {
      const line = spellOut(waiting, tokens.get(waiting.token));
      if (!fitsInOneMessage(this.#heading, [...bundle, line])) close();
      const isAlone = this.#goesAlone(line);
      if (isAlone) close();
      bundle.push(line);
      if (isAlone) close();
    }
    close();
  }

  /** The messages that may be posted beside those that are being posted. The end of a condition follows its start. */
  postable(posting: ReadonlyMap<Message, unknown>): Message[] {
    const untold = new Set<string>();
    const inFlight = new Set<string>();
    const postable: Message[] = [];
    for (const message of this.messages) {
      const mustWait = message.lines.some(
        ({ incident = "", isOver }) => inFlight.has(incident) || (isOver && untold.has(incident)),
      );
      if (!mustWait && !posting.has(message)) postable.push(message);

      for (const { incident, isOver } of message.lines) {
        if (incident === undefined) continue;
        if (!isOver && message.briefedAt === undefined) untold.add(incident);
        if (this.#isPager && posting.has(message)) inFlight.add(incident);
      }
    }
    return postable;
  }

  /**
   * Before a post to a pager, forgets the earlier events of its incident that would undo it if they came later: a
   * resolve, and a trigger of which the pager has had the brief form.
   */
  supersede(message: Message): void {
    const incident = message.lines[0]?.incident;
    if (!this.#isPager || incident === undefined) return;
    for (const earlier of this.messages.slice(0, this.messages.indexOf(message))) {
      const [line] = earlier.lines;
      if (line?.incident === incident && (line.isOver || earlier.briefedAt !== undefined)) this.remove(earlier);
    }
  }

  /** Gives each line of a message its own, since one of them may be why the channel will not take it. */
  split(message: Message): void {
    const parts = message.lines.map((line) => ({ ...toMessage(this.#heading, [line]), failedAt: message.failedAt }));
    this.remove(message, parts);
  }

  remove(message: Message, replacements: readonly Message[] = []): void {
    const index = this.messages.indexOf(message);
    if (index >= 0) this.messages.splice(index, 1, ...replacements);
  }

  /** Drops and returns the messages over the bound, the least important first. The last word on a condition stays. */
  trim(): Message[] {
    const excess = this.messages.length - MOST_MESSAGES;
    if (excess <= 0) return [];

    const lastWords = new Map<string, Message>();
    for (const message of this.messages) {
      for (const { incident } of message.lines) if (incident !== undefined) lastWords.set(incident, message);
    }
    const kept = new Set(lastWords.values());
    const candidates = this.messages.filter((message) => !kept.has(message));
    const dropped = candidates.sort((a, b) => importanceOf(a) - importanceOf(b)).slice(0, excess);
    for (const message of dropped) {
      this.remove(message);
      this.#outbox.dropped = (this.#outbox.dropped ?? 0) + message.lines.length;
    }
    return dropped;
  }

  /** Adds a line that says how many were dropped, if any were. */
  admitDropped(now: number): void {
    const { dropped } = this.#outbox;
    if (!dropped) return;
    const message = `${dropped} lines of alerts were dropped from a full backlog; the watcher's log has them`;
    this.lines.push({ id: now.toString(16).padStart(16, "0"), message, severity: "warning" });
    delete this.#outbox.dropped;
  }

  /** A pager takes one incident in a post. In a chat, a line that must wait for its condition's start holds no other up. */
  #goesAlone({ incident, isOver }: Line): boolean {
    if (incident === undefined) return false;
    if (this.#isPager) return true;
    return isOver === true && this.messages.some(({ lines }) => lines.some((line) => line.incident === incident));
  }
}

function importanceOf({ lines }: Message): number {
  return 2 * SEVERITIES.indexOf(highestSeverity(lines)) + (lines.every(isRoutine) ? 0 : 1);
}
