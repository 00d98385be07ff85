import { onAbort, within } from "../base/clock.ts";
import { messageOf } from "../base/errors.ts";
import type { Deployment } from "../client/deployment.ts";
import type { Judge } from "./judge.ts";
import { Lane, type Surroundings } from "./lane.ts";
import { describePayment, keyOf, type Payment, type Ruling } from "./payments.ts";
import type { Status } from "./state.ts";
import { VERDICTS, type VerifierProblem, type VerifyModule } from "./types.ts";
import { toLine } from "./words.ts";

/** A payout that the module is asked about. */
interface Case {
  readonly payment: Payment;
  ruling: Ruling;
  attempts: number;
  /** When it is next asked about. */
  dueAt: number;
  hasFailed: boolean;
}

const QUESTIONS_AT_ONCE = 8;
const PATIENCE_MS = 10_000;
/** The pause before the module is asked again doubles, from the first of these to the second. */
const FIRST_PAUSE_MS = 1_000;
const LONGEST_PAUSE_MS = 60_000;
/** A payout that has had no verdict after this many attempts and this long stays unverified. */
const FEWEST_ATTEMPTS = 4;
const GIVE_UP_SEC = 86_400;

const UNASKED: Ruling = {
  verdict: "unverified",
  reason: "the module has not answered yet",
  isPending: true,
  isFinal: false,
  isUnread: true,
};

/** Judges by asking a module about each payout. */
export class ModuleJudge implements Judge {
  readonly lanes: readonly Lane[];
  readonly isForked = false;
  readonly #around: Surroundings;
  readonly #deployment: Deployment;
  readonly #module: VerifyModule;
  readonly #toldOf: (payment: Payment) => Status | undefined;
  #cases = new Map<string, Case>();
  /** The cases that are due. The last is taken first. */
  #queue: Case[] = [];

  /** @param toldOf What an earlier run told of a payout. Its verdict is kept, as the chain's state then may be gone. */
  constructor(
    around: Surroundings,
    deployment: Deployment,
    module: VerifyModule,
    toldOf: (payment: Payment) => Status | undefined,
  ) {
    this.#around = around;
    this.#deployment = deployment;
    this.#module = module;
    this.#toldOf = toldOf;
    this.lanes = Array.from({ length: QUESTIONS_AT_ONCE }, () => new Lane(around, () => this.#askNext()));
  }

  get isCaughtUp(): boolean {
    return [...this.#cases.values()].every(({ ruling, hasFailed }) => ruling !== UNASKED && !hasFailed);
  }

  get problems(): VerifierProblem[] {
    const failed = [...this.#cases.values()].find(({ hasFailed }) => hasFailed);
    return failed ? [{ key: "module", message: failed.ruling.reason }] : [];
  }

  rule(payments: readonly Payment[]): Ruling[] {
    const cases = payments.map((payment) => this.#cases.get(keyOf(payment)) ?? this.#open(payment));
    this.#cases = new Map(cases.map((each) => [keyOf(each.payment), each]));

    // New payouts go before those that are asked about again, and newer before older.
    const now = this.#around.clock.now();
    this.#queue = cases.filter(({ dueAt }) => dueAt <= now).sort((a, b) => b.attempts - a.attempts);
    for (const lane of this.lanes) if (this.#queue.length > 0) lane.nudge();
    return cases.map(({ ruling }) => ruling);
  }

  settle(count: number): void {
    for (const key of [...this.#cases.keys()].slice(0, count)) this.#cases.delete(key);
  }

  #open(payment: Payment): Case {
    const told = this.#toldOf(payment);
    const isKnown = told === "genuine" || told === "forged";
    const ruling = isKnown ? toRuling(told) : UNASKED;
    return { payment, ruling, attempts: 0, dueAt: isKnown ? Infinity : 0, hasFailed: false };
  }

  async #askNext(): Promise<boolean> {
    const { clock, advance } = this.#around;
    const next = this.#queue.pop();
    if (!next) return false;

    next.dueAt = Infinity;
    try {
      next.ruling = toRuling(await this.#ask(next.payment));
      next.hasFailed = false;
    } catch (error) {
      const reason = `the module failed: ${toLine(messageOf(error))}`;
      next.ruling = { verdict: "unverified", reason, isPending: false, isFinal: false };
      next.hasFailed = true;
    }

    const isOld = clock.now() / 1000 - next.payment.block.latest > GIVE_UP_SEC;
    if (++next.attempts >= FEWEST_ATTEMPTS && isOld) next.ruling = { ...next.ruling, isPending: false, isFinal: true };
    const pauseMs = Math.min(FIRST_PAUSE_MS * 2 ** (next.attempts - 1), LONGEST_PAUSE_MS);
    if (!next.ruling.isFinal) next.dueAt = clock.now() + pauseMs;
    if (!next.hasFailed && next.attempts === 1 && this.#queue.length > 0) advance();
    return this.#queue.length > 0;
  }

  async #ask(payment: Payment): Promise<unknown> {
    const { clock, signal: closing } = this.#around;
    const { provider, contract } = this.#deployment;
    const ended = new AbortController();
    const end = (): void => ended.abort();
    const stopListening = onAbort(closing, end);
    try {
      const context = { provider, zerem: contract.address, signal: ended.signal };
      const asked = Promise.resolve(this.#module(describePayment(payment), context)).then((answer) => ({ answer }));
      const closed = new Promise<undefined>((resolve) =>
        ended.signal.addEventListener("abort", () => resolve(undefined)),
      );
      const reply = await within(clock, PATIENCE_MS, Promise.race([asked, closed]));
      if (!reply) throw new Error(`it gave no answer within ${PATIENCE_MS / 1000} s`);
      return reply.answer;
    } finally {
      stopListening();
      end();
    }
  }
}

function toRuling(answer: unknown): Ruling {
  const given = (typeof answer === "object" && answer !== null ? answer : { verdict: answer }) as Record<
    string,
    unknown
  >;
  const verdict = VERDICTS.find((each) => each === given.verdict);
  if (!verdict) throw new Error(`its answer is none of ${VERDICTS.join(", ")}`);

  const reason = typeof given.reason === "string" && given.reason !== "" ? toLine(given.reason) : "the module says so";
  const isPending = verdict === "unverified" && given.isPending === true;
  return { verdict, reason, isPending, isFinal: !isPending };
}
