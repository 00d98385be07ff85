// The routine work that a watcher does with its key. It all shares one nonce, and gives way to a halt or a freeze.
import type { TransactionReceipt } from "ethers";
import { displayAmount } from "../../base/units.ts";
import { describeLocks } from "../../client/describe.ts";
import type { Header } from "../../rpc/chain.ts";
import { RefusedError, type Job } from "../../rpc/flight.ts";
import { gasForUrgent } from "../../rpc/gas.ts";
import type { ErrandAction } from "../alerts/types.ts";
import type { WatchContext } from "../context.ts";
import type { Transactor } from "./transactor.ts";

/** One transaction of an errand. */
export interface Batch extends Job {
  readonly action: ErrandAction;
  readonly lockIds: readonly bigint[];
  /** Whether the verdicts that it was planned on still hold. It asks no node. */
  readonly isWarranted: () => boolean;
}

/** One kind of routine work. */
export interface Errand {
  readonly action: ErrandAction;
  /** The locks that seem to need it, as of the block that was scanned. */
  due(head: Header): Promise<bigint[]>;
  /** A transaction for as many of them as it would help. Undefined if it would help none, and they are then not due. */
  plan(lockIds: readonly bigint[], head: Header): Promise<Batch | undefined>;
  noteMined(batch: Batch, receipt: TransactionReceipt, head: Header): Promise<void> | void;
}

export interface ErrandRule {
  readonly maxGasPrice: bigint | undefined;
  /** Undefined in a dry run. */
  readonly transactor: Transactor<Batch> | undefined;
  /** The key's address if it also halts. Every errand but unlocking then leaves it the gas for that. */
  readonly halter: string | undefined;
  /** Whether a halt or a freeze needs the key, and so its next nonce. */
  readonly isKeyTaken: () => boolean;
}

/** When there is more to do. */
type Next = "now" | "soon" | "next poll" | "next block";

const WORDS: Readonly<Record<ErrandAction, Readonly<Record<"does" | "would" | "one" | "work", string>>>> = {
  unlock: { does: "Paying", would: "pay", one: "An unlock", work: "unlocking" },
  deliver: { does: "Delivering the parcel of", would: "deliver the parcel of", one: "A delivery", work: "delivering" },
  vouch: { does: "Vouching for", would: "vouch for", one: "A voucher", work: "vouching" },
  release: { does: "Releasing", would: "release", one: "A release", work: "releasing" },
};

const GAS_IS_DEAR = "gas costs more than the ceiling";
/** However short `stallAfter` is, a transaction has this long to be mined. */
const STUCK_MS = 60_000;
/** What is kept for a halt and some freezes, in gas at the market's price. */
const RESERVE_GAS = 2_000_000n;

/** Sends the errands' transactions one at a time. They take turns, so one that is busy or failing starves no other. */
export class Errands {
  readonly #context: WatchContext;
  readonly #rule: ErrandRule;
  /** The next to take a turn comes first. */
  #errands: readonly Errand[];
  /** What a dry run has told of. */
  readonly #rehearsed = new Set<string>();
  #waitingFor: string | undefined;

  constructor(context: WatchContext, errands: readonly Errand[], rule: ErrandRule) {
    this.#context = context;
    this.#errands = errands;
    this.#rule = rule;
  }

