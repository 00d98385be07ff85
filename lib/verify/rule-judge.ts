import type { Deposit } from "./deposits.ts";
import type { Destination } from "./destination.ts";
import type { Judge } from "./judge.ts";
import type { Lane, Surroundings } from "./lane.ts";
import { agree, claimantOf, covers, payeeOf, type Claim } from "./pairing.ts";
import type { Payment, Ruling } from "./payments.ts";
import { describePath } from "./reader.ts";
import type { Rule } from "./rule.ts";
import { Source, type Match } from "./source.ts";
import type { State } from "./state.ts";
import type { ConnectSource, Verdict, VerifierProblem } from "./types.ts";

const UNREAD: Ruling = {
  verdict: "unverified",
  reason: "its receipt has not been read yet",
  isPending: true,
  isFinal: false,
  isUnread: true,
};

/** Judges by a rule: each payout, in the order of its chain, uses up one deposit. */
export class RuleJudge implements Judge {
  readonly lanes: readonly Lane[];
  readonly #around: Surroundings;
  readonly #rule: Rule;
  readonly #destination: Destination;
  readonly #sources: readonly Source[];
  /** For each payment of the last review, the deposit that it used, and that deposit's source. */
  readonly #deposits: (Deposit | undefined)[] = [];
  readonly #owners: (Source | undefined)[] = [];
  /** In words, a path that a payment of the last review took, and that the rule does not know of. */
  #unlisted: string | undefined;

