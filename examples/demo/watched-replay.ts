// A replay between two chains, with the watcher at work.
import type { TransactionReceipt } from "ethers";
import { max } from "../../lib/base/integers.ts";
import { DAY } from "../../lib/client/config/bounds.ts";
import { deploymentOf } from "../../lib/client/client.ts";
import { readEarlyReleases } from "../../lib/client/releaser/read.ts";
import type { Verdict } from "../../lib/keeper/index.ts";
import { readHead, readHeader } from "../../lib/rpc/chain.ts";
import { Lookout } from "./lookout.ts";
import { onStage, readPayments, type Outcome, type Replay, type ReplayStage, type Row } from "./replay.ts";
import { stageSource, type Source } from "./source.ts";
import { FIRST_FORGED_ID } from "./stage.ts";
import type { TokenAmount } from "./tables.ts";
import { stageVerifiers, type ReleaseTerms, type Verifiers } from "./verifiers.ts";

/** How long before its withdrawal a deposit is made. */
const TRANSIT_SEC = 60n;

export interface WatchTerms {
  readonly clockSkewSec: bigint;
  /** From the last moment at which a payout's deposit could come, to the watcher's look and the block of its halt. */
  readonly reactionSec: bigint;
  /** Undefined unless two verifiers release genuine locks. Its budgets are of the real tokens. */
  readonly release: ReleaseTerms | undefined;
}

/** A withdrawal that was locked. Its token is the real one. */
export interface LockedRow extends TokenAmount {
  readonly exploit: boolean;
  readonly time: bigint;
  /** Undefined if it was not released. */
  readonly paidAfterSec: bigint | undefined;
}

export interface WatchedReplay {
  readonly outcomes: readonly Outcome[];
  /** Each row's last verdict, and whether the watcher ever called it forged. */
  readonly judged: readonly { readonly exploit: boolean; readonly verdict: Verdict; readonly isAccused: boolean }[];
  readonly locks: readonly LockedRow[];
  /** The outcomes as they stood at the first `forged` alert, or at the end if there was none. */
  readonly atAlarm: readonly Outcome[];
  /** When the exploit began, the first `forged` alert came, and the watcher halted. Undefined for what never did. */
  readonly times: Readonly<Record<"exploit" | "alarm" | "halt", bigint | undefined>>;
}

interface Step {
  readonly time: bigint;
  readonly take: () => Promise<unknown>;
}

/** Makes a deposit for each ordinary row and none for the exploit's, and leaves the watcher to tell them apart. */
export function replayWatched(
  plan: Replay,
  terms: WatchTerms,
  onProgress: (share: number) => void,
): Promise<WatchedReplay> {
  return onStage(plan, async (stage) => {
    const source = await stageSource(stage.timeline, {
      bridge: stage.bridge.address,
      tokens: [...new Set(stage.rows.map(({ token }) => token))],
      depositors: ["alice"],
      clockSkew: terms.clockSkewSec,
    });
    const { release } = terms;
    const paid = new Set(plan.withdrawals.map(({ token }) => token));
    const budgets = (release?.budgets ?? [])
      .filter(({ token }) => paid.has(token))
      .map(({ token, amount }) => ({ token: stage.onChain(token), amount }));
    const verifiers = release && (await stageVerifiers(stage, source, { ...release, budgets }));
    return new WatchedRun(stage, source, verifiers, terms).play(plan, onProgress);
  });
}

/**
 * The moments of the guardian's polling that are played: one after each row. Before the exploit, the last of each day
 * stands for them all, which saves minutes. A look that is left out can only delay a verdict.
 */
function lookTimes(rows: readonly Row[], { clockSkewSec, reactionSec }: WatchTerms): bigint[] {
  const times = [...new Set(rows.map(({ time }) => time + clockSkewSec + reactionSec))];
  const exploitBegan = rows.find(({ exploit }) => exploit)?.time ?? Infinity;
  const lastOfEachDay = new Set(new Map(times.map((time) => [time / DAY, time])).values());
  return times.filter((time) => time >= exploitBegan || lastOfEachDay.has(time));
}

class WatchedRun {
  readonly #stage: ReplayStage;
  readonly #source: Source;
  readonly #lookout: Lookout;
  readonly #depositIds = new Map<Row, bigint>();
  readonly #receipts = new Map<Row, TransactionReceipt>();
  readonly #verifiers: Verifiers | undefined;
  readonly #terms: WatchTerms;
  /** When the verifiers are still to look: after each lock, and when one can be released. */
  readonly #appointments = new Set<bigint>();
  #atAlarm: Outcome[] | undefined;

