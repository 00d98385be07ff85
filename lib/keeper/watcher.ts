import { systemClock, within } from "../base/clock.ts";
import { parseDuration } from "../base/units.ts";
import { deploymentOf } from "../client/client.ts";
import { TokenCache } from "../client/describe.ts";
import { readHeader, type Head, type Header } from "../rpc/chain.ts";
import { LogPager } from "../rpc/logs.ts";
import type { Findings } from "../verify/types.ts";
import { actionsOf, errandsOf, type Actions } from "./actions/actions.ts";
import type { Errands } from "./actions/errands.ts";
import { BudgetWatch } from "./alerts/budgets.ts";
import { Dispatch } from "./alerts/dispatch.ts";
import { draftsFor, reorgDraft } from "./alerts/events.ts";
import type { WatchContext } from "./context.ts";
import { SENDING_MS, type Duty, type Turn } from "./duties/duty.ts";
import { Health } from "./duties/health.ts";
import { Roster } from "./duties/roster.ts";
import { Routine } from "./duties/routine.ts";
import { Liaison } from "./fleet/liaison.ts";
import { CrossCheck } from "./follow/cross-check.ts";
import { Following } from "./follow/following.ts";
import type { ScannedEvent } from "./follow/from-state.ts";
import { Scanner } from "./follow/scanner.ts";
import type { Mark } from "./follow/state.ts";
import { LockTracker } from "./follow/tracker.ts";
import { View } from "./follow/view.ts";
import { DEFAULT_POLL_MS, type RoundReport, type WatcherOptions } from "./options.ts";
import { countLowOnGas } from "./patrol/guardians.ts";
import { patrolsOf } from "./patrol/patrols.ts";
import { signerCheckOf } from "./patrol/signer.ts";
import { Releasing } from "./releasing/releasing.ts";
import type { Start } from "./start.ts";
import { closeVerifying } from "./verdicts/opening.ts";
import { Verifying } from "./verdicts/verifying.ts";

/** How long the scan has for a new block before its locks are counted from state, which takes more requests. */
const SCAN_PATIENCE_MS = 400;
const FIRST_PAGE_BLOCKS = 8;
/** The logs are checked against the state this often, or every fourth poll, and sooner while they lack something. */
const CROSS_CHECK_MS = { sound: 30_000, lacking: 10_000 };

/**
 * Says which duty wakes which. A new block wakes the scan, the count and the patrols. The scan wakes whatever reads
 * state at its block. The scan and the count both wake the halt, and the review of locks wakes the errands.
 * With a releaser, that review, each poll, each verdict and the verifier's catching up wake the look at vouchers, which
 * wakes the errands too. News of another deployment wakes the hearing, which wakes the halt.
 */
export class Watcher {
  readonly dispatch: Dispatch;
  readonly roster: Roster;
  readonly #options: WatcherOptions;
  readonly #pollMs: number;
  readonly #context: WatchContext;
  readonly #health: Health;
  readonly #view: View;
  readonly #scanner: Scanner;
  readonly #following: Following;
  readonly #tracker: LockTracker;
  readonly #budgets: BudgetWatch;
  readonly #crossCheck: CrossCheck;
  readonly #actions: Actions;
  readonly #duties: Record<
    "poll" | "scan" | "count" | "halt" | "locks" | "errands" | "budgets" | "check" | "save",
    Duty
  >;
  readonly #verifying: Verifying | undefined;
  readonly #releasing: Releasing | undefined;
  readonly #vouchers: Duty | undefined;
  readonly #errands: Errands | undefined;
  readonly #patrols: readonly Duty[];
  readonly #patrolling: Routine;
  readonly #checking: Routine;
  /** What else begins at the start. */
  readonly #starters: (() => void)[] = [];
  #wasHalting = false;

