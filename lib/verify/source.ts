import type { Block } from "./blocks.ts";
import {
  DepositIndex,
  depositKey,
  isSameDeposit,
  misfitOf,
  MISFITS,
  parseDeposit,
  worthDown,
  type Deposit,
} from "./deposits.ts";
import { groupBy } from "./groups.ts";
import type { Surroundings } from "./lane.ts";
import type { Claim } from "./pairing.ts";
import type { Rule, SourceSettings } from "./rule.ts";
import { REORG_SEC, toAnchor, type SourceState } from "./state.ts";
import type { ConnectSource, VerifierProblem } from "./types.ts";
import { Witness } from "./witness.ts";

/** A claim, and the bounds of the last time at which its deposit may have been made. */
export interface Question {
  readonly claim: Claim;
  readonly beneficiary: string;
  readonly earliest: number;
  readonly latest: number;
  /** Asks for those bounds to be made exact. */
  readonly narrow: () => void;
}

/** A deposit that stands behind a claim. */
export interface Match {
  readonly source: Source;
  readonly deposit: Deposit;
  readonly worth: bigint;
  /** Whether it lies deeper than a reorg goes. */
  readonly isDeep: boolean;
}

/** What a source says of a claim. The reason is about deposits other than `matches`. */
export interface Answer {
  readonly matches: readonly Match[];
  /** There are no others; or it is too early to say; or a fault is in the way; or it can never be said. */
  readonly rest: "none" | "wait" | "fault" | "never";
  /** Undefined if no deposit has the claim's id. */
  readonly reason: string | undefined;
}

/** The nodes that show a deposit in time for a claim. */
interface Tally {
  readonly deposit: Deposit;
  readonly seenBy: Witness[];
  confirmed: number;
  deep: number;
}

/** The deposits on one chain, as its nodes agree on them. */
export class Source {
  readonly name: string;
  readonly witnesses: readonly Witness[];
  readonly #rule: Rule;
  readonly #settings: SourceSettings;
  readonly #state: SourceState;
  readonly #quorum: number;
  /** In the order of their keys in the state. */
  #unpaid: Deposit[];
  #unpaidById: DepositIndex;
  /** The number of the present review. */
  #review = 0;
  #faults: VerifierProblem[] = [];
  #dispute: string | undefined;

  constructor(around: Surroundings, rule: Rule, settings: SourceSettings, state: SourceState, connect: ConnectSource) {
    this.name = settings.name;
    this.#rule = rule;
    this.#settings = settings;
    this.#state = state;
    this.#quorum = Math.min(settings.nodes.length, 2);
    this.#unpaid = state.unpaid.map(parseDeposit);
    this.#unpaidById = new DepositIndex(this.#unpaid);
    this.witnesses = settings.nodes.map(
      ({ url, headers, name }) =>
        new Witness(around, settings, state, {
          name,
          toleranceSec: rule.skewSec / 2,
          connect: () => connect(url, { headers }),
        }),
    );
  }

  get isCaughtUp(): boolean {
    return this.#isQuorum(({ feed }) => feed.isAtHead);
  }

  /** Whether enough nodes have shown in this run all that they showed in the last. */
  get isWarm(): boolean {
    const isAwaited = ({ feed }: Witness): boolean => !feed.isWarm && feed.failure === undefined;
    return this.#isQuorum(({ feed }) => feed.isWarm) && !this.witnesses.some(isAwaited);
  }

  get isForked(): boolean {
    return this.#isQuorum(({ feed }) => feed.isForked);
  }

