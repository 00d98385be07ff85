import { describeAmount } from "../../client/describe.ts";
import type { TokenInfo } from "../../client/reading/token.ts";
import type { Head } from "../../rpc/chain.ts";
import type { HaltTally } from "../actions/halt-tally.ts";
import type { Draft } from "../alerts/types.ts";
import type { WatchContext } from "../context.ts";
import { reviewPast, type Aftermath } from "./past.ts";
import type { News, VerifyingState } from "./state.ts";

/** How many findings one turn tells, so that a flood does not keep the first of them back. */
const NEWS_PER_TURN = 1_000;
const FRESH: Aftermath = { isOver: false, wasResumed: false };

export interface HeraldRule {
  /** Undefined unless a forged payout halts. */
  readonly tally: HaltTally | undefined;
  readonly confirmations: number;
}

/** Turns findings into alerts, and hands forged payouts on to the tally and the freezer. */
export class Herald {
  readonly #context: WatchContext;
  readonly #verifying: VerifyingState;
  readonly #rule: HeraldRule;

  constructor(context: WatchContext, verifying: VerifyingState, rule: HeraldRule) {
    this.#context = context;
    this.#verifying = verifying;
    this.#rule = rule;
  }

  /** Counts the forged payouts that need no look at the past. It asks no node, so a halt waits for no alert. */
  count(latest: Head): boolean {
    const forged = this.#confirmed(latest).filter((news) => news.type === "forged" && !this.#isPast(news));
    for (const { key, blockNumber } of forged) this.#rule.tally?.countForged(key, blockNumber);
    return forged.length > 0;
  }

  /** Returns how many findings it took up. */
  async tell(latest: Head): Promise<number> {
    const { deployment, tokens } = this.#context;
    const verifying = this.#verifying;
    const batch = this.#confirmed(latest).slice(0, NEWS_PER_TURN);
    const past = batch.filter((news) => this.#isPast(news));
    const aftermaths = await reviewPast(deployment, past);
    const told = new Map<News, TokenInfo>();
    for (const news of batch) told.set(news, await tokens.get(news.token));

    // Some may have been withdrawn meanwhile, and are no longer among these.
    for (const news of verifying.news) {
      const token = told.get(news);
      if (token) this.#announce(news, token, aftermaths.get(news) ?? FRESH);
    }
    verifying.news = verifying.news.filter((news) => !told.has(news));
    return batch.length;
  }

  #announce(news: News, token: TokenInfo, { isOver, wasResumed }: Aftermath): void {
    const draft = draftOf(news, token);
    this.#context.alerts.raise(isOver ? { ...draft, over: true } : draft);
    if (news.type !== "forged" || isOver) return;

    const { key, lockId, to, blockNumber: block } = news;
    const { tally } = this.#rule;
    if (lockId !== undefined) this.#verifying.forged[lockId] ??= { token: news.token, to, block };
    if (wasResumed) return;
    if (tally) tally.countForged(key, block);
    else this.#verifying.unhalted = news;
  }

  #confirmed(latest: Head): News[] {
    const { confirmations } = this.#rule;
    // The verifier may have seen a block before the poll has.
    const last = confirmations === 0 ? Infinity : latest.blockTag - confirmations;
    return this.#verifying.news.filter(({ blockNumber }) => blockNumber <= last);
  }

  #isPast({ type, blockNumber }: News): boolean {
    return type !== "verdictWithdrawn" && blockNumber <= this.#verifying.pastThrough;
  }
}

export function draftOf(news: News, info: TokenInfo): Draft {
  const { type, key, verdict, reason, token, to, amount, lockId, blockNumber, transactionHash } = news;
  const payout = `${describeAmount(BigInt(amount), info)} for ${to}`;
  const subject = lockId === undefined ? `An instant payout of ${payout}` : `Lock ${lockId}, of ${payout},`;
  const message = {
    forged: `${subject} is forged: ${reason}`,
    verdictWithdrawn: `${subject} is no longer known to be genuine: ${reason}`,
    bypassed: `A payout of ${payout} went round Zerem, and is ${verdict}: ${reason}`,
  }[type];
  const fields = { verdict, reason, token, to, amount, ...(lockId && { lockId }), blockNumber, transactionHash };
  return { key: `${key}:${verdict}`, type, message, ...fields };
}
