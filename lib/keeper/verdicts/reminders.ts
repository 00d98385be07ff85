import { formatTime } from "../../base/units.ts";
import type { ZeremEvent } from "../../client/reading/events.ts";
import { readLocks, type Lock } from "../../client/reading/locks.ts";
import type { Head } from "../../rpc/chain.ts";
import type { WatchContext } from "../context.ts";
import { isWaiting, type LockVerdict, type VerifyingState } from "./state.ts";

/** How long before a lock starts to pay it pages again. With less than twice that left, it pages halfway. */
const LEAD_SEC = 3_600;
const LOCKS_PER_REVIEW = 1_000;
/** How long after the start reminders wait for the verifier to catch up. */
const CATCHING_UP_MS = 15_000;

/** Pages once more for each lock that is about to pay, and is neither genuine nor held. */
export class Reminders {
  readonly #context: WatchContext;
  readonly #verifying: VerifyingState;
  readonly #startedAt: number;
  /** The locks whose reminders are due, and that were held. Each has the block at which it was. */
  readonly #held = new Map<string, number>();
  /** The last block in which a hold was lifted. */
  #liftedAt = -1;
  #seen: { readonly block: number; readonly at: number } | undefined;

  constructor(context: WatchContext, verifying: VerifyingState) {
    this.#context = context;
    this.#verifying = verifying;
    this.#startedAt = context.clock.now();
  }

  note({ name, blockNumber }: ZeremEvent): void {
    if (name === "Resumed" || name === "ResumedAll" || name === "LockUnfrozen") this.#liftedAt = blockNumber;
  }

  /** A reorg may have removed a hold. */
  restart(): void {
    this.#held.clear();
  }

  /**
   * Returns whether more locks wait for a look.
   * @param isCatchingUp Whether the verifier may be about to find some of them genuine.
   */
  async review(head: Head, isCatchingUp: boolean): Promise<boolean> {
    const { deployment, state, clock } = this.#context;
    const now = this.#timeAt(head);
    if (isCatchingUp && clock.now() - this.#startedAt < CATCHING_UP_MS) return false;

    const waits = isWaiting(this.#verifying);
    const due = Object.entries(this.#verifying.locks)
      .filter(([, { verdict, reminder = 0 }]) => verdict !== "genuine" && reminder !== "done" && reminder <= now)
      .map(([lockId]) => lockId)
      .filter((lockId) => lockId in state.openLocks && !waits(lockId))
      .filter((lockId) => (this.#held.get(lockId) ?? -Infinity) < this.#liftedAt);

    const batch = due.slice(0, LOCKS_PER_REVIEW).map(BigInt);
    if (batch.length === 0) return false;
    for (const lock of await readLocks(deployment, batch, head.blockTag)) await this.#look(lock, head, now);
    return due.length > batch.length;
  }

  /** A lock's clock runs on a quiet chain too. */
  #timeAt({ blockTag, time }: Head): number {
    const now = this.#context.clock.now();
    if (this.#seen?.block !== blockTag) this.#seen = { block: blockTag, at: now };
    return Number(time) + Math.floor((now - this.#seen.at) / 1000);
  }

  async #look(lock: Lock, head: Head, now: number): Promise<void> {
    const { status, released, token, balance = 0n } = lock;
    const lockId = String(lock.lockId);
    const amount = await this.#context.tokens.describe(balance, token);
    const known = this.#verifying.locks[lockId];
    if (!known || known.verdict === "genuine") return;

    const start = Number(lock.unlockStart);
    if (known.reminder === undefined) {
      known.reminder = start > now ? Math.max(start - LEAD_SEC, Math.ceil((now + start) / 2)) : "done";
    } else if (status === "frozen" || status === "halted") {
      this.#held.set(lockId, head.blockTag);
    } else {
      known.reminder = "done";
      if (!released && status !== "paid" && status !== "liquidated") this.#remind(lock, known, amount);
    }
  }

  #remind(lock: Lock, { verdict, reason }: LockVerdict, holds: string): void {
    const { lockId, token, beneficiary: to, balance = 0n, unlockStart } = lock;
    const message = `Lock ${lockId} pays ${holds} to ${to} from ${formatTime(unlockStart)} unless it is frozen. It is ${verdict}: ${reason}`;
    const fields = { verdict, reason, lockId: String(lockId), token, to, amount: String(balance) };
    this.#context.alerts.raise({ key: `${lockId}:${to}:${unlockStart}`, type: "paysSoon", message, ...fields });
  }
}
