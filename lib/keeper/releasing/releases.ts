import type { TransactionReceipt } from "ethers";
import { divideUp } from "../../base/integers.ts";
import { batchGasOf, GAS_PER_LOCK } from "../../client/actions/batches.ts";
import { explained } from "../../client/revert.ts";
import { isOnSchedule } from "../../pure/early-release.ts";
import { estimateAtHead, type Head, type Header } from "../../rpc/chain.ts";
import { withHeadroom } from "../../rpc/gas.ts";
import type { Batch, Errand } from "../actions/errands.ts";
import { backOff, mayTry } from "../actions/retry.ts";
import type { VouchedLock } from "./book.ts";
import { genuineCases, toBatch, type Case, type Desk } from "./desk.ts";

/** The releaser's budget is a bucket of this many units. A lock costs the share of its token's budget that it is. */
const BUCKET = 10n ** 33n;
/** What releasing costs besides the payouts, with room to spare: for the ruling, and for each of its locks. */
const RULING_GAS = 400_000n;
const GAS_PER_RELEASE = 100_000n;

/** Releases genuine locks that are ready and fit the budget. It sends nothing that would do nothing. */
export class Releases implements Errand {
  readonly action = "release";
  readonly #desk: Desk;
  readonly #turnMs: number;
  /** Since when each lock could have been released. */
  #readySince = new Map<bigint, number>();
  /** The largest lock of each token that fits the budget, at one block. */
  #available = { hash: "", amounts: new Map<string, bigint>() };

  /** @param turnMs How long each verifier leaves a release to the one before it. */
  constructor(desk: Desk, turnMs: number) {
    this.#desk = desk;
    this.#turnMs = turnMs;
  }

  async due(head: Header): Promise<bigint[]> {
    const { context, book } = this.#desk;
    const cases = await this.#fitting(this.#ready(book.locks, head), head);
    const locks = cases.map(({ lock }) => lock);
    const now = context.clock.now();
    this.#readySince = new Map(locks.map(({ lockId }) => [lockId, this.#readySince.get(lockId) ?? now]));
    return locks
      .filter((lock) => now - (this.#readySince.get(lock.lockId) ?? now) >= this.#placeFor(lock) * this.#turnMs)
      .map(({ lockId }) => lockId);
  }

  async plan(lockIds: readonly bigint[], scanned: Header): Promise<Batch | undefined> {
    const { context, book, readiness } = this.#desk;
    const { contract } = context.deployment;
    const head = await readiness.reviewSafes();
    if (!head) return undefined;

    // Any receiver may use all the gas that it is given.
    const most = (batchGasOf(head) - RULING_GAS) / (GAS_PER_RELEASE + GAS_PER_LOCK + (await contract.gasStipend()));
    const ready = this.#ready(await book.read(lockIds.slice(0, Math.max(Number(most), 1)), head), scanned);
    const cases = await this.#fitting(ready, head);
    // The scanned block may still show a budget that the newest has spent, so that is what counts for it too.
    this.#available.hash = scanned.hash;
    if (cases.length === 0) return undefined;
    return toBatch(this.#desk, this.action, cases, (part) => this.#encode(part, head));
  }

  noteMined({ lockIds }: Batch, _: TransactionReceipt, { time }: Header): void {
    // It is left undone only if something came between, such as a halt. That should not happen twice.
    for (const lockId of lockIds) {
      const entry = this.#desk.context.state.openLocks[String(lockId)];
      if (entry) backOff((entry.releasing ??= {}), time, 1);
    }
  }

  #ready(locks: readonly VouchedLock[], head: Head): Case[] {
    const { openLocks } = this.#desk.context.state;
    const ready = locks.filter(({ lockId, status, readyAt, unlockEnd, balance = 0n }) => {
      if (!isOnSchedule(status) || readyAt === 0n || head.time < readyAt || head.time >= unlockEnd) return false;
      return balance > 0n && mayTry(openLocks[String(lockId)]?.releasing, head.time);
    });
    return genuineCases(this.#desk, ready, head);
  }

  /** Those that fit the budget together, oldest first. */
  async #fitting(cases: readonly Case[], { hash, blockTag }: Header): Promise<Case[]> {
    const { contract, budgets } = this.#desk.releaser;
    if (this.#available.hash !== hash) this.#available = { hash, amounts: new Map() };
    const { amounts } = this.#available;

    const fitting: Case[] = [];
    let spent = 0n;
    for (const each of cases) {
      const { token, balance = 0n } = each.lock;
      const budget = budgets.get(token);
      if (budget === undefined) continue;

      const available = amounts.get(token) ?? (await contract.available(token, { blockTag }));
      amounts.set(token, available);
      if (balance + divideUp(spent * budget, BUCKET) > available) continue;
      spent += divideUp(balance * BUCKET, budget);
      fitting.push(each);
    }
    return fitting;
  }

  /** Those who vouched are known to be at work, so they go first. Which of them leads changes from lock to lock. */
  #placeFor({ lockId, vouchedBy }: VouchedLock): number {
    const index = vouchedBy.indexOf(this.#desk.verifier);
    return index < 0 ? vouchedBy.length : (index + Number(lockId)) % vouchedBy.length;
  }

  async #encode(cases: readonly Case[], head: Header): Promise<Pick<Batch, "data" | "gasLimit">> {
    const { provider } = this.#desk.context.deployment;
    const { contract } = this.#desk.releaser;
    const data = contract.interface.encodeFunctionData("release", [cases.map(({ lock }) => lock.lockId)]);
    const gas = await explained(() => estimateAtHead(provider, contract.address, data, batchGasOf(head)));
    return { data, gasLimit: withHeadroom(gas, head.gasLimit) };
  }
}
