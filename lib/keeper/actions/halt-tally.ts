import { sum } from "../../base/integers.ts";
import type { Head } from "../../rpc/chain.ts";
import type { ForgedPayout, HaltState, WatchState } from "../follow/state.ts";

/** Stands in for a token, for the halt of all. */
export const ALL_TOKENS = "all tokens";

/** Of a flood of forged payouts, the oldest outlast a reorg and the newest outlast a resume. The rest add nothing. */
const FORGED_KEPT = 100;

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
  /** Called when the forged payouts that count may have changed. */
  onForged: (() => void) | undefined;

  constructor(state: WatchState, windowSec: bigint) {
    this.#state = state;
    this.#windowSec = Number(windowSec);
  }

  /**
   * The tokens for which a halt is due, with `ALL_TOKENS` first. It stays due until a resume, so a halt that a reorg
   * removes is sent again.
   */
  due(): string[] {
    const due = Object.keys(this.#state.halts).filter((token) => this.of(token).dueSince !== undefined);
    return due.sort((a, b) => Number(b === ALL_TOKENS) - Number(a === ALL_TOKENS));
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

  /** One forged payout is enough to halt all tokens, unless a person has resumed them since. */
  countForged(key: string, block: number, on?: string): void {
    const { forged = [], cleared } = this.of(ALL_TOKENS);
    if (block <= (cleared?.block ?? -1) || forged.some((payout) => payout.key === key)) return;
    const payout = { key, block, ...(on && { on }) };
    this.#decideForged([...forged, payout].toSpliced(FORGED_KEPT / 2, forged.length < FORGED_KEPT ? 0 : 1));
  }

  /** These payouts have left the chain, or are no longer forged. */
  withdrawForged(keys: ReadonlySet<string>): void {
    const { forged } = this.of(ALL_TOKENS);
    if (forged) this.#decideForged(forged.filter(({ key }) => !keys.has(key)));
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
   * @param token Undefined for every token. The halt of all is left to `clearForged`.
   */
  noteResume(token: string | undefined, block: number): void {
    const every = Object.keys(this.#state.halts).filter((each) => each !== ALL_TOKENS);
    for (const each of token === undefined ? every : [token]) {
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

  /**
   * A person has resumed all tokens, and has seen the payouts up to this block. That is kept, since a verdict on one of
   * them may be still to come.
   */
  clearForged(block: number): void {
    if (block <= (this.of(ALL_TOKENS).cleared?.block ?? -1)) return;
    const halt = this.#forgetThrough(ALL_TOKENS, block);
    halt.cleared = { block, time: 0 };
    this.#decideForged(halt.forged?.filter((payout) => payout.block > block) ?? []);
  }

  /** Forgets what was locked from this block on. The verifier follows reorgs itself, so forged payouts stay. */
  retract(block: number): void {
    for (const halt of Object.values(this.#state.halts)) {
      halt.locked = halt.locked.filter((entry) => entry.block < block);
      if ((halt.dueSince ?? -1) >= block && !halt.forged) endDue(halt);
      if ((halt.cleared?.block ?? -1) >= block) delete halt.cleared;
    }
  }

  #decide(token: string, limit: bigint, block: number, preview?: Preview): void {
    const isAnythingLocked = this.of(token).locked.length > 0 || Boolean(preview?.locks.length);
    if (isAnythingLocked && this.reaches(token, limit, preview)) this.#open(token).dueSince ??= block;
  }

  #decideForged(forged: ForgedPayout[]): void {
    const halt = this.#open(ALL_TOKENS);
    const [first] = forged;
    halt.forged = forged;
    if (first) halt.dueSince ??= first.block;
    else endDue(halt);
    this.onForged?.();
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

/** The key of a deployment's own first forged payout that no resume has answered for. */
export function firstOwnForged(state: WatchState): string | undefined {
  return state.halts[ALL_TOKENS]?.forged?.find(({ on }) => on === undefined)?.key;
}

function endDue(halt: HaltState): void {
  delete halt.dueSince;
  delete halt.seenHalted;
}
