import { messageOf } from "../../base/errors.ts";
import { sum } from "../../base/integers.ts";
import { batchGasOf, GAS_PER_LOCK, UNLOCKS_PER_BATCH } from "../../client/actions/batches.ts";
import { decodeEvents } from "../../client/reading/events.ts";
import { chunks, type Lock } from "../../client/reading/locks.ts";
import { parseRevert } from "../../client/revert.ts";
import { estimateAtHead, type Header } from "../../rpc/chain.ts";
import { isExecutionFailure } from "../../rpc/faults.ts";
import { RefusedError, type Job } from "../../rpc/flight.ts";
import { withHeadroom } from "../../rpc/gas.ts";
import { describeLocks } from "../../client/describe.ts";
import type { WatchContext } from "../context.ts";
import type { OpenLock } from "../follow/state.ts";
import type { LockTracker } from "../follow/tracker.ts";
import type { AmountRule } from "./amount-rule.ts";
import type { Transactor } from "./transactor.ts";

export interface UnlockRule {
  readonly minAmount: AmountRule;
  readonly maxGasPrice: bigint | undefined;
  /** Undefined in a dry run. */
  readonly transactor: Transactor<UnlockTask> | undefined;
  /** Whether a halt or a freeze needs the key, and so its next nonce. */
  readonly isKeyTaken: () => boolean;
  /** Whether a lock's verdict allows paying its beneficiary. */
  readonly mayPay: (lockId: bigint) => boolean;
}

export interface UnlockTask extends Job {
  readonly lockIds: readonly bigint[];
}

/** When there is more to do. */
type Next = "now" | "soon" | "next poll" | "next block";

interface Tested {
  readonly lockId: bigint;
  readonly gas: bigint;
}

/** The keeper pays no more than this for one receiver. Its owner can, with `unlockFor`. */
const MAX_GAS_FOR_ONE = 3_000_000n;
const GAS_IS_DEAR = "gas costs more than the ceiling";
/** However short `stallAfter` is, an unlock has this long to be mined. */
const STUCK_MS = 60_000;
const SIMULATIONS_AT_ONCE = 10;
const FIRST_BACKOFF_SEC = 60;
const LONGEST_BACKOFF_SEC = 7 * 86_400;

/** Pays locks that are fully unlocked. It makes no partial payouts, which would pay a token's fee more than once. */
export class Unlocker {
  readonly #context: WatchContext;
  readonly #tracker: LockTracker;
  readonly #rule: UnlockRule;
  /** Lowered to what the node last took, for as long as there is a backlog. */
  #batchSize = UNLOCKS_PER_BATCH;
  #waitingFor: string | undefined;

  constructor(context: WatchContext, tracker: LockTracker, rule: UnlockRule) {
    this.#context = context;
    this.#tracker = tracker;
    this.#rule = rule;
  }

  /** Sends the next batch, or looks after the one that is in flight. */
  async act(head: Header): Promise<Next> {
    const { transactor, maxGasPrice, isKeyTaken } = this.#rule;
    await this.#settle(head.time);
    if (transactor && !transactor.isReady) return "soon";

    const candidates = await this.#candidates(head.time);
    if (candidates.length === 0) {
      this.#batchSize = UNLOCKS_PER_BATCH;
      transactor?.abandon();
      this.#context.health.set("unlock", false);
      return "next block";
    }
    if (isKeyTaken()) return "soon";
    if (await transactor?.yieldsToAnother()) {
      return this.#wait("the key has a pending transaction that this watcher did not send");
    }
    // Checked before simulating, which would otherwise be repeated at each block for as long as gas is dear.
    if (maxGasPrice !== undefined) {
      const { gasPrice } = await this.#context.deployment.provider.getFeeData();
      if ((gasPrice ?? 0n) > maxGasPrice) {
        transactor?.excuse();
        return this.#wait(GAS_IS_DEAR);
      }
    }
    if (transactor) return this.#send(transactor, candidates, head);

    const task = await this.#plan(candidates, head);
    for (const lockId of task?.lockIds ?? []) this.#tracker.payable.delete(lockId);
    if (task) this.#announce(task, undefined);
    return "now";
  }

  async #settle(time: bigint): Promise<void> {
    const { deployment, health, stallMs } = this.#context;
    const { transactor } = this.#rule;
    const mined = await transactor?.settle();
    const isStuck = (transactor?.unminedMs ?? 0) > Math.max(stallMs, STUCK_MS);
    const message = "An unlock is still not mined. If the node drops transactions, a halt would fail too";
    health.set("unlock", isStuck && { message });
    if (!mined) return;