  constructor(around: Surroundings, rule: Rule, state: State, destination: Destination, connect: ConnectSource) {
    this.#around = around;
    this.#rule = rule;
    this.#destination = destination;
    this.#sources = rule.sources.map((settings, index) => {
      const checkpoint = { number: settings.fromBlock - 1, time: 0 };
      return new Source(
        around,
        rule,
        settings,
        (state.sources[index] ??= { checkpoint, unpaid: [], spent: [] }),
        connect,
      );
    });
    this.lanes = this.#sources.flatMap(({ witnesses }) => witnesses.map(({ feed }) => feed.lane));
  }

  get isCaughtUp(): boolean {
    return this.#sources.every((source) => source.isCaughtUp);
  }

  get isForked(): boolean {
    return this.#sources.some((source) => source.isForked);
  }

  get problems(): VerifierProblem[] {
    const problems = this.#sources.flatMap((source) => source.problems);
    if (this.#unlisted === undefined) return problems;
    const message = `the rule has no source for ${this.#unlisted}; add one, or list the chain in unverifiedOrigins`;
    return [...problems, { key: "sources", message }];
  }

  rule(payments: readonly Payment[]): Ruling[] {
    const { tip, isWarm } = this.#destination.feed;
    for (const source of this.#sources) {
      source.begin(Math.max(this.#around.clock.now() / 1000, tip.time));
      for (const witness of source.witnesses) witness.readUpTo(isWarm ? Infinity : tip.time + this.#rule.skewSec);
    }
    this.#destination.want(payments.filter(({ needsReceipt }) => needsReceipt));

    this.#deposits.length = this.#owners.length = payments.length;
    this.#unlisted = undefined;
    let last = UNREAD;
    return payments.map((payment, place) => {
      const [ruling, match] = this.#ruleOn(payment);
      match?.source.use(match.deposit);
      this.#deposits[place] = match?.deposit;
      this.#owners[place] = match?.source;
      // A flood gets one ruling many times over, and need not keep a copy for each payout.
      return (last = isSame(last, ruling) ? last : ruling);
    });
  }

  settle(count: number, time: number): void {
    const settled = this.#deposits.slice(0, count);
    for (const source of this.#sources) {
      const spent = settled.filter((_, place): _ is Deposit => this.#owners[place] === source);
      source.settle(spent, time + this.#rule.skewSec);
    }
  }

  #ruleOn(payment: Payment): [Ruling, Match?] {
    const { routing, claim, needsReceipt } = payment;
    const failure = this.#destination.receipts.failure;
    if (needsReceipt) return [failure === undefined ? UNREAD : { ...UNREAD, reason: failure, isPending: false }];
    if (!claim) return [ruleOnSender(payment, "with no payout event")];
    if (!routing || (agree(payment) && claimantOf(routing) === payeeOf(claim)))
      return this.#ruleOnClaim(payment, claim);

    const misrouted = ruleOnSender(payment, "otherwise than its payout event says");
    const { lock } = routing;
    // A contract that a team has routed by hand may choose another stand-in.
    const isRedirected = payeeOf(claim) !== claim.to;
    const mayHaveClaimant = lock !== undefined && (!lock.parcel || agree(payment));
    if (!covers(claim, routing) || !(mayHaveClaimant || isRedirected)) return [misrouted];

    // Another than the recipient can take the funds, by `routeFor` or a parcel. Only the deposit can say who should.
    const claimant = claimantOf(routing);
    const [ruling, match] = this.#ruleOnClaim(payment, claim);
    if (!match) return [ruling.verdict === "forged" && payment.coverage !== "covered" ? misrouted : ruling];
    if (mayHaveClaimant && match.deposit.claimant === claimant) return [ruling, match];
    const isProvidedFor = isRedirected || lock?.parcel || claim.payer.usesRouteFor || claim.claimant === claimant;
    if (!isProvidedFor) return [misrouted];
    const reason = `it has a deposit, which does not name its ${isRedirected ? "recipient" : "claimant"}`;
    return [{ ...ruling, verdict: "unverified", reason }, match];
  }

  #ruleOnClaim({ block, routing }: Payment, claim: Claim): [Ruling, Match?] {
    const { skewSec } = this.#rule;
    const sources = this.#sources.filter((source, index) => claim.sources[index] === "1" && source.answersFor(claim));
    if (sources.length === 0) return [this.#ruleOnStray(claim)];

    const question = {
      claim,
      // A framework's app chooses a parcel's owner as its team likes, so another one proves no theft.
      beneficiary: routing && claim.path === undefined ? claimantOf(routing) : payeeOf(claim),
      earliest: block.earliest + skewSec,
      latest: block.latest + skewSec,
      narrow: () => this.#destination.feed.date(block),
    };
    const answers = sources.map((source) => source.answer(question));

    // The smallest that will do, so that a larger one with the same id is left for its own payout.
    let match: Match | undefined;
    for (const each of answers.flatMap(({ matches }) => matches)) if (!match || each.worth < match.worth) match = each;
    if (match) {
      const reason = `a deposit on ${match.source.name} stands behind it`;
      return [{ verdict: "genuine", reason, isPending: false, isFinal: match.isDeep }, match];
    }

    const open = ["fault", "wait", "never"].flatMap((rest) => answers.filter((answer) => answer.rest === rest))[0];
    if (open) {
      const { rest, reason = "" } = open;
      const isUnread = rest !== "never" && sources.some(({ isWarm }) => !isWarm);
      return [{ verdict: "unverified", reason, isPending: rest === "wait", isFinal: rest === "never", isUnread }];
    }
    return [final("forged", answers.find(({ reason }) => reason)?.reason ?? "no unpaid deposit has its id")];
  }

  /** For a claim that no source answers for. */
  #ruleOnStray({ path, payer }: Claim): Ruling {
    if (path === undefined) return final("forged", "no source answers for its payout event");
    if (path === null)
      return final("unverified", "it has no message, as a fee, a rebalancing or a withdrawal of liquidity has none");

    // Whoever can forge one chain's messages would choose the chain that nobody watches.
    if (!payer.unverifiedPaths.includes(path)) this.#unlisted ??= describePath(path);
    return final("unverified", `the rule has no source for ${describePath(path)}`);
  }
}

/** For a routing that no claim answers for. */
function ruleOnSender({ coverage }: Payment, how: string): Ruling {
  if (coverage === "covered") return final("forged", `a sender that the rule covers routed it ${how}`);
  if (coverage === "foreign") return final("unverified", "the rule does not cover the sender that routed it");
  return final("unverified", `it was routed ${how}, perhaps by a sender that the rule does not cover`);
}

function isSame(a: Ruling, b: Ruling): boolean {
  const isAsFirm = a.isPending === b.isPending && a.isFinal === b.isFinal && a.isUnread === b.isUnread;
  return isAsFirm && a.verdict === b.verdict && a.reason === b.reason;
}

function final(verdict: Verdict, reason: string): Ruling {
  return { verdict, reason, isPending: false, isFinal: true };
}
