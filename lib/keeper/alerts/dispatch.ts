import type { Clock } from "../../base/clock.ts";
import { ZeremError } from "../../base/errors.ts";
import type { TokenCache } from "../../client/describe.ts";
import type { DeliveryState } from "./delivery/state.ts";
import type { WatchOptions } from "../options.ts";
import { openChannels, type Channel } from "./channel.ts";
import { Courier } from "./courier.ts";
import { toAlert, type Draft } from "./types.ts";

export interface DispatchContext {
  readonly state: DeliveryState;
  readonly save: () => Promise<void>;
  readonly tokens?: TokenCache;
  readonly clock: Clock;
  readonly log: (message: string) => void;
}

/** How often a single run posts to a channel that fails, and how often to one that asks it to wait. */
const CHANNEL_TRIES = 3;
const CHANNEL_WAITS = 20;

/** Takes alerts from the watcher to `onAlert` and to every channel. */
export class Dispatch {
  readonly #context: DispatchContext;
  readonly #options: Omit<WatchOptions, "zerem">;
  readonly #courier: Courier;
  readonly #channels: readonly Channel[];

  constructor(context: DispatchContext, options: Omit<WatchOptions, "zerem">) {
    this.#context = context;
    this.#options = options;
    this.#courier = new Courier(context.state, context.save, options.onAlert);
    this.#channels = openChannels({ ...context, raise: (draft) => this.raise(draft) }, options);
  }

  /** Why alerts may not reach someone. Undefined if they do. */
  get problem(): string | undefined {
    const failing = this.#channels.find(({ isFailing }) => isFailing);
    return failing && `${failing.name} is not taking alerts`;
  }

  /** How many channels have alerts that they have not accepted yet. */
  get channelsWaiting(): number {
    return this.#channels.filter(({ pending }) => pending).length;
  }

  /** Adds an alert to the state, at once. It goes out after the next save. */
  raise(draft: Draft): void {
    const { state } = this.#context;
    const alert = toAlert(`${state.chainId}:${state.address}`, draft);
    state.undelivered.push(alert);
    for (const channel of this.#channels) channel.add(alert);
  }

  /** Raises an alert about a condition, unless it is the one last raised on that subject. False says that it has passed. */
  note(subject: string, draft: Draft | false): void {
    const { state } = this.#context;
    if (!draft) {
      Reflect.deleteProperty(state.findings ?? {}, subject);
    } else if (state.findings?.[subject] !== draft.key) {
      state.findings = { ...state.findings, [subject]: draft.key };
      this.raise(draft);
    }
  }

  isNoted(subject: string): boolean {
    return this.#context.state.findings?.[subject] !== undefined;
  }

  /** Delivers alerts as they are raised, until `signal` fires. Never rejects. */
  async run(signal: AbortSignal): Promise<void> {
    const { clock } = this.#context;
    const { once, pollMs = 2_000 } = this.#options;
    while (!signal.aborted) {
      await this.#courier.deliver();
      if (!once) for (const channel of this.#channels) void channel.flush();
      await clock.pause(Math.min(pollMs, 200), signal);
    }
  }

  /** After `run`: a last try for all that waits. A single run rejects unless every alert is then delivered. */
  async finish(): Promise<void> {
    await Promise.all(this.#channels.map((channel) => channel.idle()));
    await Promise.all(this.#channels.map((channel) => channel.flush(true)));
    await this.#courier.deliver();
    if (!this.#options.once) return;

    const outcomes = await Promise.allSettled(this.#channels.map((channel) => this.#empty(channel)));
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
    for (const failure of await this.#courier.deliver()) throw failure;
  }

  async #empty(channel: Channel): Promise<void> {
    const { pollMs = 2_000, signal, stateFile } = this.#options;
    for (let tries = 1; channel.pending; tries++) {
      const mostTries = channel.restMs > 0 ? CHANNEL_WAITS : CHANNEL_TRIES;
      if (channel.rejection || tries >= mostTries || signal?.aborted) {
        await this.#courier.deliver();
        const problem = channel.rejection ?? `${channel.name} did not accept the alerts`;
        throw new ZeremError(`${problem}${stateFile ? "; the state file keeps them for the next run" : ""}`);
      }
      await this.#context.clock.pause(Math.max(channel.restMs + 1, Math.min(pollMs, 500) * tries), signal);
      await channel.flush(true);
    }
  }
}