    const events = decodeEvents(deployment.contract, mined.receipt.logs);
    const paid = new Set(events.flatMap(({ name, args }) => (name === "FundsUnlocked" ? [args.lockId] : [])));
    for (const lockId of mined.job.lockIds) {
      // Paid or not, it waits: a payout may still be unconfirmed when the lock is next looked at.
      const entry = this.#backOff(lockId, time);
      // Some tokens leave dust that never moves, and some only claim to transfer. Neither is worth a third payout.
      if (paid.has(lockId) && (entry.payouts = (entry.payouts ?? 0) + 1) >= 2) this.#tracker.forget(lockId);
    }
  }

  async #send(transactor: Transactor<UnlockTask>, candidates: readonly Lock[], head: Header): Promise<Next> {
    try {
      let planned: UnlockTask | undefined;
      const sent = await transactor.submit(async () => (planned = await this.#plan(candidates, head)));
      if (sent && sent.job.lockIds.length < (planned?.lockIds.length ?? 0)) this.#batchSize = sent.job.lockIds.length;
      if (sent) this.#announce(sent.job, sent.hash);
      return planned ? "soon" : "now";
    } catch (error) {
      if (!(error instanceof RefusedError)) throw error;
      if (error.mayRise) return this.#wait("the node refuses the transaction", "next poll");
      if (this.#rule.maxGasPrice === undefined) throw error;
      return this.#wait(`${GAS_IS_DEAR}, or ${error.message}`);
    }
  }

  /** Undefined if none of these would pay now, or if a halt or a verdict has come between. */
  async #plan(candidates: readonly Lock[], head: Header): Promise<UnlockTask | undefined> {
    const batch = await this.#simulate(candidates, head.time);
    if (batch.length === 0) return undefined;
    const allowance = GAS_PER_LOCK + (await this.#context.deployment.contract.gasStipend());
    const mustWait = this.#rule.isKeyTaken() || !candidates.every((lock) => this.#mayPay(lock));
    return mustWait ? undefined : this.#toTask(batch, allowance, head);
  }

  /** A liquidated lock pays `recovery`, whatever its verdict. */
  #mayPay({ lockId, status }: Lock): boolean {
    return status === "liquidated" || this.#rule.mayPay(lockId);
  }

  /** @param transactionHash Undefined in a dry run. */
  #announce({ lockIds }: UnlockTask, transactionHash: string | undefined): void {
    const dryRun = transactionHash === undefined;
    this.#waitingFor = undefined;
    this.#context.alerts.raise({
      key: `unlock:${transactionHash ?? lockIds.join()}`,
      type: "action",
      action: "unlock",
      dryRun,
      message: `${dryRun ? "Dry run: would pay" : "Paying"} ${describeLocks(lockIds)}`,
      lockIds: lockIds.map(String),
      transactionHash,
    });
  }

  #wait(reason: string, next: Next = "next block"): Next {
    if (this.#waitingFor !== reason) this.#context.log(`${reason}, so unlocking waits`);
    this.#waitingFor = reason;
    return next;
  }

  async #candidates(time: bigint): Promise<Lock[]> {
    const { state, tokens } = this.#context;
    const candidates: Lock[] = [];
    for (const lock of this.#tracker.payable.values()) {
      if ((state.openLocks[String(lock.lockId)]?.retryAt ?? 0) > time || !this.#mayPay(lock)) continue;
      if (lock.due < (this.#rule.minAmount.amountFor(await tokens.get(lock.token)) ?? 0n)) continue;
      if (candidates.push(lock) === this.#batchSize) break;
    }
    return candidates;
  }

  /** The locks that would pay now. A batch hides failures, so each is tried by itself. */
  async #simulate(locks: readonly Lock[], time: bigint): Promise<Tested[]> {
    const { deployment, log } = this.#context;
    const test = async ({ lockId }: Lock): Promise<Tested[]> => {
      try {
        const data = deployment.contract.interface.encodeFunctionData("unlockFor", [lockId]);
        return [
          {
            lockId,
            gas: await estimateAtHead(deployment.provider, deployment.contract.address, data, MAX_GAS_FOR_ONE),
          },
        ];
      } catch (error) {
        if (!isExecutionFailure(error)) throw error;
        const { retryAt = 0 } = this.#backOff(lockId, time);
        log(
          `lock ${lockId} would not pay, and waits ${retryAt - Number(time)} s: ${messageOf(parseRevert(error) ?? error)}`,
        );
        return [];
      }
    };

    const tested: Tested[] = [];
    for (const group of chunks(locks, SIMULATIONS_AT_ONCE)) tested.push(...(await Promise.all(group.map(test))).flat());
    return tested;
  }

  /** One `unlockMany` for as many as fit, or `unlockFor` if only locks that are too costly for a batch are left. */
  #toTask(tested: readonly Tested[], allowance: bigint, head: Header): UnlockTask {
    const { contract } = this.#context.deployment;
    const batch: Tested[] = [];
    let room = batchGasOf(head) - allowance;
    for (const each of tested.filter(({ gas }) => gas <= allowance)) {
      room -= each.gas;
      if (room < 0n) break;
      batch.push(each);
    }
    const chosen = batch.length > 0 ? batch : tested.slice(0, 1);

    const lockIds = chosen.map(({ lockId }) => lockId);
    const data =
      batch.length > 0
        ? contract.interface.encodeFunctionData("unlockMany", [lockIds])
        : contract.interface.encodeFunctionData("unlockFor", lockIds);
    // A lock that someone else pays first is skipped, which needs a whole allowance to be left.
    const gasLimit = withHeadroom(sum(chosen.map(({ gas }) => gas)) + allowance, head.gasLimit);
    const task = { to: contract.address, data, gasLimit, lockIds };
    if (chosen.length === 1) return task;

    const half = chosen.slice(0, Math.ceil(chosen.length / 2));
    return { ...task, shrink: () => Promise.resolve(this.#toTask(half, allowance, head)) };
  }

  #backOff(lockId: bigint, time: bigint): OpenLock {
    const entry = this.#context.state.openLocks[String(lockId)] ?? {};
    entry.attempts = (entry.attempts ?? 0) + 1;
    entry.retryAt = Number(time) + Math.min(FIRST_BACKOFF_SEC * 4 ** (entry.attempts - 1), LONGEST_BACKOFF_SEC);
    return entry;
  }
}
