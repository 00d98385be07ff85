import type { Block } from "./blocks.ts";
import type { ModuleCheck } from "./check.ts";
import { Destination, startDestination } from "./destination.ts";
import type { Judge } from "./judge.ts";
import type { Lane, Surroundings } from "./lane.ts";
import { ModuleJudge } from "./module-judge.ts";
import { ChainNode } from "./node.ts";
import type { Payment, Ruling } from "./payments.ts";
import { TellingRecord } from "./record.ts";
import { RuleJudge } from "./rule-judge.ts";
import type { Rule, RuleCheck } from "./rule.ts";
import { REORG_SEC, type DestinationState, type State } from "./state.ts";
import type { ConnectSource, Findings, VerifierOptions, VerifierProblem } from "./types.ts";

interface ReviewOptions extends Pick<VerifierOptions, "deployment" | "fromBlock"> {
  readonly check: RuleCheck | ModuleCheck;
  readonly state: State;
  readonly connect: ConnectSource;
}

/** A lock that the logs lack keeps later blocks from settling for this long. */
const GAP_SEC = 86_400;

/**
 * Works out the verdicts of all payouts after the checkpoint, afresh each time, from what the chains show now. So the
 * order in which things were read cannot matter, and a reorg needs nothing undone.
 */
export class Reviewer {
  readonly lanes: readonly Lane[];
  readonly #state: State;
  readonly #destination: Destination;
  readonly #judge: Judge;
  readonly #record: TellingRecord;
  readonly #depthSec: number;
  /** No review begins before the blocks that the last run told of have been read again. */
  #awaited: number;
  #unsettledShare = 0;

  private constructor(around: Surroundings, options: ReviewOptions, check: Rule | ModuleCheck, isToldOnChain: boolean) {
    const { deployment, state, connect } = options;
    const rule = check.kind === "rule" ? check : undefined;
    this.#state = state;
    this.#awaited = state.told?.number ?? -1;
    this.#depthSec = REORG_SEC + (rule?.skewSec ?? 0);
    this.#destination = new Destination(around, deployment, state.destination as DestinationState, rule);
    this.#record = new TellingRecord(state, isToldOnChain);
    this.#judge =
      check.kind === "rule"
        ? new RuleJudge(around, check, state, this.#destination, connect)
        : new ModuleJudge(around, deployment, check.ask, (payment) => this.#record.statusOf(payment));
    this.lanes = [this.#destination.feed.lane, this.#destination.receipts, ...this.#judge.lanes];
  }

  static async open(around: Surroundings, options: ReviewOptions): Promise<Reviewer> {
    const { deployment, state } = options;
    const check = options.check.kind === "rule" ? await options.check.open(deployment) : options.check;
    const fromBlock =
      check.kind === "rule" ? Math.min(...check.payouts.map((payer) => payer.fromBlock)) : options.fromBlock;
    const start = state.destination ?? (await startDestination(deployment, fromBlock));

    const { told } = state;
    const node = new ChainNode(deployment.provider, [], []);
    const isReached = told !== undefined && told.number <= (await node.header("latest")).number;
    const isToldOnChain = isReached && (await node.header(told.number)).hash === told.hash;
    around.signal.throwIfAborted();
    state.destination = start;
    return new Reviewer(around, options, check, isToldOnChain);
  }

  get isCaughtUp(): boolean {
    return this.#destination.isCaughtUp && this.#judge.isCaughtUp;
  }

  get isForked(): boolean {
    return this.#destination.feed.isForked || this.#judge.isForked;
  }

  get problems(): VerifierProblem[] {
    return [...this.#destination.problems, ...this.#judge.problems];
  }

  /** How much of the last review the next will have to repeat, from 0 to 1. */
  get unsettledShare(): number {
    return this.#unsettledShare;
  }

  get progress(): string {
    const { checkpoint } = this.#state.destination as DestinationState;
    const { tip, head } = this.#destination.feed;
    return `verifying: read up to block ${tip.number} of ${head?.number}, and settled up to ${Math.max(checkpoint.number, 0)}`;
  }

  /** Has all that is new on Zerem's chain read twice. */
  doubt(): void {
    this.#destination.feed.doubt();
  }

  /** Changes the state, and returns what is to be told of that. */
  review(): Findings | undefined {
    const { audited, isWarm, blocks, anchor } = this.#destination.feed;
    if (audited.number < this.#awaited && !isWarm) {
      this.#judge.rule([]); // It still looks after its sources.
      return undefined;
    }
    this.#awaited = -1;

    const payments = this.#destination.payments();
    const rulings = this.#judge.rule(payments);
    const last = blocks.findLast(({ number }) => number <= audited.number) ?? anchor;
    const findings = this.#record.note(payments, rulings, last);
    this.#settle(payments, rulings);
    return findings;
  }

  /** Takes back all that was told, before everything is read again. */
  retract(): Findings {
    return { removed: this.#record.removeAll(), judged: [], bypassed: [] };
  }

  /** Moves the checkpoints up, over the blocks that are deep and whose verdicts are all final. */
  #settle(payments: readonly Payment[], rulings: readonly Ruling[]): void {
    const { feed, lastWhole } = this.#destination;
    const open = payments.find((_, place) => !rulings[place]?.isFinal)?.block.number ?? Infinity;
    const isRipe = ({ number, latest }: Block): boolean =>
      number < open &&
      number <= feed.audited.number &&
      latest <= feed.tip.time - (number <= lastWhole ? this.#depthSec : GAP_SEC);

    const block = feed.blocks.findLast(isRipe);
    const settled = block ? payments.filter((payment) => payment.block.number <= block.number) : [];
    if (block) {
      this.#destination.settle(block, settled);
      this.#record.settle(settled.length, block.number);
    }
    this.#unsettledShare = 1 - settled.length / (payments.length || 1);
    this.#judge.settle(settled.length, (this.#state.destination as DestinationState).checkpoint.time);
  }
}
