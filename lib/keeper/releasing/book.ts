import { chunks, readLocks, type Lock } from "../../client/reading/locks.ts";
import { isOnSchedule } from "../../pure/early-release.ts";
import type { Header } from "../../rpc/chain.ts";
import type { WatchContext } from "../context.ts";
import type { KnownReleaser } from "./opening.ts";

/** A lock and its vouchers, at one block. */
export interface VouchedLock extends Lock {
  readonly vouchedBy: readonly string[];
  /** Zero until it has a quorum. */
  readonly readyAt: bigint;
}

interface Page {
  readonly lock: VouchedLock;
  readonly head: Header;
  /** When it is to be read again though no event calls for that, by the watcher's clock. */
  readonly staleAt: number;
}

/** Each lock takes a request for each verifier, and a flood of them must leave the node time for a halt. */
const LOCKS_PER_REVIEW = 20;
const READS_AT_ONCE = 5;
/** A frozen lock cannot be released, and there may be thousands for days. So its page lasts this many times as long. */
const FROZEN_FACTOR = 60;

/** Knows who has vouched for which lock. It goes by the contracts' state. An event only says when to look again. */
export class VoucherBook {
  readonly #context: WatchContext;
  readonly #releaser: KnownReleaser;
  readonly #freshMs: number;
  readonly #pages = new Map<bigint, Page>();
  /** The block of the last event that bears on a lock, or on all of them. */
  readonly #touched = new Map<bigint | "all", number>();
  #restarts = 0;

  /** @param freshMs How long a page lasts. The logs may lack a voucher, and no event tells that a reorg took one. */
  constructor(context: WatchContext, releaser: KnownReleaser, freshMs: number) {
    this.#freshMs = freshMs;
    this.#context = context;
    this.#releaser = releaser;
  }

  /** By rising id. */
  get locks(): VouchedLock[] {
    return [...this.#pages.values()].map(({ lock }) => lock).sort((a, b) => Number(a.lockId - b.lockId));
  }

  touch(subject: bigint | "all", block: number): void {
    this.#touched.set(subject, Math.max(block, this.#touched.get(subject) ?? 0));
  }

  /** After a reorg, an id may be another lock's. */
  restart(): void {
    this.#pages.clear();
    this.#touched.clear();
    this.#restarts++;
  }

  /** Brings these locks up to date, and forgets all others. Returns whether more wait. */
  async review(lockIds: ReadonlySet<bigint>, head: Header): Promise<boolean> {
    for (const lockId of this.#pages.keys()) if (!lockIds.has(lockId)) this.#pages.delete(lockId);
    for (const [subject, block] of this.#touched) {
      if (subject !== "all" && !lockIds.has(subject) && block <= head.blockTag) this.#touched.delete(subject);
    }

    const isOutdated = (lockId: bigint): boolean => {
      const touched = Math.max(this.#touched.get(lockId) ?? 0, this.#touched.get("all") ?? 0);
      return (this.#pages.get(lockId)?.head.blockTag ?? -1) < Math.min(touched, head.blockTag);
    };
    // The latest news comes first.
    const touchedAt = (lockId: bigint): number => this.#touched.get(lockId) ?? 0;
    const outdated = [...lockIds].filter(isOutdated).sort((a, b) => touchedAt(b) - touchedAt(a) || Number(b - a));
    const now = this.#context.clock.now();
    const stale = [...this.#pages.values()]
      .filter((page) => page.staleAt <= now && page.head.hash !== head.hash && isPending(page.lock))
      .sort((a, b) => a.staleAt - b.staleAt)
      .slice(0, READS_AT_ONCE);

    const batch = new Set([...outdated.slice(0, LOCKS_PER_REVIEW), ...stale.map(({ lock }) => lock.lockId)]);
    await this.read([...batch], head);
    return outdated.length > LOCKS_PER_REVIEW;
  }

  /** Reads these locks afresh. Returns none if a reorg came between. */
  async read(lockIds: readonly bigint[], head: Header): Promise<VouchedLock[]> {
    const { blockTag } = head;
    const { deployment, clock } = this.#context;
    const { contract, verifiers, quorum } = this.#releaser;
    const withVouchers = async (lock: Lock): Promise<VouchedLock> => {
      const matters = isPending(lock) || lock.released;
      const asked = matters ? verifiers : [];
      const answers = await Promise.all(asked.map((each) => contract.hasVouched(lock.lockId, each, { blockTag })));
      const vouchedBy = asked.filter((_, index) => answers[index]);
      const readyAt = vouchedBy.length < quorum ? 0n : await contract.readyAt(lock.lockId, { blockTag });
      return { ...lock, vouchedBy, readyAt };
    };

    const restarts = this.#restarts;
    const locks: VouchedLock[] = [];
    for (const group of chunks(await readLocks(deployment, lockIds, blockTag), READS_AT_ONCE))
      locks.push(...(await Promise.all(group.map(withVouchers))));
    if (restarts !== this.#restarts) return [];

    for (const lock of locks) {
      const lastsMs = this.#freshMs * (lock.status === "frozen" ? FROZEN_FACTOR : 1);
      this.#pages.set(lock.lockId, { lock, head, staleAt: clock.now() + lastsMs });
    }
    return locks;
  }
}

/** Whether a release could still make the lock pay sooner. */
function isPending({ status }: Lock): boolean {
  return isOnSchedule(status) || status === "halted" || status === "frozen";
}