  get problems(): VerifierProblem[] {
    const isSpare = this.witnesses.length - this.#faults.length >= this.#quorum;
    const problems = this.#faults.map((fault): VerifierProblem => (isSpare ? { ...fault, isSpare } : fault));
    if (this.#dispute) problems.push({ key: `${this.name}.rpc:agreement`, message: this.#dispute });
    if (this.witnesses.some(({ mayLackDeposits }) => mayLackDeposits)) {
      const remedy = "give the block of the contract's deployment, or set earlierDepositsPaid";
      problems.push({ key: `${this.name}.fromBlock`, message: `${this.name}.fromBlock may be too late: ${remedy}` });
    }
    return problems;
  }

  /** Begins a review, in which claims are asked about in the order of their chain. */
  begin(time: number): void {
    this.#review++;
    for (const key of this.#state.spent) this.use(parseDeposit(key));
    this.#dispute = undefined;
    this.#faults = this.witnesses.flatMap((witness) => {
      const fault = witness.faultAt(time);
      return fault === undefined ? [] : [{ key: witness.name, message: `${witness.name} is down or behind: ${fault}` }];
    });
    const named = this.witnesses.find(({ chainId }) => this.#isQuorum((other) => other.chainId === (chainId ?? NaN)));
    if (named) this.#state.chainId ??= named.chainId;
    this.#learnPaths();
  }

  /** Whether a claim's deposit may be on this source. Until its nodes have said which chain it is, any may. */
  answersFor({ path }: Claim): boolean {
    return path === undefined || (path !== null && (this.#state.paths?.includes(path) ?? true));
  }

  use(deposit: Deposit): void {
    this.#mark(deposit, "usedIn");
  }

  answer(question: Question): Answer {
    const { claim, beneficiary } = question;
    if (claim.path && !this.#state.paths) {
      if (this.#dispute) return { matches: [], rest: "fault", reason: this.#dispute };
      return { matches: [], ...this.#wait(`${this.name} has not been read yet`) };
    }
    const misfit = (deposit: Deposit): keyof typeof MISFITS | undefined =>
      misfitOf(deposit, claim, beneficiary, this.#settings, this.#rule.paidTokens);
    const past = this.witnesses.filter(({ feed }) => feed.audited.time > question.latest);
    const matches: Match[] = [];
    let answer = this.#answerWithout(question, past, (deposit) => !misfit(deposit));
    const explain = (reason: string): void => void (answer.reason ??= reason);

    for (const { deposit, seenBy, confirmed, deep } of this.#tally(question, explain)) {
      const against = past.filter((witness) => !seenBy.includes(witness)).length;
      const isAgreed = confirmed >= this.#quorum && confirmed > against;
      const fault = misfit(deposit);
      if (fault && fault !== "unlisted") {
        explain(MISFITS[fault]);
      } else if (deposit.usedIn === this.#review) {
        explain("an earlier payout has used the deposit with its id");
      } else if (against >= this.#quorum && against > seenBy.length) {
        this.#disagree(deposit);
      } else if (!isAgreed || deposit.reservedIn === this.#review) {
        this.#mark(deposit, "reservedIn");
        const doubt = against > 0 && !isAgreed ? this.#disagree(deposit) : undefined;
        answer = doubt
          ? { rest: "fault", reason: doubt }
          : this.#wait(`its deposit on ${this.name} is not confirmed yet`);
      } else if (fault) {
        if (answer.rest === "none") answer = { rest: "never", reason: MISFITS[fault] };
      } else {
        if (against > 0) this.#disagree(deposit);
        matches.push({
          source: this,
          deposit,
          worth: worthDown(deposit, this.#settings),
          isDeep: deep >= this.#quorum,
        });
      }
    }
    if (matches.length === 0 && answer.rest !== "none") this.#press(question);
    return { matches, ...answer };
  }

  /**
   * Moves the checkpoint up, over deposits that are deep and agreed on.
   * @param spent The deposits that newly settled payouts have used.
   * @param time A deposit up to then is in time for every payout that is still to be judged, so its own is not kept.
   */
  settle(spent: readonly Deposit[], time: number): void {
    const state = this.#state;
    const { last, deposits } = this.#findSettled(time);
    if (last === state.checkpoint.number && spent.length === 0) return;

    const used = new Set([...state.spent, ...spent.map(depositKey)]);
    const keys = [...state.unpaid, ...deposits.map(depositKey)];
    const isPaid = keys.map((key) => used.delete(key));
    this.#unpaid = [...this.#unpaid, ...deposits].filter((_, place) => !isPaid[place]);
    this.#unpaidById = new DepositIndex(this.#unpaid);
    state.unpaid = keys.filter((_, place) => !isPaid[place]);
    state.spent = [...used];

    // A time that one node gave is not passed on to the others.
    for (const { feed } of this.witnesses) feed.settle({ number: last, time: 0 });
    const anchors = this.witnesses.flatMap(({ feed }) => feed.anchor ?? []);
    const anchor = anchors.find(({ hash }) => this.#isQuorum(({ feed }) => feed.anchor?.hash === hash));
    state.checkpoint = { ...state.checkpoint, number: last, ...(anchor && { anchor: toAnchor(anchor) }) };
  }

  /** A path is kept for good, so that a thief who changes the peers cannot take its payouts out of the rule. */
  #learnPaths(): void {
    const state = this.#state;
    const shown = new Set(this.witnesses.flatMap(({ paths }) => paths ?? []));
    for (const path of shown) {
      const isAgreed = this.#isQuorum(({ paths }) => paths?.includes(path) ?? false);
      if (isAgreed && !state.paths?.includes(path)) state.paths = [...(state.paths ?? []), path];
    }
    if (!state.paths && this.#isQuorum(({ paths }) => paths !== undefined)) {
      this.#dispute = `the nodes of ${this.name} disagree about which chain it is`;
    }
  }

  /** Marks every node's copy of a deposit, for the rest of this review. */
  #mark(deposit: Deposit, mark: "usedIn" | "reservedIn"): void {
    const { id } = deposit;
    for (const copies of [this.#unpaidById.get(id), ...this.witnesses.map((witness) => witness.sightings(id))]) {
      for (const copy of copies) if (isSameDeposit(copy, deposit)) copy[mark] = this.#review;
    }
  }

  /** The answer if no deposit fits. */
  #answerWithout(
    { claim }: Question,
    past: readonly Witness[],
    fits: (deposit: Deposit) => boolean,
  ): Omit<Answer, "matches" | "reason"> & { reason: string | undefined } {
    const isUnsure = (witness: Witness): boolean => witness.mayLackDeposits || witness.earlier(claim.id).some(fits);
    const unsure = past.filter(isUnsure).length;
    if (past.length - unsure >= this.#quorum) return { rest: "none", reason: undefined };
    if (unsure === 0) return this.#wait(`${this.name} has not been read far enough yet`);
    const reason = `its deposit may lie before ${this.name}.fromBlock`;
    return { rest: unsure >= this.#quorum ? "never" : "fault", reason };
  }

  #wait(reason: string): Omit<Answer, "matches"> {
    const [fault] = this.#faults;
    const isShort = fault && this.witnesses.length - this.#faults.length < this.#quorum;
    return isShort ? { rest: "fault", reason: fault.message } : { rest: "wait", reason };
  }

  /** The deposits with a claim's id that any node shows in time for it. */
  #tally(question: Question, explain: (reason: string) => void): Tally[] {
    const { id } = question.claim;
    const all = this.witnesses.length;
    const tallies = this.#unpaidById.get(id).map((deposit): Tally => ({
      deposit,
      seenBy: [...this.witnesses],
      confirmed: all,
      deep: all,
    }));
    for (const witness of this.witnesses) {
      for (const deposit of witness.sightings(id)) {
        const block = witness.blockOf(deposit);
        if (block.earliest > question.latest) {
          explain("the deposit with its id was made after it");
          continue;
        }
        let tally = tallies.find((each) => isSameDeposit(each.deposit, deposit));
        if (!tally) tallies.push((tally = { deposit, seenBy: [], confirmed: 0, deep: 0 }));
        // A node has one voice, however often it lists a deposit.
        if (tally.seenBy.includes(witness)) continue;

        tally.seenBy.push(witness);
        if (block.latest > question.earliest) {
          witness.feed.date(block);
          question.narrow();
        } else if (witness.isConfirmed(block)) {
          tally.confirmed++;
          if (isDeep(block, witness)) tally.deep++;
        }
      }
    }
    return tallies;
  }

  /** Asks for whatever could bring an answer sooner. */
  #press({ earliest, latest, narrow }: Question): void {
    for (const { feed } of this.witnesses) {
      feed.doubt();
      if (feed.tip.time > earliest && feed.tip.time <= latest && feed.isAtHead) narrow();
    }
  }

  /** The last block that can be settled, and the deposits up to it. */
  #findSettled(time: number): { last: number; deposits: Deposit[] } {
    const { number: floor } = this.#state.checkpoint;
    const reaches = this.witnesses.map((witness) => {
      const isRipe = (block: Block): boolean =>
        block.latest <= time && isDeep(block, witness) && witness.isConfirmed(block);
      return witness.feed.blocks.findLast(isRipe)?.number ?? floor;
    });
    let last = reaches.toSorted((a, b) => b - a)[this.#quorum - 1] ?? floor;

    const voters = this.witnesses.filter(({ feed }) => feed.audited.number >= last);
    const votes = voters.flatMap((witness) =>
      witness.feed.blocks
        .filter(({ number }) => number <= last)
        .flatMap(({ number, events }) => events.map((deposit) => ({ deposit, number, witness }))),
    );
    const agreed: { deposit: Deposit; number: number }[] = [];
    for (const group of groupBy(votes, ({ deposit, number }) => `${number},${depositKey(deposit)}`).values()) {
      const [vote] = group as [(typeof votes)[number]];
      const against = voters.length - group.length;
      if (against > 0) this.#disagree(vote.deposit);
      if (group.length >= this.#quorum && group.length > against) agreed.push(vote);
      else if (against < this.#quorum || against === group.length) last = Math.min(last, vote.number - 1);
    }
    return { last, deposits: agreed.filter(({ number }) => number <= last).map(({ deposit }) => deposit) };
  }

  #disagree({ transactionHash }: Deposit): string {
    const hash = /^0x[\da-f]{64}$/.test(transactionHash) ? transactionHash : "a transaction";
    const dispute = `the nodes of ${this.name} disagree about the deposit in ${hash}`;
    this.#dispute ??= dispute;
    return dispute;
  }

  #isQuorum(holds: (witness: Witness) => boolean): boolean {
    return this.witnesses.filter(holds).length >= this.#quorum;
  }
}

function isDeep(block: Block, { feed }: Witness): boolean {
  return block.number <= feed.audited.number && block.latest <= feed.tip.time - REORG_SEC;
}
