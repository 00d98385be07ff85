import type { TransactionReceipt } from "ethers";
import { divideUp, max } from "../../base/integers.ts";
import { describeLocks } from "../../client/describe.ts";
import { explained } from "../../client/revert.ts";
import { isOnSchedule } from "../../pure/early-release.ts";
import { readHead, readHeader, type Head, type Header } from "../../rpc/chain.ts";
import { NodeError } from "../../rpc/faults.ts";
import { withHeadroom } from "../../rpc/gas.ts";
import type { JudgedPayout } from "../../verify/types.ts";
import type { Batch, Errand } from "../actions/errands.ts";
import { backOff, mayTry } from "../actions/retry.ts";
import type { VouchedLock } from "./book.ts";
import { areStillGenuine, genuinePayoutOf, holdsTooMuch, type Desk } from "./desk.ts";

interface Case {
  readonly lock: VouchedLock;
  readonly payout: JudgedPayout;
}

const VOUCHERS_PER_BATCH = 25;
/** What a voucher may cost beyond its estimate, which takes it as skipped if an earlier try is still pending. */
const SPARE_GAS = 80_000n;
/** A voucher leaves this many percent of room, so that dust cannot void it. */
const SLACK_PERCENT = 1n;

/** Vouches for genuine locks. The releaser's own state says which are left, so a lost or skipped voucher is sent again. */
export class Vouching implements Errand {
  readonly action = "vouch";
  readonly #desk: Desk;
  /** The locks that hold too much, once the log has said so. */
  readonly #mentioned = new Set<bigint>();

  constructor(desk: Desk) {
    this.#desk = desk;
  }

  due(head: Header): Promise<bigint[]> {
    return Promise.resolve(this.#casesOf(this.#desk.book.locks, head).map(({ lock }) => lock.lockId));
  }

  async plan(lockIds: readonly bigint[], scanned: Header): Promise<Batch | undefined> {
    const { context, book, readiness, verdicts } = this.#desk;
    const head = await readHead(context.deployment.provider);
    if (!(await readiness.reviewSafes(head))) return undefined;

    const locks = await book.read(lockIds.slice(0, VOUCHERS_PER_BATCH), head);
    const cases = await this.#onChain(this.#casesOf(locks, scanned), head, scanned);
    const batch = cases.length === 0 ? undefined : await this.#toBatch(cases, head);
    return verdicts.isFirm ? batch : undefined;
  }

  noteMined({ lockIds }: Batch, { logs }: TransactionReceipt, { time }: Header): void {
    const { context, releaser } = this.#desk;
    const counted = logs
      .map((log) => releaser.contract.interface.parseLog(log))
      .filter((event) => event?.name === "LockVouched");
    const skipped = lockIds.filter((lockId) => !counted.some((event) => event?.args.lockId === lockId));
    if (skipped.length > 0) context.log(`the releaser did not count the voucher for ${describeLocks(skipped)}`);
    for (const lockId of lockIds) this.#backOff(lockId, time);
  }

  #casesOf(locks: readonly VouchedLock[], head: Head): Case[] {
    const { verdicts, readiness } = this.#desk;
    if (!verdicts.isFirm || !readiness.isEnabled) return [];
    return locks.flatMap((lock) => {
      const payout = this.#wouldGain(lock, head) ? genuinePayoutOf(this.#desk, lock, head) : undefined;
      return payout && this.#isAsVerified(lock, payout) ? [{ lock, payout }] : [];
    });
  }

  /** A halted lock gets its voucher, and is released after the resume. A frozen one is in doubt, and gets none. */
  #wouldGain(
    { lockId, token, status, balance = 0n, unlockEnd, vouchedBy, readyAt }: VouchedLock,
    { time }: Head,
  ): boolean {
    const { context, releaser, verifier } = this.#desk;
    const entry = context.state.openLocks[String(lockId)];
    if (!entry || !mayTry(entry.vouching, time) || readyAt !== 0n || vouchedBy.includes(verifier)) return false;

    const couldFit = balance > 0n && balance <= (releaser.budgets.get(token) ?? 0n);
    return couldFit && (isOnSchedule(status) || status === "halted") && time + releaser.waitSec < unlockEnd;
  }

  #isAsVerified(lock: VouchedLock, payout: JudgedPayout): boolean {
    if (!holdsTooMuch(lock, payout)) return true;
    const { lockId } = lock;
    if (!this.#mentioned.has(lockId))
      this.#desk.context.log(`lock ${lockId} holds over twice the amount that was verified, so it keeps its schedule`);
    this.#mentioned.add(lockId);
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

  async #toBatch(cases: readonly Case[], head: Header): Promise<Batch> {
    const { context, releaser, verifier } = this.#desk;
    const { address: to } = releaser.contract;
    const data = releaser.contract.interface.encodeFunctionData("vouch", [cases.map(toVoucher)]);
    const gas = await explained(() => context.deployment.provider.estimateGas({ from: verifier, to, data }));
    const gasLimit = withHeadroom(gas + SPARE_GAS * BigInt(cases.length), head.gasLimit);

    const lockIds = cases.map(({ lock }) => lock.lockId);
    const payouts = cases.map(({ payout }) => payout);
    const whole = {
      action: this.action,
      to,
      data,
      gasLimit,
      lockIds,
      isWarranted: () => areStillGenuine(this.#desk, payouts),
    } as const;
    if (cases.length === 1) return whole;
    return { ...whole, shrink: () => this.#toBatch(cases.slice(0, Math.ceil(cases.length / 2)), head) };
  }

  /** A voucher that did not count is sent again at once, and from then on ever more rarely. */
  #backOff(lockId: bigint, time: bigint): void {
    const entry = this.#desk.context.state.openLocks[String(lockId)];
    if (entry) backOff((entry.vouching ??= {}), time, 1);
  }
}

function toVoucher({ lock: { lockId, balance = 0n }, payout: { token, to, amount } }: Case): object {
  const most = max(amount, balance);
  return { lockId, token, beneficiary: to, maxBalance: most + divideUp(most * SLACK_PERCENT, 100n) };
}
