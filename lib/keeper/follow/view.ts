import { formatDuration, formatTime } from "../../base/units.ts";
import { readHead, type Header } from "../../rpc/chain.ts";
import type { WatchContext } from "../context.ts";

/** How far a chain's time may be from a sound clock's. */
const SKEW_MS = 15_000;

/** The newest block that the node shows. A node that is stuck or far behind answers every request all the same. */
export class View {
  readonly #context: WatchContext;
  #changedAt = 0;
  latest: Header | undefined;

  constructor(context: WatchContext) {
    this.#context = context;
  }

  /** Asks for the newest block. It is one request. */
  async refresh(): Promise<{ head: Header; isNew: boolean }> {
    const { deployment, clock, health, stallMs } = this.#context;
    const head = await readHead(deployment.provider);
    const isNew = head.hash !== this.latest?.hash;
    if (isNew) this.#changedAt = clock.now();
    this.latest = head;

    const isStuck = clock.now() - this.#changedAt >= stallMs;
    const isOld = clock.now() - 1000 * Number(head.time) >= stallMs + SKEW_MS;
    const limit = formatDuration(BigInt(stallMs / 1000));
    const message = `The node shows no new block for ${limit} or more: its newest is from ${formatTime(head.time)}. The watcher may be blind`;
    health.set("view", (isStuck || isOld) && { message });
    return { head, isNew };
  }
}
