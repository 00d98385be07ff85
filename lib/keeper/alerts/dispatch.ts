import { id as hashText } from "ethers";
import { within } from "../../base/clock.ts";
import { messageOf, ZeremError } from "../../base/errors.ts";
import type { WatcherOptions } from "../options.ts";
import { Channel } from "./channel.ts";
import { Courier } from "./courier.ts";
import { PATIENCE_MS, type DispatchContext } from "./delivery/context.ts";
import { assignOutboxes, linesIn, savedOutboxes } from "./delivery/outboxes.ts";
import { emptyOutbox, severityOf, type Line } from "./delivery/state.ts";
import { headingOf, OVER, spellOut } from "./delivery/wording.ts";
import { servicesOf, type Service } from "./services.ts";
import { isErrand, toAlert, wakesNobody, type Alert, type Draft } from "./types.ts";

export type { DispatchContext };

type DispatchOptions = Pick<
  WatcherOptions,
  "onAlert" | "webhook" | "channels" | "once" | "signal" | "stateFile" | "member"
>;

const SAVE_EVERY_MS = 2_000;
/** At the end, a channel may get news of another after it has finished, and so needs another pass. */
const LAST_PASSES = 3;

/** Takes alerts from the watcher to `onAlert` and to every channel. None of them waits for another. */
export class Dispatch {
  readonly #context: DispatchContext;
  readonly #options: DispatchOptions;
  /** What makes the ids and the incidents of this dispatch its own. */
  readonly #scope: string;
  readonly #courier: Courier;
  /** By the subject under which each one's own trouble is noted. */
  readonly #channels = new Map<string, Channel>();
  #saveFailure: { readonly error: unknown } | undefined;

