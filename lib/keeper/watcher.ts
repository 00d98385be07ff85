import { systemClock } from "../base/clock.ts";
import { formatDuration, parseDuration } from "../base/units.ts";
import { deploymentOf } from "../client/client.ts";
import { parseWindow } from "../client/config/bounds.ts";
import { readHead, readHeader, signerOf, type Head, type Header } from "../rpc/chain.ts";
import { LogPager } from "../rpc/logs.ts";
import { REPLACE_AFTER_MS } from "../rpc/send.ts";
import { AmountRule } from "./actions/amount-rule.ts";
import { Halter } from "./actions/halter.ts";
import { Transactor } from "./actions/transactor.ts";
import { Unlocker } from "./actions/unlocker.ts";
import { BudgetWatch, noteSpending } from "./alerts/budgets.ts";
import { Dispatch } from "./alerts/dispatch.ts";
import { TokenCache } from "../client/describe.ts";
import { draftsFor, reorgDraft } from "./alerts/events.ts";
import { Patrol } from "./alerts/patrol.ts";
import { type Draft } from "./alerts/types.ts";
import type { WatchContext } from "./context.ts";
import { BackgroundScan, type ScanOutcome } from "./follow/background.ts";
import type { ScannedEvent } from "./follow/from-state.ts";
import { Scanner } from "./follow/scanner.ts";
import type { Mark } from "./follow/state.ts";
import { LockTracker } from "./follow/tracker.ts";
import type { RoundReport, WatchOptions } from "./options.ts";
import type { Start } from "./start.ts";

/** "backlog": go on at once. "sending": a transaction is in flight. "behind": the node lacks blocks that were read. */
export type RoundResult = "idle" | "backlog" | "sending" | "behind";

/** A scan that ends this many blocks behind is followed by another before locks and budgets are looked at. */
const STALE_BLOCKS = 32;

/** Wires the parts together, and runs them one round at a time. */
export class Watcher {
  readonly dispatch: Dispatch;
  readonly #options: WatchOptions;
  readonly #context: WatchContext;
  readonly #scan: BackgroundScan;
  readonly #tracker: LockTracker;
  readonly #budgets: BudgetWatch;
  readonly #patrol: Patrol;
  readonly #transactor: Transactor | undefined;
  readonly #halter: Halter | undefined;
  readonly #unlocker: Unlocker | undefined;
  /** The hash of the latest block, if all that it called for is done. */
  #settledAt: string | undefined;
  /** The newest block that was read, and when. */
  #progress = { block: -1, at: Date.now(), announced: false };

