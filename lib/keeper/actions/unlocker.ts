import type { TransactionReceipt } from "ethers";
import { messageOf } from "../../base/errors.ts";
import { sum } from "../../base/integers.ts";
import { batchGasOf, GAS_PER_LOCK, UNLOCKS_PER_BATCH } from "../../client/actions/batches.ts";
import { decodeEvents } from "../../client/reading/events.ts";
import { chunks } from "../../client/reading/locks.ts";
import { parseRevert } from "../../client/revert.ts";
import { estimateAtHead, type Header } from "../../rpc/chain.ts";
import { isExecutionFailure } from "../../rpc/faults.ts";
import { withHeadroom } from "../../rpc/gas.ts";
import type { WatchContext } from "../context.ts";
import type { OpenLock } from "../follow/state.ts";
import type { LockTracker } from "../follow/tracker.ts";
import type { AmountRule } from "./amount-rule.ts";
import type { Batch, Errand } from "./errands.ts";
import { backOff, mayTry } from "./retry.ts";

export interface PayRule {
  readonly minAmount: AmountRule;
  /** Whether a lock's verdict allows paying its beneficiary. */
  readonly mayPay: (lockId: bigint) => boolean;
}

interface Tested {
  readonly lockId: bigint;
  readonly gas: bigint;
}

/** The keeper pays no more than this for one receiver. Anyone else can. */
export const MAX_GAS_FOR_ONE = 3_000_000n;
const SIMULATIONS_AT_ONCE = 10;

/** Pays locks that are fully unlocked. It makes no partial payouts, which would pay a token's fee more than once. */
export class Unlocker implements Errand {
  readonly action = "unlock";
  readonly #context: WatchContext;
  readonly #tracker: LockTracker;
  readonly #rule: PayRule;
  /** Lowered when the node refuses a batch for its size, for as long as there is a backlog. */
  #batchSize = UNLOCKS_PER_BATCH;

  constructor(context: WatchContext, tracker: LockTracker, rule: PayRule) {
    this.#context = context;
    this.#tracker = tracker;
    this.#rule = rule;
  }

  async due({ time }: Header): Promise<bigint[]> {
    const lockIds: bigint[] = [];
    for (const { lockId, token, due } of this.#tracker.payable.values()) {
      if (!mayTry(this.#entryOf(lockId), time) || !this.#mayPay(lockId)) continue;
      if (due >= (this.#rule.minAmount.amountFor(await this.#context.tokens.get(token)) ?? 0n)) lockIds.push(lockId);
    }
    if (lockIds.length === 0) this.#batchSize = UNLOCKS_PER_BATCH;
    return lockIds;
  }

  async plan(lockIds: readonly bigint[], head: Header): Promise<Batch | undefined> {
    const tested = await this.#simulate(lockIds.slice(0, this.#batchSize), head.time);
    if (tested.length === 0) return undefined;
    const allowance = GAS_PER_LOCK + (await this.#context.deployment.contract.gasStipend());
    return this.#toBatch(tested, allowance, head);
  }

  noteMined({ lockIds }: Batch, { logs }: TransactionReceipt, { time }: Header): void {
    const events = decodeEvents(this.#context.deployment.contract, logs);
    const paid = new Set(events.flatMap(({ name, args }) => (name === "FundsUnlocked" ? [args.lockId] : [])));
    for (const lockId of lockIds) {
      // Paid or not, it waits: a payout may still be unconfirmed when the lock is next looked at.
      const entry = this.#entryOf(lockId);
      backOff(entry, time);
      // Some tokens only claim to transfer, which is not worth a third payout.
      if (paid.has(lockId) && (entry.payouts = (entry.payouts ?? 0) + 1) >= 2) this.#tracker.forget(lockId);
    }
  }

  /** A liquidated lock pays `recovery`, whatever its verdict. */
  #mayPay(lockId: bigint): boolean {
    return this.#tracker.payable.get(lockId)?.status === "liquidated" || this.#rule.mayPay(lockId);
  }

  /** The locks that would pay now. A batch hides failures, so each is tried by itself. */
  async #simulate(lockIds: readonly bigint[], time: bigint): Promise<Tested[]> {
    const { deployment, log } = this.#context;
    const test = async (lockId: bigint): Promise<Tested[]> => {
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
        const pauseSec = backOff(this.#entryOf(lockId), time);
        log(`lock ${lockId} would not pay, and waits ${pauseSec} s: ${messageOf(parseRevert(error) ?? error)}`);
        return [];
      }
    };

    const tested: Tested[] = [];
    for (const group of chunks(lockIds, SIMULATIONS_AT_ONCE))
      tested.push(...(await Promise.all(group.map(test))).flat());
    return tested;
  }

  /** One `unlockMany` for as many as fit, or `unlockFor` if only locks that are too costly for a batch are left. */
  #toBatch(tested: readonly Tested[], allowance: bigint, head: Header): Batch {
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
    const isWarranted = (): boolean => lockIds.every((lockId) => this.#mayPay(lockId));
    const whole = { action: this.action, to: contract.address, data, gasLimit, lockIds, isWarranted } as const;
    if (chosen.length === 1) return whole;

    const half = chosen.slice(0, Math.ceil(chosen.length / 2));
    const shrink = (): Promise<Batch> => {
      this.#batchSize = half.length;
      return Promise.resolve(this.#toBatch(half, allowance, head));
    };
    return { ...whole, shrink };
  }

  #entryOf(lockId: bigint): OpenLock {
    return this.#context.state.openLocks[String(lockId)] ?? {};
  }
}
