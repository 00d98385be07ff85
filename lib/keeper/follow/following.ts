import type { Header } from "../../rpc/chain.ts";
import type { WatchContext } from "../context.ts";
import type { Scanner } from "./scanner.ts";

/** A block up to which every event has been taken in. */
export interface Scanned {
  readonly head: Header;
  readonly lockCount: bigint;
}

/** With no new block, recent ones are read again this often until they are settled. */
const RESCAN_MS = 20_000;
/** A node whose newest block is younger than this has every true block that was read longer ago. */
const FRESH_MS = 60_000;

/** Keeps the scan going, and says how far it has come. */
export class Following {
  readonly #context: WatchContext;
  readonly #scanner: Scanner;
  readonly #confirmations: number;
  #endedAt = 0;
  #behindSince: number | undefined;
  /** Undefined before the first scan has ended, after a reorg, and while the node is behind. */
  scanned: Scanned | undefined;
  /** The hash of the newest block as of the last scan that came to its end. */
  upTo: string | undefined;

  constructor(context: WatchContext, scanner: Scanner, confirmations: number) {
    this.#context = context;
    this.#scanner = scanner;
    this.#confirmations = confirmations;
  }

  /** Whether a scan is due though there is no new block. */
  get isDue(): boolean {
    const mayFindMore = this.#scanner.isUnsettled || this.#behindSince !== undefined;
    return mayFindMore && this.#context.clock.now() - this.#endedAt >= RESCAN_MS;
  }

  async scan(latest: Header, signal: AbortSignal): Promise<void> {
    const { state, clock, health } = this.#context;
    const head = await this.#scanner.scan(latest, this.#confirmations, signal);
    this.#endedAt = clock.now();
    if (signal.aborted) return;
    this.scanned = head && { head, lockCount: BigInt(state.scan.lastLockId ?? 0) };
    if (!head) return this.#noteBehind(latest);

    this.upTo = latest.hash;
    this.#behindSince = undefined;
    health.set("behind", false);
  }

  #noteBehind(latest: Header): void {
    const { state, clock, health, log, stallMs } = this.#context;
    if (this.#behindSince === undefined) log("waiting for the node to reach the next block to read");
    const behindMs = clock.now() - (this.#behindSince ??= clock.now());
    const message = "The node lacks the next block to read, so the watcher may be blind";
    health.set("behind", { message, isYoung: behindMs < stallMs });

    const isFresh = clock.now() - 1000 * Number(latest.time) < FRESH_MS;
    if (!isFresh || behindMs < 2 * FRESH_MS || latest.blockTag >= state.scan.cursor) return;
    if (latest.blockTag < state.scan.fromBlock) return;
    log(`the blocks that were read after ${latest.blockTag} are not on the chain`);
    this.#scanner.rewind(latest.blockTag);
  }
}
