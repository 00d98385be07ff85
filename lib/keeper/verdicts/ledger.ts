import type { Findings, JudgedPayout } from "../../verify/types.ts";
import type { HaltTally } from "../actions/halt-tally.ts";
import type { WatchContext } from "../context.ts";
import { isWaiting, toNews, type VerifyingState } from "./state.ts";

/** How many genuine payouts are remembered besides the open locks. A reorg takes back only recent ones. */
const RECENT_PAYOUTS = 10_000;

/** Writes the verifier's findings into the state, in the step in which they are made. So no crash loses one. */
export class Ledger {
  readonly #context: WatchContext;
  readonly #verifying: VerifyingState;
  readonly #tally: HaltTally | undefined;
  /** The keys of the latest genuine payouts, oldest first. */
  readonly #genuine = new Set<string>();
  /** The keys of payouts that went round Zerem, and were told before they had a verdict. */
  readonly #toldEarly = new Set<string>();

  constructor(context: WatchContext, verifying: VerifyingState, tally: HaltTally | undefined) {
    this.#context = context;
    this.#verifying = verifying;
    this.#tally = tally;
  }

  take({ removed, judged, bypassed }: Findings): void {
    const { locks, forged } = this.#verifying;
    for (const { key, lockId } of removed) {
      if (locks[String(lockId)]?.key !== key) continue;
      Reflect.deleteProperty(locks, String(lockId));
      Reflect.deleteProperty(forged, String(lockId));
    }
    const cleared = [...removed, ...judged.filter(({ verdict }) => verdict !== "forged")];
    this.#withdrawForged(new Set(cleared.map(({ key }) => key)));

    const isUnannounced = this.#isUnannounced();
    for (const payout of judged) this.#takeJudged(payout, isUnannounced);
    for (const payout of bypassed) this.#takeBypassed(payout);
  }

  /** Forgets the locks that the tracker has found to be finished. */
  prune(): void {
    const { openLocks, nextLockId } = this.#context.state;
    const { locks, forged } = this.#verifying;
    const waits = isWaiting(this.#verifying);
    for (const lockId of [...Object.keys(locks), ...Object.keys(forged)]) {
      if (lockId in openLocks || BigInt(lockId) >= BigInt(nextLockId) || waits(lockId)) continue;
      Reflect.deleteProperty(locks, lockId);
      Reflect.deleteProperty(forged, lockId);
    }
  }

  /** No halt or page that is still to come may rest on these payouts. */
  #withdrawForged(keys: ReadonlySet<string>): void {
    const verifying = this.#verifying;
    this.#tally?.withdrawForged(keys);
    verifying.news = verifying.news.filter(({ type, key }) => type !== "forged" || !keys.has(key));
    if (keys.has(verifying.unhalted?.key ?? "")) delete verifying.unhalted;
  }

  #takeJudged(payout: JudgedPayout, isUnannounced: (lockId: bigint) => boolean): void {
    const { key, lockId, verdict } = payout;
    const { locks, news } = this.#verifying;
    const known = locks[String(lockId)];
    const wasGenuine = this.#genuine.delete(key) || (known?.key === key && known.verdict === "genuine");
    // The alert for a new lock has the verdict that holds by then.
    const isAnnounced = lockId === undefined || !isUnannounced(lockId);

    if (verdict === "forged") news.push(toNews("forged", payout));
    if (verdict === "unverified" && wasGenuine && isAnnounced) news.push(toNews("verdictWithdrawn", payout));
    if (verdict === "genuine") this.#rememberGenuine(key);
    if (lockId !== undefined) this.#noteLock(String(lockId), payout);
  }

  #noteLock(lockId: string, { key, blockHash, token, to, verdict, reason, isPending }: JudgedPayout): void {
    const { locks, forged } = this.#verifying;
    const known = locks[lockId];
    const reminder = known?.token === token && known.to === to ? known.reminder : undefined;
    if (reminder !== undefined && verdict === "genuine") this.#context.log(`lock ${lockId} has proved genuine`);

    locks[lockId] = { key, blockHash, token, to, verdict, reason, isPending, reminder };
    if (verdict !== "forged") Reflect.deleteProperty(forged, lockId);
  }

  #rememberGenuine(key: string): void {
    const [oldest = key] = this.#genuine;
    if (this.#genuine.add(key).size > RECENT_PAYOUTS) this.#genuine.delete(oldest);
  }

  /** It is told at once, and again only if it then proves forged. */
  #takeBypassed(payout: JudgedPayout): void {
    const wasTold = this.#toldEarly.delete(payout.key);
    if (payout.verdict === "unverified") this.#toldEarly.add(payout.key);
    if (!wasTold || payout.verdict === "forged") this.#verifying.news.push(toNews("bypassed", payout));
  }

  #isUnannounced(): (lockId: bigint) => boolean {
    const waits = isWaiting(this.#verifying);
    return (lockId) => lockId > BigInt(this.#context.state.scan.lastLockId ?? 0) || waits(String(lockId));
  }
}