  constructor(stage: ReplayStage, source: Source, verifiers: Verifiers | undefined, terms: WatchTerms) {
    const guardian = stage.zerem.connect(stage.chain.accounts.guardian);
    this.#stage = stage;
    this.#source = source;
    this.#lookout = new Lookout(stage.timeline, guardian, source, { haltForged: true });
    this.#verifiers = verifiers;
    this.#terms = terms;
  }

  async play(plan: Replay, onProgress: (share: number) => void): Promise<WatchedReplay> {
    const steps = this.#steps();
    for (const [index, { time, take }] of steps.entries()) {
      await this.#keepAppointments(time);
      this.#stage.timeline.moveTo(time);
      await take();
      onProgress((index + 1) / steps.length);
    }
    await this.#keepAppointments(undefined);

    const verdictOf = await this.#lookout.readVerdicts(this.#receipts.size);
    const { alerts } = this.#lookout;
    const accusations = alerts.filter(({ type }) => type === "forged");
    const accused = new Set(accusations.map(({ transactionHash }) => transactionHash));
    const judged = [...this.#receipts].map(([{ exploit = false }, { hash }]) => ({
      exploit,
      verdict: verdictOf(hash),
      isAccused: accused.has(hash),
    }));
    const outcomes = await this.#stage.readOutcomes(this.#receipts.size);
    const times = {
      exploit: this.#stage.rows.find(({ exploit }) => exploit)?.time,
      alarm: accusations[0]?.time,
      halt: alerts.find(({ action }) => action === "halt")?.time,
    };
    return { outcomes, judged, locks: await this.#readLocks(plan), atAlarm: this.#atAlarm ?? outcomes, times };
  }

  /** In time order. Within a second, the watcher comes last. */
  #steps(): Step[] {
    const { rows } = this.#stage;
    return [
      ...rows
        .filter((row) => !row.exploit)
        .map((row) => ({ time: row.time - TRANSIT_SEC, take: () => this.#deposit(row) })),
      ...rows.map((row, index) => ({ time: row.time, take: () => this.#withdraw(row, index) })),
      ...lookTimes(rows, this.#terms).map((time) => ({ time, take: () => this.#look(time) })),
    ].sort((a, b) => Number(a.time - b.time));
  }

  async #deposit(row: Row): Promise<void> {
    this.#depositIds.set(row, await this.#source.deposit("alice", row.token, row.to, row.amount));
  }

  async #withdraw(row: Row, index: number): Promise<void> {
    const id = this.#depositIds.get(row) ?? FIRST_FORGED_ID + BigInt(index);
    const receipt = await this.#stage.bridge.withdraw(row.to, row.amount, row.token, id);
    this.#receipts.set(row, receipt);
    if (this.#verifiers && this.#lockIdOf(row) !== undefined)
      this.#appointments.add(row.time + this.#terms.reactionSec);
  }

  /** Has the verifiers make their looks that come before this time, or all of them. */
  async #keepAppointments(before: bigint | undefined): Promise<void> {
    for (;;) {
      const [time] = [...this.#appointments].sort((a, b) => Number(a - b));
      if (time === undefined || (before !== undefined && time >= before)) return;
      this.#appointments.delete(time);
      await this.#verifiers?.lookAt(time);
      for (const at of await this.#releaseTimes()) this.#appointments.add(max(at, time) + this.#terms.reactionSec);
    }
  }

  /** When the locks that have a quorum can be released, by the chain's own account. */
  async #releaseTimes(): Promise<bigint[]> {
    const { zerem, chain } = this.#stage;
    const releases = await readEarlyReleases(
      deploymentOf(zerem),
      await zerem.listLocks(),
      await readHead(chain.provider),
    );
    return [...releases.values()].map(({ at }) => at);
  }

  #lockIdOf(row: Row): bigint | undefined {
    const [payout] = this.#stage.zerem.readPayouts(this.#receipts.get(row) ?? null);
    return payout?.instant === false ? payout.lockId : undefined;
  }

  async #readLocks({ withdrawals }: Replay): Promise<LockedRow[]> {
    const { zerem, chain, rows } = this.#stage;
    const payments = await readPayments(zerem);
    const locks: LockedRow[] = [];
    for (const [index, row] of rows.entries()) {
      const lockId = this.#lockIdOf(row);
      if (lockId === undefined) continue;

      const { time, amount, exploit = false } = row;
      const payment = payments.get(lockId);
      const paidAfterSec = payment && (await readHeader(chain.provider, payment.block)).time - time;
      locks.push({ token: withdrawals[index]?.token ?? "", amount, exploit, time, paidAfterSec });
    }
    return locks;
  }

  async #look(time: bigint): Promise<void> {
    await this.#lookout.lookAt(time);
    if (this.#atAlarm || !this.#lookout.alerts.some(({ type }) => type === "forged")) return;
    this.#atAlarm = await this.#stage.readOutcomes(this.#receipts.size);
  }
}
