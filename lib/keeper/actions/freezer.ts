import { flagBatches } from "../../client/actions/batches.ts";
import { describeLocks } from "../../client/describe.ts";
import { iterateEvents } from "../../client/reading/events.ts";
import { readLocks, type Lock } from "../../client/reading/locks.ts";
import { explained } from "../../client/revert.ts";
import { readHead, readHeader, type Header } from "../../rpc/chain.ts";
import type { Job } from "../../rpc/flight.ts";
import { withHeadroom } from "../../rpc/gas.ts";
import type { WatchContext } from "../context.ts";
import { REORG_MS } from "../follow/marks.ts";
import type { ForgedLock } from "../verdicts/state.ts";
import type { Transactor } from "./transactor.ts";

export interface FreezeRule {
  /** Who freezes, or would in a dry run. */
  readonly guardian: string;
  /** Undefined in a dry run. */
  readonly transactor: Transactor<FreezeTask> | undefined;
  /** Whether a halt needs the key, and so its next nonce. */
  readonly isKeyTaken: () => boolean;
  /** How long forged locks may wait with none of them frozen before that is a trouble. */
  readonly stuckMs: number;
}

export interface FreezeTask extends Job {
  readonly lockIds: readonly bigint[];
}

/** When there is more to do. */
type Next = "now" | "soon" | "next poll";

/** Freezes forged locks in batches. It freezes each once, so a person's unfreeze stands. */
export class Freezer {
  readonly #context: WatchContext;
  readonly #rule: FreezeRule;
  /** The locks that a dry run has told of. */
  readonly #rehearsed = new Set<bigint>();
  #waitingSince: number | undefined;
  #isYielding = false;

  constructor(context: WatchContext, rule: FreezeRule) {
    this.#context = context;
    this.#rule = rule;
  }

  /** Whether it has work that an errand must not get in the way of. */
  get needsKey(): boolean {
    return this.#rule.transactor?.isInFlight === true || (this.#waitingSince !== undefined && !this.#isStuck);
  }

  /** Sends the next batch, or looks after the one that is in flight. */
  async act(latest: Header): Promise<Next> {
    const { transactor, isKeyTaken } = this.#rule;
    await this.#settle();
    await this.#followReorg(latest);

    const wanted = this.#wanted();
    this.#noteWaiting(wanted);
    if (wanted.length === 0) {
      transactor?.abandon();
      return "next poll";
    }
    if (isKeyTaken() || transactor?.isReady === false) return "soon";
    if (await this.#yieldsToAnother()) return "next poll";

    if (transactor) {
      const sent = await transactor.submit(() => this.#plan(wanted));
      if (sent) this.#announce(sent.job, sent.hash);
    } else {
      const task = await this.#plan(wanted);
      for (const lockId of task?.lockIds ?? []) this.#rehearsed.add(lockId);
      if (task) this.#announce(task, undefined);
    }
    if (transactor?.isInFlight || isKeyTaken()) return "soon";
    return this.#wanted().length < wanted.length ? "now" : "next poll";
  }

  get #isStuck(): boolean {
    return this.#context.clock.now() - (this.#waitingSince ?? Infinity) > this.#rule.stuckMs;
  }

  get #forged(): Record<string, ForgedLock> {
    return this.#context.state.verifying?.forged ?? {};
  }

