import type { TransactionReceipt } from "ethers";
import { messageOf } from "../../base/errors.ts";
import { deliverCall } from "../../client/actions/payouts.ts";
import { readLocks } from "../../client/reading/locks.ts";
import type { ParcelLock } from "../../client/reading/parcels.ts";
import { parseRevert } from "../../client/revert.ts";
import { estimateAtHead, type Header } from "../../rpc/chain.ts";
import { isExecutionFailure } from "../../rpc/faults.ts";
import { withHeadroom } from "../../rpc/gas.ts";
import type { WatchContext } from "../context.ts";
import type { OpenLock } from "../follow/state.ts";
import { isDeliverable, type LockTracker } from "../follow/tracker.ts";
import type { Batch, Errand } from "./errands.ts";
import { backOff, mayTry } from "./retry.ts";
import { MAX_GAS_FOR_ONE, type PayRule } from "./unlocker.ts";

/** A receiver can pass every simulation, and still burn the gas. The keeper pays for that this many times. */
const MOST_REVERTS = 3;
/** A fault of the node is not held against a parcel until it has come more often than this. */
const EXCUSED_FAULTS = 2;

/** Delivers the parcels of locks that are fully unlocked. Each gets its own transaction, so none can spoil another's. */
export class Deliverer implements Errand {
  readonly action = "deliver";
  readonly #context: WatchContext;
  readonly #tracker: LockTracker;
  readonly #rule: PayRule;

  constructor(context: WatchContext, tracker: LockTracker, rule: PayRule) {
    this.#context = context;
    this.#tracker = tracker;
    this.#rule = rule;
  }

  async due({ time }: Header): Promise<bigint[]> {
    const { minAmount, mayPay } = this.#rule;
    const lockIds: bigint[] = [];
    for (const { lockId, token, balance = 0n, parcel } of this.#tracker.deliverable.values()) {
      const entry = this.#entryOf(lockId);
      if (!mayTry(entry, time) || (entry.reverts ?? 0) >= MOST_REVERTS || !mayPay(lockId)) continue;
      const least = minAmount.amountFor(await this.#context.tokens.get(token)) ?? 0n;
      if (balance + (parcel.balance ?? 0n) >= least) lockIds.push(lockId);
    }
    return lockIds;
  }

  async plan([lockId = 0n]: readonly bigint[], head: Header): Promise<Batch | undefined> {
    const { deployment } = this.#context;
    try {
      const lock = this.#tracker.deliverable.get(lockId);
      if (!lock) return undefined;
      const { to, data } = await deliverCall(deployment, lock);
      const gas = await estimateAtHead(deployment.provider, to, data, MAX_GAS_FOR_ONE);
      const isWarranted = (): boolean => this.#rule.mayPay(lockId);
      return {
        action: this.action,
        to,
        data,
        gasLimit: withHeadroom(gas, head.gasLimit),
        lockIds: [lockId],
        isWarranted,
      };
    } catch (error) {
      const pauseSec = backOff(this.#entryOf(lockId), head.time, isExecutionFailure(error) ? 0 : EXCUSED_FAULTS);
      if (pauseSec === 0) throw error;

      const lock = await this.#readUndelivered(lockId);
      if (!lock) return undefined;

      const reason = messageOf(parseRevert(error) ?? error);
      this.#context.log(`the parcel of lock ${lockId} would not be delivered, and waits ${pauseSec} s: ${reason}`);
      this.#report(lock, isExecutionFailure(error) ? "the call fails" : "the node cannot find its message or try it");
      return undefined;
    }
  }

  async noteMined({ lockIds: [lockId = 0n] }: Batch, { status }: TransactionReceipt, { time }: Header): Promise<void> {
    // Delivered or not, it waits: a delivery may still be unconfirmed when the lock is next looked at.
    const entry = this.#entryOf(lockId);
    backOff(entry, time);
    if (status === 1) return;
    entry.reverts = (entry.reverts ?? 0) + 1;
    const lock = await this.#readUndelivered(lockId);
    if (lock) this.#report(lock, "its transaction reverted");
  }

  /** Undefined if the parcel is delivered or held by now. Zerem logs nothing for a delivery from an empty escrow. */
  async #readUndelivered(lockId: bigint): Promise<ParcelLock | undefined> {
    const [lock] = await readLocks(this.#context.deployment, [lockId]);
    if (lock && isDeliverable(lock)) return lock;
    this.#tracker.lookAgain(lockId);
    return undefined;
  }

  /** Tells of a failure once. */
  #report({ lockId, token, beneficiary, parcel }: ParcelLock, cause: string): void {
    const { alerts } = this.#context;
    const entry = this.#entryOf(lockId);
    if (entry.failed) return;

    const message = `The parcel of lock ${lockId} cannot be delivered to ${parcel.to}: ${cause}; see the watcher's log`;
    entry.failed = true;
    alerts.raise({ key: beneficiary, type: "deliveryFailed", message, lockId: String(lockId), token, to: parcel.to });
  }

  #entryOf(lockId: bigint): OpenLock {
    return this.#context.state.openLocks[String(lockId)] ?? {};
  }
}
