import { min } from "../../base/integers.ts";
import { formatTime } from "../../base/units.ts";
import type { ZeremEvent } from "../../client/reading/events.ts";
import { chunks, readLocks, type Lock } from "../../client/reading/locks.ts";
import { awaitsDelivery, type ParcelLock } from "../../client/reading/parcels.ts";
import type { WatchContext } from "../context.ts";
import type { Scanned } from "./following.ts";
import type { OpenLock } from "./state.ts";

/** How many locks one review reads, so that a backlog leaves the node time for other requests. */
const LOCKS_PER_REVIEW = 1_000;
/** No event tells that a token has begun to answer, or that a node's answer was stale. */
const LONGEST_UNSEEN_SEC = 3_600n;

export function isDeliverable(lock: Lock): lock is ParcelLock {
  return lock.parcel?.status === "ready";
}

/**
 * Follows the locks that are not finished, and forgets each as soon as it is. It goes by id and by the contract's state,
 * so it also knows locks from before the first block that was scanned.
 */
export class LockTracker {
  /** Locks that can be paid in full now. */
  readonly payable = new Map<bigint, Lock>();
  /** Those that are paid by delivering their parcels. They are not among the former. */
  readonly deliverable = new Map<bigint, ParcelLock>();
  readonly #context: WatchContext;
  readonly #warningSec: bigint;
  /** When each lock next needs a look, unless an event calls for one. A lock that is missing here needs one now. */
  readonly #nextLook = new Map<string, bigint>();

  /** The block of the last event that bears on a lock, until a review at or after that block. */
  readonly #touched = new Map<bigint | "all", number>();
  #restarts = 0;

  constructor(context: WatchContext, warningSec: bigint) {
    this.#context = context;
    this.#warningSec = warningSec;
    if (!context.state.knowsParcels) Object.assign(context.state, { nextLockId: "1", knowsParcels: true });
  }

  /** The open locks that are not known to be fully unlocked. */
  get waiting(): bigint[] {
    const lockIds = Object.keys(this.#context.state.openLocks).map(BigInt);
    return lockIds.filter((lockId) => !this.payable.has(lockId) && !this.deliverable.has(lockId));
  }

  note({ name, args, blockNumber }: ZeremEvent): void {
    if ("lockId" in args) this.#touched.set(args.lockId, blockNumber);
    if (name === "Halted" || name === "HaltedAll" || name === "Resumed" || name === "ResumedAll")
      this.#touched.set("all", blockNumber);
  }

  /** After a reorg, an id may be another lock's, and a lock that was paid may be unpaid again. */
  restart(): void {
    Object.assign(this.#context.state, { nextLockId: "1", openLocks: {} });
    this.#nextLook.clear();
    this.payable.clear();
    this.deliverable.clear();
    this.#restarts++;
  }

  forget(lockId: bigint): void {
    Reflect.deleteProperty(this.#context.state.openLocks, String(lockId));
    this.lookAgain(lockId);
  }

  /** Looks at new locks and at those whose time has come, at the block just scanned. Returns whether more wait. */
  async review({ head, lockCount: count }: Scanned): Promise<boolean> {
    const { deployment, state } = this.#context;
    for (const [lockId, block] of this.#touched) {
      if (block <= head.blockTag) this.#touched.delete(lockId);
      if (lockId === "all") this.#nextLook.clear();
      else this.lookAgain(lockId);
    }

    const lockIds = Object.keys(state.openLocks)
      .filter((lockId) => (this.#nextLook.get(lockId) ?? 0n) <= head.time)
      .map(BigInt)
      .filter((lockId) => lockId <= count);
    let next = BigInt(state.nextLockId);
    while (next <= count && lockIds.length <= LOCKS_PER_REVIEW) lockIds.push(next++);

    const [batch = []] = chunks(lockIds, LOCKS_PER_REVIEW);
    const restarts = this.#restarts;
    const locks = await readLocks(deployment, batch, head.blockTag);
    if (restarts !== this.#restarts) return false;

    for (const lock of locks) {
      this.#look(lock, head.time);
      if (lock.lockId >= BigInt(state.nextLockId)) state.nextLockId = String(lock.lockId + 1n);
    }
    return lockIds.length > batch.length;
  }

  /** Has the next review read this lock. */
  lookAgain(lockId: bigint): void {
    this.#nextLook.delete(String(lockId));
    this.payable.delete(lockId);
    this.deliverable.delete(lockId);
  }

  #look(lock: Lock, time: bigint): void {
    const { lockId, status, balance, unlockEnd, holdDeadline } = lock;
    if (status === "paid" || (status === "liquidated" && balance === 0n)) return this.forget(lockId);

    const entry = (this.#context.state.openLocks[String(lockId)] ??= {});
    const warnAt = holdDeadline - this.#warningSec;
    const held = status === "frozen" || status === "halted";
    if (held && time >= warnAt) this.#warn(lock, entry);

    this.lookAgain(lockId);
    const isWhole = status === "unlocked" || status === "liquidated";
    if (isWhole && lock.due > 0n && !awaitsDelivery(lock)) this.payable.set(lockId, lock);
    if (isDeliverable(lock)) this.deliverable.set(lockId, lock);

    const moment = (held ? [warnAt, holdDeadline] : [unlockEnd]).find((each) => each > time);
    this.#nextLook.set(String(lockId), min(moment ?? time + LONGEST_UNSEEN_SEC, time + LONGEST_UNSEEN_SEC));
  }

  #warn({ lockId, token, beneficiary, status, holdDeadline }: Lock, entry: OpenLock): void {
    if (entry.warned) return;
    entry.warned = true;
    const message = `Lock ${lockId} is ${status}, and pays ${beneficiary} from ${formatTime(holdDeadline)} unless it is liquidated first`;
    this.#context.alerts.raise({
      key: `${lockId}:${holdDeadline}`,
      type: "holdEnding",
      message,
      lockId: String(lockId),
      token,
      to: beneficiary,
    });
  }
}