  #wanted(): bigint[] {
    return Object.entries(this.#forged)
      .filter(([, { seenFrozen, spared }]) => !seenFrozen && !spared)
      .map(([lockId]) => BigInt(lockId))
      .filter((lockId) => !this.#rehearsed.has(lockId));
  }

  async #yieldsToAnother(): Promise<boolean> {
    const yields = (await this.#rule.transactor?.yieldsToAnother()) ?? false;
    const reason = "the key has a pending transaction that this watcher did not send";
    if (yields && !this.#isYielding) this.#context.log(`${reason}, so freezing waits`);
    this.#isYielding = yields;
    return yields;
  }

  async #settle(): Promise<void> {
    const mined = await this.#rule.transactor?.settle();
    if (mined?.receipt.status !== 1) return;

    const { blockNumber, blockHash } = mined.receipt;
    this.#waitingSince = undefined;
    for (const lockId of mined.job.lockIds) this.#noteFrozen(lockId, blockNumber, blockHash);
  }

  #noteFrozen(lockId: bigint, block: number, hash: string): void {
    const forged = this.#forged[String(lockId)];
    if (forged) forged.seenFrozen = { block, hash, at: this.#context.clock.now() };
  }

  /** A freeze that left the chain is wanted again. The newest one that holds vouches for the rest. */
  async #followReorg(latest: Header): Promise<void> {
    const { deployment, clock } = this.#context;
    const locks = Object.values(this.#forged);
    const recent = locks
      .flatMap(({ seenFrozen }) => seenFrozen ?? [])
      // A node that is behind a freeze knows nothing of it.
      .filter(({ block, at }) => block <= latest.blockTag && clock.now() - at < REORG_MS)
      .sort((a, b) => b.block - a.block);

    for (const [hash, block] of new Map(recent.map(({ hash, block }) => [hash, block]))) {
      const header = block === latest.blockTag ? latest : await readHeader(deployment.provider, block);
      if (header.hash === hash) return;
      for (const lock of locks) if (lock.seenFrozen?.hash === hash) delete lock.seenFrozen;
    }
  }

  #noteWaiting(wanted: readonly bigint[]): void {
    const { clock, health } = this.#context;
    this.#waitingSince = wanted.length === 0 ? undefined : (this.#waitingSince ?? clock.now());
    const message = `The freeze of ${describeLocks(wanted)} is stuck. Freeze ${wanted.length === 1 ? "it" : "them"} yourself`;
    health.set("freeze", this.#isStuck && { message });
  }

  /** Undefined if none of the first batch needs a freeze, or if a halt has come to need the key. */
  async #plan(wanted: readonly bigint[]): Promise<FreezeTask | undefined> {
    const { deployment } = this.#context;
    const [batch = []] = await flagBatches(deployment, wanted);
    const head = await readHead(deployment.provider);
    const locks = await readLocks(deployment, batch, head.blockTag);
    const loose = locks.filter((lock) => this.#isLoose(lock, head));
    await this.#spareUnfrozen(loose, head);

    const lockIds = loose.map(({ lockId }) => lockId).filter((lockId) => !this.#forged[String(lockId)]?.spared);
    const task = lockIds.length === 0 ? undefined : await this.#toTask(lockIds, head);
    // A reorg may have taken a verdict back meanwhile.
    const isStillForged = lockIds.every((lockId) => String(lockId) in this.#forged);
    return isStillForged && !this.#rule.isKeyTaken() ? task : undefined;
  }

  /** Whether a freeze would hold the lock. If it is frozen or past holding, that is noted. */
  #isLoose({ lockId, token, beneficiary, status, released, holdDeadline }: Lock, head: Header): boolean {
    const forged = this.#forged[String(lockId)];
    // After a reorg, an id may be another lock's.
    if (forged?.token !== token || forged.to !== beneficiary) return false;

    if (status === "frozen") this.#noteFrozen(lockId, head.blockTag, head.hash);
    else if (released || status === "paid" || status === "liquidated" || head.time >= holdDeadline)
      forged.spared = true;
    return !forged.seenFrozen && !forged.spared;
  }

  /** A lock may have been frozen and unfrozen while no watcher looked. Only the logs tell of that. */
  async #spareUnfrozen(locks: readonly Lock[], head: Header): Promise<void> {
    const blocks = locks.flatMap(({ lockId }) => this.#forged[String(lockId)]?.block ?? []);
    if (blocks.length === 0) return;

    const filter = { names: ["LockUnfrozen"] as const, fromBlock: Math.min(...blocks), toBlock: head.blockTag };
    for await (const { name, args } of iterateEvents(this.#context.deployment, filter)) {
      const forged = name === "LockUnfrozen" && this.#forged[String(args.lockId)];
      if (forged) forged.spared = true;
    }
  }

  async #toTask(lockIds: readonly bigint[], head: Header): Promise<FreezeTask> {
    const { contract, provider } = this.#context.deployment;
    const data = contract.interface.encodeFunctionData("updateFundsFreezeStatus", [lockIds, true]);
    const call = { to: contract.address, data };
    const gas = await explained(() => provider.estimateGas({ ...call, from: this.#rule.guardian }));
    const task = { ...call, gasLimit: withHeadroom(gas, head.gasLimit), lockIds };
    if (lockIds.length === 1) return task;

    const half = lockIds.slice(0, Math.ceil(lockIds.length / 2));
    return { ...task, shrink: () => this.#toTask(half, head) };
  }

  /** @param transactionHash Undefined in a dry run. */
  #announce({ lockIds }: FreezeTask, transactionHash: string | undefined): void {
    const dryRun = transactionHash === undefined;
    this.#context.alerts.raise({
      key: `freeze:${transactionHash ?? lockIds.join()}`,
      type: "action",
      action: "freeze",
      dryRun,
      message: `${dryRun ? "Dry run: would freeze" : "Freezing"} ${describeLocks(lockIds)}, found to be forged`,
      lockIds: lockIds.map(String),
      transactionHash,
    });
  }
}