  constructor(options: WatchOptions, { state, file, warningSec, guardian }: Start) {
    const { unlock, haltAbove, haltWindow = "1h", dryRun, replaceAfterMs = REPLACE_AFTER_MS } = options;
    const deployment = deploymentOf(options.zerem);
    const { contract, provider } = deployment;
    const context = {
      deployment,
      state,
      clock: options.clock ?? systemClock,
      save: async () => file?.save(state),
      tokens: new TokenCache(provider),
      pager: new LogPager(provider, contract.address),
      raise: (draft: Draft) => this.raise(draft),
      log: options.onLog ?? ((): void => undefined),
    };
    this.#options = options;
    this.#context = context;
    this.dispatch = new Dispatch(context, options);
    this.#tracker = new LockTracker(context, warningSec);
    this.#budgets = new BudgetWatch(context);
    this.#patrol = new Patrol(context, options);

    const sends = !dryRun && (unlock !== undefined || haltAbove !== undefined);
    const transactor = sends
      ? new Transactor(signerOf(contract.runner), context.clock, replaceAfterMs, state.sent)
      : undefined;
    this.#transactor = transactor;
    if (haltAbove !== undefined) {
      const above = new AmountRule(haltAbove, "haltAbove");
      const windowSec = parseWindow(haltWindow, "haltWindow");
      this.#halter = new Halter(context, {
        above,
        windowSec,
        maxGasPrice: options.maxHaltGasPrice,
        guardian,
        transactor,
      });
    } else {
      // This run will not see to a resume, so a later one must not find the halt still due.
      state.halts = {};
    }
    if (unlock) {
      const minAmount = new AmountRule(unlock.minAmount ?? 0, "minAmount");
      this.#unlocker = new Unlocker(context, this.#tracker, { minAmount, maxGasPrice: unlock.maxGasPrice, transactor });
    }

    const scanner = new Scanner(context, {
      prepare: (events, head) => this.#prepare(events, head),
      retract: (marks) => this.#retract(marks),
      // What fails here fails again at the end of the round, and is reported there.
      save: () => context.save().catch(() => undefined),
    });
    this.#scan = new BackgroundScan(scanner, options);
  }

  /** How often the transaction in flight has been sent again. */
  get replacements(): number {
    return this.#transactor?.replacements ?? 0;
  }

  get lastSent(): string | undefined {
    return this.#context.state.sent.at(-1);
  }

  /** Every block up to this one has been read. */
  get cursor(): number {
    return this.#context.state.scan.cursor;
  }

  get isScanning(): boolean {
    return this.#scan.isRunning;
  }

  /** Reads what an incident will need, before there is one. */
  async warmUp(): Promise<void> {
    await this.#halter?.start();
  }

  /** Reads new blocks, then acts, the most urgent thing first. With no new block, it makes one request. */
  async round(): Promise<RoundResult> {
    const failures: unknown[] = [];
    const attempt: Attempt = (step) => Promise.resolve(step).catch((error: unknown) => void failures.push(error));

    await this.#scan.rest();
    const latest = await attempt(readHead(this.#context.deployment.provider));
    const isNews = latest === undefined || latest.hash !== this.#settledAt;
    // A halt that is due goes out even if the scan fails, and alerts go out even if the halt does.
    const result = isNews ? await this.#work(latest, attempt, failures) : "idle";
    if (latest && result === "idle") this.#patrol.step(latest);
    this.#checkProgress();

    if (failures.length > 0) {
      this.#settledAt = undefined;
      throw failures[0];
    }
    return result;
  }

  raise(draft: Draft): void {
    this.dispatch.raise(draft);
  }

  /** @param failure What was wrong with the last round. */
  report(failure: string | undefined): RoundReport {
    const blind = this.#progress.announced ? "the node shows no new block" : undefined;
    return {
      problem: failure ?? blind ?? this.dispatch.problem,
      block: this.cursor,
      openLocks: Object.keys(this.#context.state.openLocks).length,
      channelsWaiting: this.dispatch.channelsWaiting,
    };
  }

  /** Ends a scan that is under way after its current page, and waits for whatever else is. */
  async stop(): Promise<void> {
    await this.#scan.stop();
    await this.#patrol.idle();
  }

  async #work(latest: Header | undefined, attempt: Attempt, failures: readonly unknown[]): Promise<RoundResult> {
    this.#settledAt = undefined;
    this.#context.tokens.retryUnknown();
    const scan = latest && (await attempt(this.#scan.step(latest)));
    if (latest && !scan?.isDone) await attempt(this.#lookAhead(latest));

    await attempt(this.#settle(latest));
    const halting = await attempt(this.#halter?.act(latest));
    const result = await attempt(this.#follow(scan, latest, !halting && failures.length === 0));
    if (halting && result !== "backlog") return "sending";
    if (result === "idle" && scan?.isDone) this.#settledAt = scan.startedAt.hash;
    return result ?? "idle";
  }

  async #lookAhead(latest: Header): Promise<void> {
    const { confirmations = 0 } = this.#options;
    const { deployment, state } = this.#context;
    const block = latest.blockTag - confirmations;
    if (!this.#halter || block < state.scan.fromBlock) return;
    await this.#halter.lookAhead(confirmations === 0 ? latest : await readHeader(deployment.provider, block), latest);
  }

  async #settle(latest: Head | undefined): Promise<void> {
    const mined = await this.#transactor?.settle();
    if (mined?.job.urgent) this.#halter?.settle(mined.receipt);
    else if (mined) this.#unlocker?.settle(mined.receipt, mined.job, latest?.time ?? 0n);
  }

  /** Looks at budgets and locks, and pays those that are due, once the scan is up to date. */
  async #follow(scan: ScanOutcome | undefined, latest: Head | undefined, mayUnlock: boolean): Promise<RoundResult> {
    if (!scan || !latest) return "idle"; // The round has failed.
    if (!scan.isDone) {
      this.#noteProgress(this.#context.state.scan.cursor);
      return "backlog";
    }
    const { head, startedAt } = scan;
    if (!head) return "behind";
    this.#noteProgress(head.blockTag);
    if (latest.blockTag - startedAt.blockTag > STALE_BLOCKS) return "backlog";

    await this.#budgets.review(head);
    const backlog = await this.#tracker.review(head);
    const unlocking = mayUnlock && (await this.#unlocker?.act(head));
    if (backlog) return "backlog";
    if (!unlocking) return "idle";
    return this.#transactor?.busy ? "sending" : "backlog";
  }

  #noteProgress(block: number): void {
    if (block !== this.#progress.block) this.#progress = { block, at: Date.now(), announced: false };
  }

  /** A node that is stuck, or far behind, answers every request and shows nothing new. */
  #checkProgress(): void {
    const seconds = parseDuration(this.#options.stallAfter ?? "10m", "stallAfter");
    if (this.#progress.announced || Date.now() - this.#progress.at < 1000 * Number(seconds)) return;
    this.#progress.announced = true;
    const message = `The node has shown no new block for ${formatDuration(seconds)}, so the watcher may be blind`;
    this.raise({ key: String(this.#progress.at), type: "stalled", message });
  }

  async #prepare(events: readonly ScannedEvent[], head: Head): Promise<() => void> {
    const drafts = await draftsFor(events, this.#context.deployment, this.#context.tokens);
    const count = await this.#halter?.prepare(events, head);

    return () => {
      count?.();
      for (const draft of drafts) this.raise(draft);
      for (const event of events) {
        noteSpending(this.#context, event);
        this.#tracker.note(event);
      }
    };
  }

  #retract(marks: readonly Mark[]): void {
    this.#tracker.restart();
    this.#halter?.retract(marks[0]?.number ?? 0);
    if (marks.length > 0) this.raise(reorgDraft(marks));
    else this.#context.log("a reorg went deeper than the watcher follows, so it reads everything again");
  }
}

/** Runs a step of a round. If it fails, the round goes on, and fails at its end. */
type Attempt = <T>(step: Promise<T> | undefined) => Promise<T | undefined>;
