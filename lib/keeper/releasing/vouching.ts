import type { TransactionReceipt } from "ethers";
import { divideUp, max } from "../../base/integers.ts";
import { describeLocks } from "../../client/describe.ts";
import { explained } from "../../client/revert.ts";
import { isOnSchedule } from "../../pure/early-release.ts";
import { readHead, readHeader, type Head, type Header } from "../../rpc/chain.ts";
import { NodeError } from "../../rpc/faults.ts";
import { withHeadroom } from "../../rpc/gas.ts";
import type { Batch, Errand } from "../actions/errands.ts";
import { backOff, mayTry } from "../actions/retry.ts";
import type { OpenLock } from "../follow/state.ts";
import type { VouchedLock } from "./book.ts";
import { genuineCases, toBatch, type Case, type Desk } from "./desk.ts";

const VOUCHERS_PER_BATCH = 25;
/** What a voucher may cost beyond its estimate, which takes it as skipped if an earlier try is still pending. */
const SPARE_GAS = 80_000n;
/** A voucher leaves this many percent of room, so that dust cannot void it. */
const SLACK_PERCENT = 1n;

/** Vouches for genuine locks. The releaser's own state says which are left, so a lost or skipped voucher is sent again. */
export class Vouching implements Errand {
  readonly action = "vouch";
  readonly #desk: Desk;
  /** The open locks of which the log has said why they get no voucher. */
  readonly #mentioned = new WeakSet<OpenLock>();

  constructor(desk: Desk) {
    this.#desk = desk;
  }

  due(head: Header): Promise<bigint[]> {
    return Promise.resolve(this.#casesOf(this.#desk.book.locks, head).map(({ lock }) => lock.lockId));
  }

  async plan(lockIds: readonly bigint[], scanned: Header): Promise<Batch | undefined> {
    const { book, readiness, verdicts } = this.#desk;
    const head = await readiness.reviewSafes();
    if (!head) return undefined;

    const locks = await book.read(lockIds.slice(0, VOUCHERS_PER_BATCH), head);
    const cases = await this.#onChain(this.#casesOf(locks, scanned), head, scanned);
    if (cases.length === 0) return undefined;

    const batch = await toBatch(this.#desk, this.action, cases, (part) => this.#encode(part, head));
    return verdicts.isFirm ? batch : undefined;
  }

  async noteMined({ lockIds }: Batch, { logs }: TransactionReceipt, { time }: Header): Promise<void> {
    const { context, releaser, book } = this.#desk;
    const counted = logs
      .map((log) => releaser.contract.interface.parseLog(log))
      .filter((event) => event?.name === "LockVouched");
    const skipped = lockIds.filter((lockId) => !counted.some((event) => event?.args.lockId === lockId));
    if (skipped.length > 0) context.log(`the releaser did not count the voucher for ${describeLocks(skipped)}`);
    for (const lockId of lockIds) this.#backOff(lockId, time);
    // Until the scan comes to the vouchers, their locks would take up the next batch.
    await book.read(lockIds, await readHead(context.deployment.provider));
  }

  #casesOf(locks: readonly VouchedLock[], head: Head): Case[] {
    const gaining = locks.filter((lock) => this.#wouldGain(lock, head));
    return genuineCases(this.#desk, gaining, head).filter((each) => this.#mayBeReleased(each));
  }

  /** A halted lock gets its voucher, and is released after the resume. A frozen one is in doubt, and gets none. */
  #wouldGain({ lockId, status, balance = 0n, unlockEnd, vouchedBy, readyAt }: VouchedLock, { time }: Head): boolean {
    const { releaser, verifier } = this.#desk;
    const entry = this.#entryOf(lockId);
    if (!entry || !mayTry(entry.vouching, time) || readyAt !== 0n || vouchedBy.includes(verifier)) return false;
    return balance > 0n && (isOnSchedule(status) || status === "halted") && time + releaser.waitSec < unlockEnd;
  }

  /** If not, the log says why, once. */
  #mayBeReleased({ lock: { lockId, token, balance = 0n }, payout }: Case): boolean {
    const { context, releaser } = this.#desk;
    const budget = releaser.budgets.get(token);
    let obstacle: string;
    // A rebase or a donation may add to an escrow. No more than was verified may ride along in that way.
    if (balance > 2n * payout.amount) obstacle = "holds over twice the amount that was verified";
    else if (budget === undefined) obstacle = "is of a token for which the releaser has no budget";
    else if (balance > budget) obstacle = "is larger than the releaser's budget for its token";
    else return true;

    const entry = this.#entryOf(lockId) ?? {};
    if (!this.#mentioned.has(entry)) context.log(`lock ${lockId} ${obstacle}, so it keeps its schedule`);
    this.#mentioned.add(entry);
    return false;
  }

  /** Those whose balances were read on the chain that has their payouts. The verifier may be yet to see a reorg. */
  async #onChain(cases: readonly Case[], head: Header, { time }: Head): Promise<Case[]> {
    const { provider } = this.#desk.context.deployment;
    const hashes = new Map<number, string>();
    for (const block of new Set(cases.map(({ payout }) => payout.blockNumber)))
      hashes.set(block, (await readHeader(provider, block)).hash);
    if ((await readHeader(provider, head.blockTag)).hash !== head.hash)
      throw new NodeError(`block ${head.blockTag} left the chain while its locks were read`);

    const isOnChain = ({ payout }: Case): boolean => hashes.get(payout.blockNumber) === payout.blockHash;
    for (const each of cases) if (!isOnChain(each)) this.#backOff(each.lock.lockId, time);
    return cases.filter(isOnChain);
  }

  async #encode(cases: readonly Case[], head: Header): Promise<Pick<Batch, "data" | "gasLimit">> {
    const { context, releaser, verifier } = this.#desk;
    const { address: to } = releaser.contract;
    const data = releaser.contract.interface.encodeFunctionData("vouch", [cases.map(toVoucher)]);
    const gas = await explained(() => context.deployment.provider.estimateGas({ from: verifier, to, data }));
    return { data, gasLimit: withHeadroom(gas + SPARE_GAS * BigInt(cases.length), head.gasLimit) };
  }

  /** A voucher that did not count is sent again at once, and from then on ever more rarely. */
  #backOff(lockId: bigint, time: bigint): void {
    const entry = this.#entryOf(lockId);
    if (entry) backOff((entry.vouching ??= {}), time, 1);
  }

  #entryOf(lockId: bigint): OpenLock | undefined {
    return this.#desk.context.state.openLocks[String(lockId)];
  }
}

function toVoucher({ lock: { lockId, balance = 0n }, payout: { token, to, amount } }: Case): object {
  const most = max(amount, balance);
  return { lockId, token, beneficiary: to, maxBalance: most + divideUp(most * SLACK_PERCENT, 100n) };
}
