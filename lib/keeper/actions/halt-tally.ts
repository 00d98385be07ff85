import { sum } from "../../base/integers.ts";
import type { Head } from "../../rpc/chain.ts";
import type { HaltState, WatchState } from "../follow/state.ts";

/** What has been locked of each token lately, and whether that calls for a halt. It reads nothing from the chain. */
export class HaltTally {
  readonly #state: WatchState;
  readonly #windowSec: number;

  constructor(state: WatchState, windowSec: bigint) {
    this.#state = state;
    this.#windowSec = Number(windowSec);
  }

  of(token: string): HaltState {
    return (this.#state.halts[token] ??= { locked: [] });
  }

  /** The tokens for which a halt is due. It stays due until a resume, so a halt that a reorg removes is sent again. */
  due(): string[] {
    return Object.keys(this.#state.halts).filter((token) => this.of(token).dueSince !== undefined);
  }

  /** @param estimated Whether `block` is only where the lock was filed, so that its time must decide. */
  count(token: string, lock: { amount: bigint; block: number; time: number; estimated: boolean }, limit: bigint): void {
    const { amount, block, time, estimated } = lock;
    const halt = this.of(token);
    const { cleared } = halt;
    if (cleared && (estimated ? time < cleared.time : block <= cleared.block)) return;

    const last = halt.locked.at(-1);
    if (last?.block === block && last.time === time) {
      last.amount = String(BigInt(last.amount) + amount);
    } else {
      halt.locked = halt.locked.filter((entry) => entry.time > time - this.#windowSec);
      halt.locked.push({ block, time, amount: String(amount) });
    }
    if (this.totalSince(token, 0n) >= limit) halt.dueSince ??= block;
  }

  totalSince(token: string, since: bigint): bigint {
    const entries = this.#state.halts[token]?.locked ?? [];
    return sum(entries.filter(({ time }) => time >= since).map(({ amount }) => BigInt(amount)));
  }

  /**
   * The scan has come to a resume. A person has looked at what was locked so far, and it must not halt the token again.
   * @param token Undefined for every token.
   */
  noteResume(token: string | undefined, block: number): void {
    for (const each of token === undefined ? Object.keys(this.#state.halts) : [token]) {
      const halt = this.of(each);
      halt.locked = [];
      this.#endDue(halt, block);
      const isEmpty = halt.dueSince === undefined && (halt.cleared?.block ?? 0) <= block;
      if (isEmpty) Reflect.deleteProperty(this.#state.halts, each);
    }
  }

  /** As `noteResume`, for a resume in or after this block that the scan has not come to, and may never see. */
  clearThrough(token: string, { blockTag, time }: Head, limit: bigint | undefined): void {
    const halt = this.of(token);
    halt.cleared = { block: blockTag, time: Number(time) };
    halt.locked = halt.locked.filter(({ block }) => block > blockTag);
    this.#endDue(halt, blockTag);
    if (limit !== undefined && this.totalSince(token, 0n) >= limit) halt.dueSince ??= halt.locked.at(-1)?.block;
  }

  /** Forgets what was locked from this block on. */
  retract(block: number): void {
    for (const halt of Object.values(this.#state.halts)) {
      halt.locked = halt.locked.filter((entry) => entry.block < block);
      if ((halt.dueSince ?? -1) >= block) this.#endDue(halt, Infinity);
      if ((halt.cleared?.block ?? -1) >= block) delete halt.cleared;
    }
  }

  #endDue(halt: HaltState, through: number): void {
    if ((halt.dueSince ?? 0) > through) return;
    delete halt.dueSince;
    delete halt.seenHalted;
  }
}
