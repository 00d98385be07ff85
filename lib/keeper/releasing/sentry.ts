import { formatTime } from "../../base/units.ts";
import { DAY } from "../../client/config/bounds.ts";
import { isOnSchedule } from "../../pure/early-release.ts";
import type { Head } from "../../rpc/chain.ts";
import type { Findings, JudgedPayout } from "../../verify/types.ts";
import type { WatchContext } from "../context.ts";
import type { Suspect, VerifyingState } from "../verdicts/state.ts";
import type { Verifying } from "../verdicts/verifying.ts";
import type { VouchedLock } from "./book.ts";
import type { KnownReleaser } from "./opening.ts";

/** Pages for vouchers that this watcher's verdicts do not bear out. It compares states, so their order cannot matter. */
export class Sentry {
  readonly #context: WatchContext;
  readonly #releaser: KnownReleaser;
  readonly #verdicts: Verifying;
  readonly #suspects: Record<string, Suspect>;

  constructor(context: WatchContext, releaser: KnownReleaser, verdicts: Verifying) {
    const { address } = releaser.contract;
    const state = context.state.verifying as VerifyingState;
    const kept = state.suspects?.releaser === address ? state.suspects : undefined;
    state.suspects = kept ?? { releaser: address, locks: {} };

    this.#context = context;
    this.#releaser = releaser;
    this.#verdicts = verdicts;
    this.#suspects = state.suspects.locks;
    if (!kept) this.take({ removed: [], judged: verdicts.locks() });
  }

  /** The forged locks that it looks after. One stays until it is finished and has been looked at once more. */
  get lockIds(): bigint[] {
    return Object.keys(this.#suspects).map(BigInt);
  }

  take({ removed, judged }: Pick<Findings, "removed" | "judged">): void {
    for (const { key, lockId } of removed) if (this.#suspects[String(lockId)]?.key === key) this.#drop(lockId);
    for (const payout of judged) {
      const { lockId, key, verdict } = payout;
      if (lockId === undefined) continue;
      if (verdict !== "forged") this.#drop(lockId);
      else if (this.#suspects[String(lockId)]?.key !== key) this.#suspects[String(lockId)] = toSuspect(payout);
    }
  }

  async review(locks: readonly VouchedLock[], head: Head): Promise<void> {
    for (const lock of locks) {
      const suspect = this.#suspects[String(lock.lockId)];
      // After a reorg, an id may be another lock's.
      if (suspect?.token === lock.token && suspect.to === lock.beneficiary)
        await this.#reviewForged(lock, suspect, head);
      else await this.#reviewUnverified(lock, head);
    }
  }

  async #reviewForged(lock: VouchedLock, suspect: Suspect, head: Head): Promise<void> {
    const { alerts, tokens } = this.#context;
    const { lockId, status, released, vouchedBy } = lock;
    const { key, token, to, amount, reason } = suspect;
    const isFinished = released || status === "paid" || status === "liquidated";
    const fresh = vouchedBy.filter((verifier) => !suspect.told.includes(verifier));
    if (fresh.length === 0 && !isFinished) return;

    const subject = `lock ${lockId}, of ${await tokens.describe(BigInt(amount), token)} for ${to}`;
    if (this.#suspects[String(lockId)] !== suspect) return;

    const isOver = isFinished && this.#isLongPast(suspect, head);
    const fields = {
      verdict: "forged" as const,
      reason,
      lockId: String(lockId),
      token,
      to,
      ...(isOver && { over: isOver }),
    };
    for (const verifier of fresh) {
      const message = `Verifier ${verifier} vouched for ${subject}, which is forged: ${reason}. ${this.#outlookOf(lock)}`;
      alerts.raise({ key: `${key}:${verifier}`, type: "forgedVouched", message, verifier, ...fields });
      suspect.told.push(verifier);
    }
    if (released) {
      const message = `A ruling has released ${subject}, which is forged: ${reason}`;
      alerts.raise({ key, type: "forgedReleased", message, amount, ...fields });
    }
    if (isFinished) this.#drop(lockId);
  }

  /** Another verifier may only be quicker, so this waits until half of the releaser's wait is over. */
  async #reviewUnverified(lock: VouchedLock, { time }: Head): Promise<void> {
    const { state, alerts, tokens } = this.#context;
    const { lockId, token, beneficiary: to, status, readyAt, balance = 0n } = lock;
    const entry = state.openLocks[String(lockId)];
    const isNear = readyAt !== 0n && time >= readyAt - this.#releaser.waitSec / 2n;
    if (!entry || entry.warnedOfRelease || !isNear || !isOnSchedule(status) || this.#verdicts.isCatchingUp) return;

    const holds = await tokens.describe(balance, token);
    const { verdict = "unverified", reason = "the verifier has not come to it" } =
      this.#verdicts.verdictOf(lockId) ?? {};
    if (verdict !== "unverified") return;

    entry.warnedOfRelease = true;
    const message = `Lock ${lockId} has a quorum of vouchers, and pays ${holds} to ${to} from ${formatTime(readyAt)} unless it is frozen. It is unverified: ${reason}`;
    const fields = { verdict, reason, lockId: String(lockId), token, to, amount: String(balance) };
    alerts.raise({ key: `${lockId}:${to}:${readyAt}:release`, type: "paysSoon", message, ...fields });
  }

  #outlookOf({ vouchedBy, readyAt, status, released }: VouchedLock): string {
    if (released) return "It has been released";
    if (!isOnSchedule(status)) return `It is ${status}`;
    if (readyAt === 0n) return `It has ${vouchedBy.length} of the ${this.#releaser.quorum} vouchers that release it`;
    return `Anyone can release it from ${formatTime(readyAt)} unless it is frozen`;
  }

  #isLongPast({ block, time }: Suspect, head: Head): boolean {
    const { pastThrough = -1 } = this.#context.state.scan;
    return block <= pastThrough && head.time - BigInt(time) >= DAY;
  }

  #drop(lockId: bigint | undefined): void {
    Reflect.deleteProperty(this.#suspects, String(lockId));
  }
}

function toSuspect({ key, token, to, amount, reason, blockNumber, time }: JudgedPayout): Suspect {
  return { key, token, to, amount: String(amount), reason, block: blockNumber, time: Number(time), told: [] };
}
