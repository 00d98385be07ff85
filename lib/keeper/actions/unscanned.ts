import { max } from "../../base/integers.ts";
import type { Head } from "../../rpc/chain.ts";
import type { WatchContext } from "../context.ts";
import { readStateLocks, type StateLock } from "../follow/from-state.ts";

const LOCKS_PER_PAGE = 250n;
/** Bounds the time that one look takes. Older locks are left to the scan. */
const MOST_PAGES = 8;

/** The newest locks, which the scan has not reached. They come from the contract's state, so no log is needed. */
export class UnscannedLocks {
  readonly #context: WatchContext;
  #locks: StateLock[] = [];
  #readThrough = 0n;
  #restarts = 0;

  constructor(context: WatchContext) {
    this.#context = context;
  }

  get tokens(): string[] {
    return this.#locks.map(({ token }) => token);
  }

  /** Those of a token that the scan has still not reached, oldest first. */
  of(token: string): { amount: bigint; time: number }[] {
    return this.#locks
      .filter((lock) => lock.token === token && lock.lockId > this.#scannedThrough())
      .map(({ balance = 0n, openedAt }) => ({ amount: balance, time: Number(openedAt) }));
  }

  /** Keeps those that were opened after `since` and that nobody has dealt with. */
  async read(head: Head, since: bigint): Promise<void> {
    const { deployment, state } = this.#context;
    const restarts = this.#restarts;
    const count = await deployment.contract.lockCount({ blockTag: head.blockTag });
    // A watcher that began after deployment, and has seen no lock yet, counts from its first look.
    if (state.scan.lastLockId === null && this.#readThrough === 0n) this.#readThrough = count;

    const known = max(this.#scannedThrough(), this.#readThrough);
    const fresh: StateLock[] = [];
    for (let last = count, pages = 0; last > known && pages < MOST_PAGES; last -= LOCKS_PER_PAGE, pages++) {
      const page = await readStateLocks(deployment, max(last - LOCKS_PER_PAGE, known) + 1n, last, head);
      fresh.unshift(...page);
      if (page.every(({ openedAt }) => openedAt <= since)) break;
    }
    if (restarts !== this.#restarts) return;
    this.#readThrough = max(this.#readThrough, count);

    const counts = (lock: StateLock): boolean =>
      lock.lockId > this.#scannedThrough() && lock.openedAt > since && lock.unlockEnd > head.time && !lock.dealtWith;
    this.#locks = [...this.#locks, ...fresh].filter(counts);
  }

  forget(token: string): void {
    this.#locks = this.#locks.filter((lock) => lock.token !== token);
  }

  /** After a reorg, an id may be another lock's. */
  restart(): void {
    this.#locks = [];
    this.#readThrough = 0n;
    this.#restarts++;
  }

  #scannedThrough(): bigint {
    return BigInt(this.#context.state.scan.lastLockId ?? 0);
  }
}
