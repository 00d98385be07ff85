import { readFile, rename, rm, writeFile } from "node:fs/promises";
import { getAddress, isAddress } from "ethers";
import { within, type Clock } from "../../base/clock.ts";
import { messageOf } from "../../base/errors.ts";
import type { WatcherOptions } from "../options.ts";
import { emptyOutbox, type DeliveryState } from "./delivery/state.ts";
import { Dispatch } from "./dispatch.ts";

type Where = () => { address: string; chainId?: bigint };

const SUBJECT = "start";
/** How long a watcher that has started waits for the news of that to go out. */
const GRACE_MS = 1_000;

/**
 * Tells of a watcher that cannot start, and then that it has. Such a watcher has no state yet, so the alarm keeps its
 * own beside the state file. By that, a later process resolves the page of this one.
 */
export class StartAlarm {
  readonly #options: Omit<WatcherOptions, "zerem">;
  readonly #clock: Clock;
  readonly #where: Where;
  readonly #path: string | undefined;
  readonly #stop = new AbortController();
  #ringing: Promise<Delivery> | undefined;
  #closing: Promise<void> | undefined;
  #saving: Promise<unknown> = Promise.resolve();

  constructor(options: Omit<WatcherOptions, "zerem">, clock: Clock, where: Where) {
    this.#options = options;
    this.#clock = clock;
    this.#where = where;
    this.#path = options.stateFile && `${options.stateFile}.alarm`;
  }

  /** Raises the alarm, unless it is raised already. Never blocks. */
  ring(): void {
    this.#ringing ??= this.#raise();
  }

  /**
   * If the watcher has started, resolves the page. A channel that is slow to take that holds nothing up: it is tried in
   * the background until the watcher's signal fires, or until `end(false)`. Otherwise gives the page a last try.
   */
  async end(started: boolean): Promise<void> {
    if (!started) this.#stop.abort();
    this.#closing ??= this.#close(started).catch((error: unknown) => this.#options.onLog?.(messageOf(error)));
    await (started && !this.#options.once ? within(this.#clock, GRACE_MS, this.#closing) : this.#closing);
  }

  async #raise(): Promise<Delivery> {
    const place = await this.#locate();
    const delivery = this.#open({ undelivered: [], outbox: emptyOutbox(), ...(await this.#load()), ...place });
    const chain = place.chainId && ` on chain ${place.chainId}`;
    const message = `The watcher of Zerem ${place.address}${chain} cannot start; see its log`;
    delivery.dispatch.note(SUBJECT, { key: String(this.#clock.now()), type: "stalled", message });
    return delivery;
  }

  async #close(started: boolean): Promise<void> {
    const left = started && !this.#ringing ? await this.#load() : undefined;
    const delivery = left ? this.#open(left) : await this.#ringing;
    if (!delivery) return;

    const { state, dispatch, running } = delivery;
    const { once, signal } = this.#options;
    const isDone = (): boolean => dispatch.channelsWaiting === 0 && state.undelivered.length === 0;
    const stopped = AbortSignal.any([this.#stop.signal, ...(signal ? [signal] : [])]);
    if (started) dispatch.note(SUBJECT, false);
    while (!once && !stopped.aborted && !isDone()) await this.#clock.pause(GRACE_MS / 10, stopped);

    this.#stop.abort();
    await running;
    await dispatch.finish();
    await this.#saving;
    if (started && isDone() && this.#path) await rm(this.#path, { force: true });
  }

  #open(state: DeliveryState): Delivery {
    const log = (message: string): void => this.#options.onLog?.(message);
    const context = { state, save: () => this.#save(state), clock: this.#clock, log };
    const dispatch = new Dispatch(context, this.#options, `:${SUBJECT}`);
    return { state, dispatch, running: dispatch.run(this.#stop.signal) };
  }

  /** Only what has the form of an address or a chain's id is told, since a mistyped setting may be a secret. */
  async #locate(): Promise<Pick<DeliveryState, "address" | "chainId">> {
    const { address: given, chainId } = this.#where();
    const address = isAddress(given) ? getAddress(given) : "(no valid address)";
    if (chainId !== undefined) return { address, chainId: String(chainId) };

    const saved = await readState(this.#options.stateFile);
    const isKnown = saved?.address === address && /^\d{1,20}$/.test(String(saved.chainId));
    return { address, chainId: isKnown ? String(saved.chainId) : "" };
  }

  async #load(): Promise<DeliveryState | undefined> {
    const saved = await readState(this.#path);
    const isWhole = Array.isArray(saved?.undelivered) && Array.isArray(saved.outbox?.lines);
    return isWhole ? (saved as DeliveryState) : undefined;
  }

  #save(state: DeliveryState): Promise<void> {
    const path = this.#path;
    const saving = this.#saving.then(async () => {
      if (!path) return;
      await writeFile(`${path}.tmp`, JSON.stringify(state));
      await rename(`${path}.tmp`, path);
    });
    this.#saving = saving.catch(() => undefined);
    return saving;
  }
}

interface Delivery {
  readonly state: DeliveryState;
  readonly dispatch: Dispatch;
  readonly running: Promise<void>;
}

/** Undefined if there is no such file, or it is not JSON. The alarm must ring all the same. */
async function readState(path: string | undefined): Promise<Partial<DeliveryState> | undefined> {
  if (path === undefined) return undefined;
  return readFile(path, "utf8")
    .then((text) => (JSON.parse(text) ?? undefined) as Partial<DeliveryState> | undefined)
    .catch(() => undefined);
}
