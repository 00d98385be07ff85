import type { JsonRpcApiProvider, Provider } from "ethers";
import { within } from "../base/clock.ts";
import type { HttpHeaders } from "../rpc/headers.ts";
import { connectRpc } from "../rpc/provider.ts";
import type { ModuleCheck } from "./check.ts";
import { Lane, type Surroundings } from "./lane.ts";
import { readLock, readLocks } from "./record.ts";
import { Reviewer } from "./reviewer.ts";
import type { RuleCheck } from "./rule.ts";
import { adoptState, clearState, type State } from "./state.ts";
import { createSweeper } from "./sweeper.ts";
import type { JudgedPayout, Verifier, VerifierOptions, VerifierProblem } from "./types.ts";

const POLL_MS = 1_000;
const RETRY_MS = 250;
const PATIENCE_MS = 15_000;
/** A node that is slow, and has not failed, gets this many times the patience. */
const SLOW_NODE_FACTOR = 4;
const PROGRESS_MS = 2_000;
/** A review waits this many times as long as the last spent on payouts that must be reviewed again. */
const REST_FACTOR = 3;
const LONGEST_REST_MS = 2_000;
/** While a backlog is being read, it waits this many times as long. */
const BACKLOG_REST_FACTOR = 15;

export function createVerifier(options: VerifierOptions): Verifier {
  return new LaneVerifier(options, true);
}

function isRunning(lane: Lane): boolean {
  return lane.running !== undefined;
}

/** Keeps the lanes going, and hands on what each review finds. */
export class LaneVerifier implements Verifier {
  readonly #options: VerifierOptions;
  readonly #check: RuleCheck | ModuleCheck;
  readonly #state: State;
  readonly #sweeps: boolean;
  readonly #connections = new Map<string, Promise<JsonRpcApiProvider>>();
  #ending!: AbortController;
  #opener!: Lane;
  #sweeper!: Lane;
  #reviewer: Reviewer | undefined;
  /** The review that is due. */
  #reviewing: Promise<void> | undefined;
  #lastReview = { endedAt: 0, tookMs: 0 };
  #advancedAt = 0;
  #reportedAt: number;
  /** What a review or its listener threw. The next poll throws it. */
  #crash: { readonly error: unknown } | undefined;

  /** @param sweeps Whether finished locks are dropped from the state. */
  constructor(options: VerifierOptions, sweeps: boolean) {
    this.#options = options;
    this.#check = options.check as RuleCheck | ModuleCheck;
    this.#state = adoptState(options.state, `${options.deployment.contract.address}:${this.#check.fingerprint}`);
    this.#sweeps = sweeps;
    this.#reportedAt = options.clock.now();
    this.#begin();
  }

  get isCaughtUp(): boolean {
    return !this.#reviewing && (this.#reviewer?.isCaughtUp ?? false);
  }

  get problems(): VerifierProblem[] {
    const { failure } = this.#opener;
    if (failure !== undefined) return [{ key: "payouts", message: `payouts cannot be read: ${failure}` }];
    return this.#reviewer?.problems ?? [];
  }