  /** Sends the next transaction, or looks after the one that is in flight. */
  async act(head: Header): Promise<Next> {
    const { transactor } = this.#rule;
    const voucher = this.#pendingVoucher;
    if (transactor && voucher?.isWarranted() === false && !(await this.#recall(transactor, voucher))) return "soon";
    await this.#settle(head);
    if (transactor && !transactor.isReady) return "soon";

    let isShort = false;
    for (const errand of this.#errands) {
      this.#errands = [...this.#errands.filter((other) => other !== errand), errand];
      const lockIds = (await errand.due(head)).filter((lockId) => !this.#rehearsed.has(`${errand.action}:${lockId}`));
      if (lockIds.length === 0) continue;
      if (errand.action === "unlock" || !(await this.#isShortOfReserve())) return this.#run(errand, lockIds, head);
      isShort = true;
    }
    // A voucher is followed even if it is no longer needed, since it may yet lose its verdict.
    if (this.#pendingVoucher) transactor?.excuse();
    else transactor?.abandon();
    this.#context.health.set("unlock", false);
    if (!isShort) this.#context.health.set("reserve", false);
    return "next block";
  }

  get #pendingVoucher(): Batch | undefined {
    const batch = this.#rule.transactor?.job;
    return batch?.action === "vouch" ? batch : undefined;
  }

  /**
   * A voucher cannot be taken back once it is mined. So one that has lost its verdict is pushed out of the pool.
   * Returns false while that waits for a halt or a freeze, which may in the end send nothing.
   */
  async #recall(transactor: Transactor<Batch>, { lockIds }: Batch): Promise<boolean> {
    const { deployment, log } = this.#context;
    const { isKeyTaken } = this.#rule;
    if (isKeyTaken()) return false;

    const to = await transactor.address();
    const gasLimit = await gasForUrgent(deployment.provider.estimateGas({ from: to, to }));
    // A recall outbids whatever has its nonce, and that may be a person's halt by now.
    const isDisplaced = await transactor.yieldsToAnother();
    if (isKeyTaken()) return false;

    log(`the voucher for ${describeLocks(lockIds)} has lost its verdict, and is recalled`);
    if (isDisplaced) transactor.abandon();
    else await transactor.replace({ action: "vouch", to, data: "0x", gasLimit, lockIds: [], isWarranted: () => true });
    return true;
  }

  async #settle(head: Header): Promise<void> {
    const { health, stallMs } = this.#context;
    const { transactor } = this.#rule;
    const mined = await transactor?.settle();
    const isStuck = (transactor?.unminedMs ?? 0) > Math.max(stallMs, STUCK_MS);
    const { one } = WORDS[transactor?.job?.action ?? this.#errands.at(-1)?.action ?? "unlock"];
    const message = `${one} is still not mined. If the node drops transactions, a halt would fail too`;
    health.set("unlock", isStuck && { message });
    if (!mined) return;
    await this.#errands.find(({ action }) => action === mined.job.action)?.noteMined(mined.job, mined.receipt, head);
  }

  async #run(errand: Errand, lockIds: readonly bigint[], head: Header): Promise<Next> {
    const { transactor, maxGasPrice, isKeyTaken } = this.#rule;
    if (isKeyTaken()) return "soon";
    if (await transactor?.yieldsToAnother()) {
      return this.#wait(errand, "the key has a pending transaction that this watcher did not send");
    }
    // Checked before simulating, which would otherwise be repeated at each block for as long as gas is dear.
    if (maxGasPrice !== undefined && (await this.#readGasPrice()) > maxGasPrice) {
      transactor?.excuse();
      return this.#wait(errand, GAS_IS_DEAR);
    }

    const plan = async (): Promise<Batch | undefined> => {
      const batch = await errand.plan(lockIds, head);
      // A halt or a verdict may have come between.
      return !isKeyTaken() && batch?.isWarranted() ? batch : undefined;
    };
    if (transactor) return this.#send(transactor, errand, plan);

    const batch = await plan();
    for (const lockId of batch?.lockIds ?? []) this.#rehearsed.add(`${errand.action}:${lockId}`);
    if (batch) this.#announce(batch, undefined);
    return "now";
  }

  async #send(transactor: Transactor<Batch>, errand: Errand, plan: () => Promise<Batch | undefined>): Promise<Next> {
    try {
      let planned: Batch | undefined;
      const sent = await transactor.submit(async () => (planned = await plan()));
      if (sent) this.#announce(sent.job, sent.hash);
      return planned ? "soon" : "now";
    } catch (error) {
      if (!(error instanceof RefusedError)) throw error;
      if (error.mayRise) return this.#wait(errand, "the node refuses the transaction", "next poll");
      if (this.#rule.maxGasPrice === undefined) throw error;
      return this.#wait(errand, `${GAS_IS_DEAR}, or ${error.message}`);
    }
  }

  /** A thief can open locks and parcels just before he strikes, and must not spend the gas of a halt that way. */
  async #isShortOfReserve(): Promise<boolean> {
    const { deployment, health } = this.#context;
    const { halter } = this.#rule;
    if (halter === undefined) return false;

    const [balance, gasPrice] = await Promise.all([deployment.provider.getBalance(halter), this.#readGasPrice()]);
    const isShort = balance < RESERVE_GAS * gasPrice;
    const message = `${halter} keeps its last ${displayAmount(balance, 18)} for a halt, so other work waits; fund it`;
    health.set("reserve", isShort && { message });
    return isShort;
  }

  async #readGasPrice(): Promise<bigint> {
    return (await this.#context.deployment.provider.getFeeData()).gasPrice ?? 0n;
  }

  /** @param transactionHash Undefined in a dry run. */
  #announce({ action, lockIds }: Batch, transactionHash: string | undefined): void {
    const dryRun = transactionHash === undefined;
    const { does, would } = WORDS[action];
    this.#waitingFor = undefined;
    this.#context.alerts.raise({
      key: `${action}:${transactionHash ?? lockIds.join()}`,
      type: "action",
      action,
      dryRun,
      message: `${dryRun ? `Dry run: would ${would}` : does} ${describeLocks(lockIds)}`,
      lockIds: lockIds.map(String),
      transactionHash,
    });
  }

  #wait({ action }: Errand, reason: string, next: Next = "next block"): Next {
    if (this.#waitingFor !== reason) this.#context.log(`${reason}, so ${WORDS[action].work} waits`);
    this.#waitingFor = reason;
    return next;
  }
}
