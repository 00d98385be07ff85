// A replay between two chains, with the watcher at work.
import type { TransactionReceipt } from "ethers";
import { DAY } from "../../lib/client/config/bounds.ts";
import type { Verdict } from "../../lib/keeper/index.ts";
import { Lookout } from "./lookout.ts";
import { onStage, type Outcome, type Replay, type ReplayStage, type Row } from "./replay.ts";
import { stageSource, type Source } from "./source.ts";
import { FIRST_FORGED_ID } from "./stage.ts";

/** How long before its withdrawal a deposit is made. */
const TRANSIT_SEC = 60n;

export interface WatchTerms {
  readonly clockSkewSec: bigint;
  /** From the last moment at which a payout's deposit could come, to the watcher's look and the block of its halt. */
  readonly reactionSec: bigint;
}

export interface WatchedReplay {
  readonly outcomes: readonly Outcome[];
  /** Each row's last verdict, and whether the watcher ever called it forged. */
  readonly judged: readonly { readonly exploit: boolean; readonly verdict: Verdict; readonly isAccused: boolean }[];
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
    return new WatchedRun(stage, source).play(terms, onProgress);
  });
}

/**
 * The moments of a real watcher's polling that are played: one after each row. Before the exploit, the last of each day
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
  #atAlarm: Outcome[] | undefined;

  constructor(stage: ReplayStage, source: Source) {
    this.#stage = stage;
    this.#source = source;
    this.#lookout = new Lookout(stage.timeline, stage.zerem.connect(stage.chain.accounts.guardian), source);
  }

  async play(terms: WatchTerms, onProgress: (share: number) => void): Promise<WatchedReplay> {
    const steps = this.#steps(terms);
    for (const [index, { time, take }] of steps.entries()) {
      this.#stage.timeline.moveTo(time);
      await take();
      onProgress((index + 1) / steps.length);
    }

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
    return { outcomes, judged, atAlarm: this.#atAlarm ?? outcomes, times };
  }

  /** In time order. Within a second, the watcher comes last. */
  #steps(terms: WatchTerms): Step[] {
    const { rows } = this.#stage;
    return [
      ...rows
        .filter((row) => !row.exploit)
        .map((row) => ({ time: row.time - TRANSIT_SEC, take: () => this.#deposit(row) })),
      ...rows.map((row, index) => ({ time: row.time, take: () => this.#withdraw(row, index) })),
      ...lookTimes(rows, terms).map((time) => ({ time, take: () => this.#look(time) })),
    ].sort((a, b) => Number(a.time - b.time));
  }

  async #deposit(row: Row): Promise<void> {
    this.#depositIds.set(row, await this.#source.deposit("alice", row.token, row.to, row.amount));
  }

  async #withdraw(row: Row, index: number): Promise<void> {
    const id = this.#depositIds.get(row) ?? FIRST_FORGED_ID + BigInt(index);
    this.#receipts.set(row, await this.#stage.bridge.withdraw(row.to, row.amount, row.token, id));
  }

  async #look(time: bigint): Promise<void> {
    await this.#lookout.lookAt(time);
    if (this.#atAlarm || !this.#lookout.alerts.some(({ type }) => type === "forged")) return;
    this.#atAlarm = await this.#stage.readOutcomes(this.#receipts.size);
  }
}