  constructor(options: WatcherOptions, start: Start, signal: AbortSignal) {
    const { state, file, warningSec, guardian, check, releaser } = start;
    const { clock = systemClock, pollMs = DEFAULT_POLL_MS, once = false, confirmations = 0 } = options;
    const log = options.onLog ?? ((): void => undefined);
    const deployment = deploymentOf(options.zerem);
    const tokens = new TokenCache(deployment.provider);
    const contracts = releaser ? [deployment.contract, releaser.contract] : [deployment.contract];
    const pager = new LogPager(
      deployment.provider,
      contracts.map(({ address }) => address),
    );
    // The verifier holds a busy past in memory already, and a node with no limit would send all of it in one page.
    if (check && state.scan.marks.length === 0) pager.width = FIRST_PAGE_BLOCKS;
    const stallMs = 1000 * Number(parseDuration(options.stallAfter ?? "10m", "stallAfter"));
    const save = async (): Promise<void> => file?.save(state);
    const alerts = new Dispatch({ state, save, tokens, clock, log }, options);
    const health = new Health(state, alerts, clock, stallMs);
    const context = { deployment, state, tokens, pager, clock, alerts, health, log, stallMs };

    this.dispatch = alerts;
    this.#options = options;
    this.#pollMs = pollMs;
    this.#context = context;
    this.#health = health;
    this.#view = new View(context);
    this.#tracker = new LockTracker(context, warningSec);
    this.#budgets = new BudgetWatch(context);
    this.#crossCheck = new CrossCheck(context);
    this.#scanner = new Scanner(context, {
      preview: (logs) => this.#releasing?.noteLogs(logs),
      prepare: (events, head) => this.#prepare(events, head),
      retract: (marks) => this.#retract(marks),
      advance: (logged, isFurther) => this.#advance(logged, isFurther),
    });
    this.#following = new Following(context, this.#scanner, confirmations);
    const onLanding = (): void => this.#lookAgain();
    this.#actions = actionsOf(context, options, {
      guardian,
      isHalting: () => this.#duties.halt.working !== undefined && this.#duties.halt.failures === 0,
      onLanding,
    });

    const roster = new Roster({ clock, pollMs, once, signal, log });
    this.roster = roster;
    const saving = roster.add("saving its state", save);
    const add = (name: string, turn: Turn): Duty => roster.add(name, turn, saving);
    this.#duties = {
      save: saving,
      poll: roster.add("reading the newest block", () => this.#poll()),
      scan: add("reading the logs", () => this.#scan(signal)),
      count: add("counting new locks", () => this.#count()),
      halt: add("halting", () => this.#halt()),
      locks: add("following locks", () => this.#reviewLocks()),
      errands: add(releaser?.verifier ? "vouching and paying" : "unlocking", () => this.#runErrands()),
      budgets: add("reading budgets", () => this.#reviewBudgets()),
      check: add("checking the logs against the state", () => this.#checkLogs()),
    };
    const host = { view: this.#view, actions: this.#actions, duties: this.#duties, add, signal };
    const onFindings = (findings: Findings): void => {
      this.#releasing?.noteFindings(findings);
      this.#vouchers?.wake();
    };
    const onCaughtUp = (): void => this.#vouchers?.wake();
    if (check) this.#verifying = new Verifying(context, options, { ...host, check, onFindings, onCaughtUp });
    else closeVerifying(context);
    if (releaser && this.#verifying) {
      const releasing = (this.#releasing = new Releasing(context, options, releaser, this.#verifying));
      this.#vouchers = add("following the releaser", () => this.#reviewVouchers(releasing));
    }
    const { member, dryRun = false } = options;
    if (member?.haltsTogether && this.#actions.counter) {
      const liaison = new Liaison(context, member, this.#actions.counter.tally, dryRun);
      const hearing = roster.add("hearing of the other chains", () => liaison.hear(), this.#duties.halt);
      this.#starters.push(() => liaison.start(() => hearing.wake()));
    }
    const signerCheck = signerCheckOf(deployment, options);
    if (signerCheck) {
      const checking = roster.add("checking the remote signer", signerCheck);
      this.#starters.push(() => checking.wake());
    }
    this.#errands = errandsOf(context, options, {
      tracker: this.#tracker,
      others: this.#releasing?.errands ?? [],
      mayPay: (lockId) => this.#verifying?.mayPay(lockId) ?? true,
      isKeyTaken: this.#actions.isKeyTaken,
      guardian,
      onLanding,
    });
    this.#patrols = patrolsOf(context, options, guardian, this.#actions.counter).map(({ name, review }) =>
      add(name, () => review(this.#view.latest as Header)),
    );
    // Far below the shortest wait of a `ZeremReplaceable`, which is an hour.
    this.#patrolling = new Routine(clock, 300_000, 150 * pollMs);
    this.#checking = new Routine(clock, Math.max(CROSS_CHECK_MS.sound, Math.min(4 * pollMs, 300_000)));
  }

  start(): void {
    this.#duties.poll.wake();
    this.#verifying?.start();
    for (const start of this.#starters) start();
  }

  report(): RoundReport {
    const { state } = this.#context;
    return {
      problem: this.#health.judge(this.roster.duties),
      block: state.scan.cursor,
      openLocks: Object.keys(state.openLocks).length,
      channelsWaiting: this.dispatch.channelsWaiting,
      guardiansLowOnGas: countLowOnGas(state),
    };
  }

  async #poll(): Promise<number | undefined> {
    const { scan, count, halt } = this.#duties;
    const { clock } = this.#context;
    const startedAt = clock.now();
    const { head, isNew } = await this.#view.refresh().catch((error: unknown) => {
      // A halt that is due goes out even so.
      halt.wake();
      throw error;
    });

    this.#verifying?.notePoll(head);
    if (!isNew && this.#vouchers?.failures === 0) this.#vouchers.wake();
    if (isNew) count.wake();
    if (isNew || (this.#following.isDue && !scan.working)) scan.wake();
    if (this.#patrolling.isDue(head)) for (const patrol of this.#patrols) patrol.wake();
    // A single run looks for new blocks only until it has caught up, or its own transaction is mined.
    if (this.#options.once && (scan.hasRun || scan.givenUp)) return undefined;
    return Math.max(this.#pollMs - (clock.now() - startedAt), this.#pollMs / 2);
  }

  /** The logs are read too, since a node may show a block a moment before it shows the block's logs. */
  #lookAgain(): void {
    this.#duties.poll.wake();
    if (this.#view.latest) this.#duties.scan.wake();
  }

  async #scan(signal: AbortSignal): Promise<number | undefined> {
    const { poll, scan, locks, budgets, check } = this.#duties;
    this.#context.tokens.retryUnknown();
    await this.#following.scan(this.#view.latest as Header, signal);
    if (this.#options.once && !scan.hasRun) poll.rest();

    const { scanned } = this.#following;
    locks.wake();
    budgets.wake();
    if (!scanned || this.#checking.isDue(scanned.head)) check.wake();
    return this.#scanner.isDoubting ? 0 : undefined;
  }

  async #count(): Promise<void> {
    const { counter } = this.#actions;
    const { deployment, state, clock } = this.#context;
    const { scan, halt } = this.#duties;
    const latest = this.#view.latest as Header;
    const isScanLate = clock.now() - (scan.dueSince ?? Infinity) > SCAN_PATIENCE_MS;
    if (counter && scan.working && !isScanLate) await within(clock, SCAN_PATIENCE_MS, scan.working);
    halt.wake();

    const { confirmations = 0 } = this.#options;
    const block = latest.blockTag - confirmations;
    if (!counter || this.#following.upTo === latest.hash || block < state.scan.fromBlock) return;
    await counter.countUnscanned(confirmations === 0 ? latest : await readHeader(deployment.provider, block), latest);
    halt.wake();
  }

  async #halt(): Promise<number | undefined> {
    const isOutstanding = await this.#actions.halter?.act(this.#view.latest);
    // Someone else's halt shows only at a newer block, and a single run has stopped looking for those.
    if (this.#options.once && (isOutstanding || this.#wasHalting)) this.#lookAgain();
    this.#wasHalting = Boolean(isOutstanding);
    return isOutstanding ? Math.min(this.#pollMs, SENDING_MS) : undefined;
  }

  async #reviewLocks(): Promise<number | undefined> {
    const { scanned } = this.#following;
    const hasMore = scanned && (await this.#tracker.review(scanned));
    this.#verifying?.noteReview();
    this.#vouchers?.wake();
    this.#duties.errands.wake();
    return hasMore ? 0 : undefined;
  }

  async #reviewVouchers(releasing: Releasing): Promise<number | undefined> {
    const { scanned } = this.#following;
    const hasMore = scanned && (await releasing.review(scanned, this.#tracker.waiting));
    if (this.#duties.errands.failures === 0) this.#duties.errands.wake();
    return hasMore ? Math.min(this.#pollMs, SENDING_MS) : undefined;
  }

  async #runErrands(): Promise<number | undefined> {
    const { scanned } = this.#following;
    const next = scanned && (await this.#errands?.act(scanned.head));
    const soon = Math.min(this.#pollMs, SENDING_MS);
    return next && { now: 0, soon, "next poll": this.#pollMs, "next block": undefined }[next];
  }

  async #reviewBudgets(): Promise<void> {
    const { scanned } = this.#following;
    if (scanned) await this.#budgets.review(scanned.head);
  }

  async #checkLogs(): Promise<number | undefined> {
    const { scanned } = this.#following;
    const doubted = scanned && (await this.#crossCheck.review(scanned.head));
    if (doubted === undefined || this.#options.once) return undefined;

    this.#scanner.doubt(doubted);
    this.#duties.scan.wake();
    return CROSS_CHECK_MS.lacking;
  }

  async #prepare(events: readonly ScannedEvent[], head: Head): Promise<() => void> {
    const news = events.filter((event) => !this.#releasing?.isOwnRuling(event));
    const drafts = await draftsFor(this.#context, news, head);
    const count = await this.#actions.counter?.prepare(events, head);

    return () => {
      count?.();
      for (const [event, draft] of drafts) {
        if (this.#verifying && draft.type === "locked") this.#verifying.admit(draft, event);
        else this.dispatch.raise(draft);
      }
      for (const event of events) {
        this.#budgets.note(event);
        this.#tracker.note(event);
        this.#verifying?.noteEvent(event);
        this.#releasing?.noteEvent(event);
      }
      if (events.length > 0) this.#duties.halt.wake();
    };
  }

  #advance(logged: readonly ScannedEvent[], isFurther: boolean): void {
    for (const event of logged) this.#crossCheck.note(event);
    if (isFurther) this.#duties.scan.failures = 0;
    this.#duties.save.wake();
  }

  #retract(marks: readonly Mark[]): void {
    this.#following.scanned = undefined;
    this.#tracker.restart();
    this.#actions.counter?.retract(marks[0]?.number ?? 0);
    this.#verifying?.retract(marks[0]?.number ?? 0);
    this.#releasing?.retract();
    if (marks.length > 0) this.dispatch.raise(reorgDraft(marks));
    else this.#context.log("a reorg went deeper than the watcher follows, so it reads everything again");
  }
}