  /** @param scope Sets it apart from another dispatch of the same deployment. */
  constructor(context: DispatchContext, options: DispatchOptions, scope: string = "") {
    const { state } = context;
    this.#context = context;
    this.#options = options;
    this.#scope = `${state.chainId}:${state.address}${scope}`;
    state.undelivered = state.undelivered.map((alert) => this.#placed(alert));
    this.#courier = new Courier({ ...context, save: () => this.#saveInTime() }, options.onAlert);

    const services = servicesOf(options);
    if (services.size > 0) this.#openChannels(services);
    else this.#mentionKept();
    for (const subject of Object.keys(state.findings ?? {})) {
      if (subject.startsWith("channel:") && !this.#channels.get(subject)?.isFailing) this.note(subject, false);
    }
  }

  /** Why alerts may not reach someone. Undefined if they do. */
  get problem(): string | undefined {
    const channel = [...this.#channels.values()].find(({ isFailing, isHanging }) => isFailing || isHanging);
    if (channel) return `${channel.service.name} is not taking alerts`;
    if (this.#courier.isFailing) return "onAlert is not taking alerts";
    return this.#saveFailure && "the state file cannot be written";
  }

  /** How many channels have alerts that they have not accepted yet. */
  get channelsWaiting(): number {
    return [...this.#channels.values()].filter(({ isWaiting }) => isWaiting).length;
  }

  /** Adds an alert to the state, at once. Alerts that are raised in one synchronous step go out together. */
  raise(draft: Draft): void {
    const alert = toAlert(this.#scope, draft);
    this.#send(lineOf(alert), alert);
  }

  /** Raises an alert about a condition, unless it is the one last raised on that subject. False says that it has passed. */
  note(subject: string, draft: Draft | false): void {
    const { state } = this.#context;
    if (!draft) return this.#pass(subject);
    if (state.findings?.[subject] === draft.key) return;

    const alert = toAlert(this.#scope, draft);
    const incident = state.announced?.[subject]?.incident ?? hashText(`${this.#scope}:${subject}`).slice(2, 34);
    const line = { ...lineOf(alert), incident };
    (state.findings ??= {})[subject] = draft.key;
    (state.announced ??= {})[subject] = line;
    this.#send(line, alert, subject);
  }

  isNoted(subject: string): boolean {
    return this.#context.state.findings?.[subject] !== undefined;
  }

  /** Delivers alerts as they are raised, and keeps the state saved, until `signal` fires. Never rejects. */
  async run(signal: AbortSignal): Promise<void> {
    const deliveries = [this.#courier, ...this.#channels.values()].map((part) => part.run(signal));
    while (!signal.aborted) {
      await this.#saveInTime();
      await this.#context.clock.pause(SAVE_EVERY_MS, signal);
    }
    await Promise.all(deliveries);
  }

  /** After `run`: a last try for all that waits. A single run rejects unless every alert is then delivered. */
  async finish(): Promise<void> {
    const { once = false, signal, stateFile } = this.#options;
    const channels = [...this.#channels.values()];
    for (let pass = 0; pass < LAST_PASSES; pass++) {
      const due = channels.filter(({ isFailing }) => pass === 0 || !isFailing);
      await Promise.all([this.#courier.offerNew(), ...due.map((channel) => channel.finish(once, signal))]);
    }
    await this.#courier.finish(once).finally(() => this.#save());
    if (!once) return;

    const waiting = channels.find(({ isWaiting }) => isWaiting);
    const isKept = stateFile !== undefined && !this.#saveFailure;
    if (waiting)
      throw new ZeremError(`${waiting.trouble}${isKept ? "; the state file keeps them for the next run" : ""}`);
    if (this.#saveFailure) throw this.#saveFailure.error;
  }

  /** Resolves a condition's incident. The end of a stall is also an alert, for those who heard of the stall. */
  #pass(subject: string): void {
    if (!this.isNoted(subject)) return;
    const { state, clock } = this.#context;
    const start = state.announced?.[subject];
    Reflect.deleteProperty(state.findings ?? {}, subject);
    Reflect.deleteProperty(state.announced ?? {}, subject);
    if (!start) return;
    if (start.type !== "stalled") return this.#send(endOf(start), undefined, subject);

    const key = `${start.id}:${clock.now()}`;
    const message = `This is over: ${start.message}`;
    const alert = toAlert(this.#scope, { key, type: "recovered", message, stalledId: start.id });
    this.#send({ ...endOf(start), ...lineOf(alert) }, alert, subject);
  }

  /** No channel is told of its own trouble, which is over by the time that it could hear. */
  #send(line: Line, alert: Alert | undefined, subject?: string): void {
    if (alert) this.#courier.add(this.#placed(alert));
    if (alert && isErrand(alert)) return;
    for (const [own, channel] of this.#channels) if (own !== subject) channel.add(line, alert);
  }

  #placed(alert: Alert): Alert {
    const { chainId } = this.#context.state;
    const chain = this.#options.member?.name;
    return { ...alert, ...(chainId && { chainId }), ...(chain && { chain }) };
  }

  #openChannels(services: ReadonlyMap<string, Service>): void {
    const { state, clock } = this.#context;
    const { member } = this.#options;
    const heading = headingOf(state, member?.name);
    const { outboxes, orphans } = assignOutboxes(state, services);
    for (const service of services.values()) {
      const named = `channel:${service.fingerprint}`;
      const subject = this.#channels.has(named) ? `${named}:${service.name}` : named;
      const onTrouble = (trouble: string | false): void => {
        if (!trouble) return this.note(subject, false);
        const message = `Alerts are not getting through: ${trouble}. They are kept, and tried again`;
        if (!this.isNoted(subject)) this.note(subject, { key: `${subject}:${clock.now()}`, type: "stalled", message });
      };
      const pace = member?.fleet.paceOf(service.fingerprint) ?? { restUntil: 0 };
      const context = { ...this.#context, save: () => this.#saveInTime(), heading, pace, onTrouble };
      this.#channels.set(subject, new Channel(context, service, outboxes.get(service) ?? emptyOutbox()));
    }
    for (const orphan of orphans) this.#handOn(linesIn(orphan));
  }

  /** Gives the lines that were kept for a channel that is gone to those that are there. */
  #handOn(kept: readonly Line[]): void {
    if (kept.length === 0) return;
    const { state, log } = this.#context;
    const channels = [...this.#channels.values()];
    log(`${kept.length} lines of alerts were kept for a channel that is no longer configured; the others get them`);

    // An old resolve could close a later trigger, and a chat keeps none. So they are made anew, from what holds now.
    const open = new Set(Object.values(state.announced ?? {}).map(({ incident }) => incident));
    const closed = kept.filter(({ incident }) => incident !== undefined && !open.has(incident));
    const ends = new Map(closed.map((line) => [line.incident, endOf(line)]));
    const lines = kept.map((line) => (line.isOver ? { ...line, incident: undefined } : line));
    for (const channel of channels) channel.adopt([...lines, ...ends.values()]);

    for (const line of lines) {
      const isTaken = line.isOver ?? channels.some((channel) => channel.wants(line));
      if (!isTaken) log(`no channel takes this alert's severity: ${spellOut(line, undefined).message} [${line.id}]`);
    }
  }

  #mentionKept(): void {
    const { state, log } = this.#context;
    const { length } = [...savedOutboxes(state).values()].flatMap(linesIn);
    if (length > 0)
      log(`${length} lines of alerts wait in the state file, and will go to the next channel that is set`);
  }

  /** Neither a full disk nor a slow one may keep an alert back. */
  async #saveInTime(): Promise<void> {
    await within(this.#context.clock, PATIENCE_MS, this.#save());
  }

  async #save(): Promise<void> {
    try {
      await this.#context.save();
      this.#saveFailure = undefined;
    } catch (error) {
      if (!this.#saveFailure) this.#context.log(`${messageOf(error)}; alerts go out all the same`);
      this.#saveFailure = { error };
    }
  }
}

function lineOf(alert: Alert): Line {
  const { id, type, message, over } = alert;
  const line = { id, type, message: over ? OVER + message : message };
  return wakesNobody(alert) ? { ...line, severity: "info" } : line;
}

/** The line that resolves a condition's incident. It has the condition's severity, and so reaches the same channels. */
function endOf(start: Line): Line {
  return { id: start.id, message: "", incident: start.incident, severity: severityOf(start), isOver: true };
}
