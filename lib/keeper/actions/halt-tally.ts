import { sum } from "../../base/integers.ts";
import type { Head } from "../../rpc/chain.ts";
import type { HaltState, WatchState } from "../follow/state.ts";

export interface CountedLock {
  readonly amount: bigint;
  readonly block: number;
  readonly time: number;
  /** Whether `block` is only where the lock was filed, so that its time must decide. */
  readonly estimated: boolean;
}

/** Locks that the scan has not reached. They are weighed with the tally, and become part of it only by the scan. */
export interface Preview {
  readonly locks: readonly { readonly amount: bigint; readonly time: number }[];
  /** The block whose state they were read from. */
  readonly head: Head;
}

/** What has been locked of each token lately. It alone decides that a halt is due, and it reads nothing from the chain. */
export class HaltTally {
  readonly #state: WatchState;
  readonly #windowSec: number;

  constructor(state: WatchState, windowSec: bigint) {
    this.#state = state;
    this.#windowSec = Number(windowSec);
  }

  /** The tokens for which a halt is due. It stays due until a resume, so a halt that a reorg removes is sent again. */
  due(): string[] {
    return Object.keys(this.#state.halts).filter((token) => this.of(token).dueSince !== undefined);
  }

  of(token: string): Readonly<HaltState> {
    return this.#state.halts[token] ?? { locked: [] };
  }

  count(token: string, { amount, block, time, estimated }: CountedLock, limit: bigint): void {
    const halt = this.#open(token);
    const { cleared } = halt;
    if (cleared && (estimated ? time < cleared.time : block <= cleared.block)) return;

    const last = halt.locked.at(-1);
    if (last?.block === block && last.time === time) {
      last.amount = String(BigInt(last.amount) + amount);
    } else {
      halt.locked = halt.locked.filter((entry) => entry.time > time - this.#windowSec);
      halt.locked.push({ block, time, amount: String(amount) });
    }
    this.#decide(token, limit, block);
  }

  countAhead(token: string, preview: Preview, limit: bigint): void {
    this.#decide(token, limit, preview.head.blockTag, preview);
  }

  /** Whether what counts, with the preview if there is one, comes to the limit. */
  reaches(token: string, limit: bigint, preview?: Preview): boolean {
    const { locked, cleared } = this.of(token);
    const ahead = preview?.locks.filter(({ time }) => time >= (cleared?.time ?? 0)) ?? [];
    const since = preview ? Number(preview.head.time) - this.#windowSec : 0;
    return sum([...locked, ...ahead].map(({ time, amount }) => (time > since ? BigInt(amount) : 0n))) >= limit;
  }

  /** The token was halted at this block. Undefined takes that back. */
  noteHalted(token: string, at: HaltState["seenHalted"]): void {
    if (this.of(token).dueSince !== undefined) this.#open(token).seenHalted = at;
  }

  /**
   * The scan has come to a resume. A person has looked at what was locked so far, and it must not halt the token again.
   * @param token Undefined for every token.
   */
  noteResume(token: string | undefined, block: number): void {
    for (const each of token === undefined ? Object.keys(this.#state.halts) : [token]) {
      const { locked, dueSince, cleared } = this.#forgetThrough(each, block);
      const isEmpty = locked.length === 0 && dueSince === undefined && (cleared?.block ?? 0) <= block;
      if (isEmpty) Reflect.deleteProperty(this.#state.halts, each);
    }
  }

  /** As `noteResume`, for a resume in or after this block that the scan has not come to, and may never see. */
  clearThrough(token: string, { blockTag, time }: Head, limit: bigint | undefined): void {
    const halt = this.#forgetThrough(token, blockTag);
    halt.cleared = { block: blockTag, time: Number(time) };
    if (limit !== undefined) this.#decide(token, limit, halt.locked.at(-1)?.block ?? blockTag);
  }

  /** Forgets what was locked from this block on. */
  retract(block: number): void {
    for (const halt of Object.values(this.#state.halts)) {
      halt.locked = halt.locked.filter((entry) => entry.block < block);
      if ((halt.dueSince ?? -1) >= block) endDue(halt);
      if ((halt.cleared?.block ?? -1) >= block) delete halt.cleared;
    }
  }

  #decide(token: string, limit: bigint, block: number, preview?: Preview): void {
    const isAnythingLocked = this.of(token).locked.length > 0 || Boolean(preview?.locks.length);
    if (isAnythingLocked && this.reaches(token, limit, preview)) this.#open(token).dueSince ??= block;
  }

  #forgetThrough(token: string, block: number): HaltState {
    const halt = this.#open(token);
    halt.locked = halt.locked.filter((entry) => entry.block > block);
    if ((halt.dueSince ?? 0) <= block) endDue(halt);
    return halt;
  }

  #open(token: string): HaltState {
    return (this.#state.halts[token] ??= { locked: [] });
  }
}

function endDue(halt: HaltState): void {
  delete halt.dueSince;
  delete halt.seenHalted;
}
