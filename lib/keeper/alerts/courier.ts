import { within } from "../../base/clock.ts";
import { messageOf, ZeremError } from "../../base/errors.ts";
import { HANGING_MS, PATIENCE_MS, STOPPING_MS, type DispatchContext } from "./delivery/context.ts";
import { Wakeup } from "./delivery/wakeup.ts";
import type { Alert } from "./types.ts";

/** The pause after a call that throws. It doubles with each further one. */
const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 30_000;
/** A call that takes this long is made again. */
const TIMEOUT_MS = 60_000;
/** How often a single run offers an alert at its end. */
const LAST_TRIES = 2;

/** The latest offer of an alert that `onAlert` has not taken yet. */
interface Offer {
  readonly tries: number;
  readonly since: number;
  retryAt: number;
  /** Undefined once it has thrown. */
  call?: Promise<void>;
  error?: unknown;
}

/**
 * Hands alerts to `onAlert`, in order and one at a time while it keeps up. An alert is saved before it is offered and
 * forgotten after it is taken, so a crash may repeat one and never loses one.
 */
export class Courier {
  readonly #context: DispatchContext;
  readonly #onAlert: (alert: Alert) => void | Promise<void>;
  readonly #offers = new Map<Alert, Offer>();
  readonly #wakeup: Wakeup;

  constructor(context: DispatchContext, onAlert: (alert: Alert) => void | Promise<void>) {
    this.#context = context;
    this.#onAlert = onAlert;
    this.#wakeup = new Wakeup(context.clock);
  }

  get isFailing(): boolean {
    const now = this.#context.clock.now();
    return [...this.#offers.values()].some(({ tries, call, since }) => tries > 1 || !call || now - since >= HANGING_MS);
  }

  add(alert: Alert): void {
    this.#context.state.undelivered.push(alert);
    this.#wakeup.ring();
  }

  /** Offers alerts until `signal` fires. Never rejects. */
  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const now = this.#context.clock.now();
      await this.#offerAll((offer) => offer.retryAt <= now);
      const next = [...this.#offers.values()].reduce((first, { retryAt }) => Math.min(first, retryAt), Infinity);
      await this.#wakeup.until(next, signal);
    }
  }

  /** Offers the alerts that have not been offered yet. */
  offerNew(): Promise<void> {
    return this.#offerAll(() => false);
  }

  /** After `run`: a last try for what waits. A single run rejects unless every alert is then taken. */
  async finish(once: boolean): Promise<void> {
    for (let tries = once ? LAST_TRIES : 1; tries > 0; tries--) await this.#offerAll(({ call }) => !call);
    await within(this.#context.clock, once ? TIMEOUT_MS : STOPPING_MS, Promise.all(this.#calls()));

    const [offer] = this.#offers.values();
    if (once && offer) throw offer.call ? new ZeremError("onAlert did not return") : offer.error;
  }

  async #offerAll(isDueAgain: (offer: Offer) => boolean): Promise<void> {
    const { state, clock, save } = this.#context;
    const due = state.undelivered.filter((alert) => {
      const offer = this.#offers.get(alert);
      return !offer || isDueAgain(offer);
    });
    if (due.length > 0) await save();

    let keepsUp = this.#calls().length === 0;
    for (const alert of due) {
      if (!state.undelivered.includes(alert)) continue; // An earlier call has returned meanwhile.
      const call = this.#offer(alert).then(() => true);
      if (keepsUp) keepsUp = (await within(clock, PATIENCE_MS, call)) ?? false;
    }
    await save();
  }

  #offer(alert: Alert): Promise<void> {
    const { state, clock, log } = this.#context;
    const tries = (this.#offers.get(alert)?.tries ?? 0) + 1;
    const offer: Offer = { tries, since: clock.now(), retryAt: clock.now() + TIMEOUT_MS };
    const taken = (): void => {
      const index = state.undelivered.indexOf(alert);
      if (index >= 0) state.undelivered.splice(index, 1);
      this.#offers.delete(alert);
    };
    const thrown = (error: unknown): void => {
      const retryAt = clock.now() + Math.min(FIRST_PAUSE_MS * 2 ** (tries - 1), LONGEST_PAUSE_MS);
      Object.assign(offer, { call: undefined, error, retryAt });
      if (tries === 1) log(`onAlert failed, and will get alert ${alert.id} again: ${messageOf(error)}`);
    };

    this.#offers.set(alert, offer);
    offer.call = (async () => this.#onAlert(alert))().then(taken, thrown).then(this.#wakeup.ring);
    return offer.call;
  }

  #calls(): Promise<void>[] {
    return [...this.#offers.values()].flatMap(({ call }) => call ?? []);
  }
}