  verdictOf(lockId: bigint): JudgedPayout | undefined {
    return readLock(this.#state, lockId);
  }

  locks(): JudgedPayout[] {
    return readLocks(this.#state);
  }

  async poll(): Promise<void> {
    for (const lane of this.#reviewer?.lanes ?? [this.#opener]) lane.wake();
    if (this.#sweeps && this.#reviewer?.isCaughtUp) this.#sweeper.wake();
    this.#review();

    let isWaiting = true;
    const idle = async (): Promise<void> => {
      for (let work = this.#work(); work && isWaiting; work = this.#work()) await work;
    };
    await within(this.#options.clock, POLL_MS, idle());
    isWaiting = false;
    if (this.#crash) throw this.#crash.error;
  }

  async catchUp({ patienceMs = PATIENCE_MS, signal }: Parameters<Verifier["catchUp"]>[0] = {}): Promise<void> {
    const { clock } = this.#options;
    this.#advancedAt = clock.now();
    // The first poll finds the heads. The second has all up to them read twice.
    for (let polls = 1; !signal?.aborted && !this.#ending.signal.aborted; polls++) {
      await this.poll();
      if (polls > 1 && this.isCaughtUp && !this.#work()) return;
      const limitMs = this.problems.length > 0 ? patienceMs : SLOW_NODE_FACTOR * patienceMs;
      if (polls > 1 && clock.now() - this.#advancedAt >= limitMs) return await this.#reviewing;
      if (polls > 1) await clock.pause(RETRY_MS, signal);
      this.#reviewer?.doubt();
    }
  }

  close(): void {
    this.#ending.abort();
    for (const connection of this.#connections.values())
      connection.then((node) => node.destroy()).catch(() => undefined);
    this.#connections.clear();
  }

  /** Starts from the state as it is. */
  #begin(): void {
    const { deployment, clock, fromBlock, connect = this.#connect.bind(this) } = this.#options;
    const { signal } = (this.#ending = new AbortController());
    const around: Surroundings = { clock, signal, advance: () => this.#advance(), review: () => this.#review() };
    const options = { deployment, fromBlock, connect, check: this.#check, state: this.#state };

    this.#reviewer = undefined;
    this.#sweeper = createSweeper(around, deployment, this.#state);
    this.#opener = new Lane(around, async () => {
      this.#reviewer ??= await Reviewer.open(around, options);
      for (const lane of this.#reviewer.lanes) lane.wake();
      return false;
    });
  }

  #connect(url: string, { headers }: { headers: HttpHeaders }): Promise<Provider> {
    this.#ending.signal.throwIfAborted();
    // A gateway may serve several chains at one URL, and tell them apart by a header.
    const key = JSON.stringify([url, headers]);
    const connection = this.#connections.get(key) ?? connectRpc(url, { headers, clock: this.#options.clock });
    this.#connections.set(key, connection);
    connection.catch(() => this.#connections.delete(key));
    return connection;
  }

  get #lanes(): Lane[] {
    return [this.#opener, this.#sweeper, ...(this.#reviewer?.lanes ?? [])];
  }

  /** Something that is under way, if anything is. */
  #work(): Promise<void> | undefined {
    return this.#reviewing ?? this.#lanes.find(isRunning)?.running;
  }

  #advance(): void {
    const now = (this.#advancedAt = this.#options.clock.now());
    if (now - this.#reportedAt < PROGRESS_MS || !this.#reviewer) return;
    this.#reportedAt = now;
    this.#options.onProgress?.(this.#reviewer.progress);
  }

  /** Has a review follow soon. */
  #review(): void {
    const { clock } = this.#options;
    this.#reviewing ??= this.#rest().then(() => {
      this.#reviewing = undefined;
      const startedAt = clock.now();
      try {
        this.#reviewNow();
      } catch (error) {
        this.#crash = { error };
        this.close();
      }
      const tookMs = (clock.now() - startedAt) * (this.#reviewer?.unsettledShare ?? 0);
      this.#lastReview = { endedAt: clock.now(), tookMs };
    });
  }

  async #rest(): Promise<void> {
    const { clock } = this.#options;
    const { signal } = this.#ending;
    const { endedAt, tookMs } = this.#lastReview;
    const isWorthWaiting = (now: number): boolean =>
      now < endedAt + BACKLOG_REST_FACTOR * tookMs && now < this.#advancedAt + POLL_MS && this.#lanes.some(isRunning);

    await clock.pause(Math.max(endedAt + Math.min(REST_FACTOR * tookMs, LONGEST_REST_MS) - clock.now(), 0), signal);
    while (!signal.aborted && isWorthWaiting(clock.now())) await clock.pause(Math.min(tookMs, RETRY_MS), signal);
  }

  #reviewNow(): void {
    const reviewer = this.#reviewer;
    if (!reviewer || this.#ending.signal.aborted) return;

    const { isForked } = reviewer;
    const findings = isForked ? reviewer.retract() : reviewer.review();
    if (isForked) {
      this.#ending.abort();
      clearState(this.#state, this.#state.subject);
      this.#begin();
      this.#opener.wake();
    }
    if (findings && findings.removed.length + findings.judged.length + findings.bypassed.length > 0) {
      this.#options.onFindings(findings);
    }
  }
}
