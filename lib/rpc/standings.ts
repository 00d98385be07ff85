import { within, type Clock } from "../base/clock.ts";
import { PROMPT_MS, type Peer, type Sighting } from "./peer.ts";

/** A comparison serves the reads that follow it for this long. */
const COMPARISON_LIFE_MS = 2_000;
/** A head that is no older than this may well be the chain's, even with blocks of 12 seconds. */
const RECENT_MS = 20_000;
/** Once one node has shown its first head, how long the others have. They have longer if that head is not recent. */
const FIRST_GRACE_MS = 2_000;
const LONG_FIRST_GRACE_MS = 4_000;
/** A silent node's head stops counting once another node has a block that was made this long after it fell silent. */
const SILENCE_MS = 30_000;
/** A doubted node's head stops counting while a node in better standing is no further behind than this. */
const TOLERATED_LAG_MS = 15_000;
/** How far a block's time may be ahead of a clock that is roughly right. */
const SKEW_MS = 60_000;

/** Compares several nodes with each other and with the clock: how far the chain has come, and whom to ask. */
export class Standings {
  readonly #peers: readonly Peer[];
  readonly #clock: Clock;
  readonly #doubtedUntil = new Map<Peer, number>();
  #comparedAt = -Infinity;
  #comparison: Promise<void> | undefined;
  #meeting: Promise<void> | undefined;

  constructor(peers: readonly Peer[], clock: Clock) {
    this.#peers = peers;
    this.#clock = clock;
  }

  /** The highest block that counts. A node that lacks it cannot speak for the present. */
  get tip(): number {
    const numbers = this.#peers.map((peer) => (peer.head && this.#counts(peer, peer.head) ? peer.head.number : 0));
    return Math.max(...numbers);
  }

  /** Asks every node for its head, and waits for those that answer promptly. A late answer counts once it comes. */
  compare(): Promise<void> {
    this.#comparedAt = this.#clock.now();
    this.#comparison = this.#peers.some((peer) => peer.head) && !this.#meeting ? this.#pollAll() : this.#meetOnce();
    return this.#comparison;
  }

  /** Compares, unless that was done a moment ago. */
  async refresh(): Promise<void> {
    await (this.#clock.now() - this.#comparedAt < COMPARISON_LIFE_MS ? this.#comparison : this.compare());
  }

  /** The nodes, best first. Of equals, `preferred` leads. */
  rank(preferred: Peer): Peer[] {
    const { tip } = this;
    const demerits: ((peer: Peer) => boolean | number)[] = [
      (peer) => !peer.isAnswering || peer.isHanging || peer.node.isResting,
      (peer) => !peer.has(tip),
      (peer) => this.#doubtOf(peer),
      ({ head }) => head !== undefined && head.madeAt > head.seenAt + SKEW_MS,
      (peer) => !peer.isPrompt,
      (peer) => peer !== preferred,
    ];
    return this.#peers.toSorted(
      (one, other) => demerits.map((of) => Number(of(one)) - Number(of(other))).find((gap) => gap !== 0) ?? 0,
    );
  }

  /** Puts a node behind the others for a time. A node that lags gains nothing by that. */
  doubt(peer: Peer, ms: number): void {
    this.#doubtedUntil.set(peer, Math.max(this.#doubtOf(peer), this.#clock.now() + ms));
  }

  /** 0 for a node in good standing. Of two that are doubted, the one whose doubt ends sooner has less. */
  #doubtOf(peer: Peer): number {
    const until = this.#doubtedUntil.get(peer) ?? 0;
    return until > this.#clock.now() ? until : 0;
  }

  #counts(peer: Peer, head: Sighting): boolean {
    return !this.#peers.some((other) => {
      if (other === peer || !other.head || !other.isAnswering) return false;
      const hasOutlived = timeOf(other.head) > head.seenAt + SILENCE_MS;
      const isClose = timeOf(other.head) >= timeOf(head) - TOLERATED_LAG_MS;
      return hasOutlived || (isClose && this.#doubtOf(other) < this.#doubtOf(peer));
    });
  }

  async #pollAll(): Promise<void> {
    const polls = this.#peers.map((peer) => ({ isPrompt: peer.isPrompt, ended: peer.probe() }));
    await within(this.#clock, PROMPT_MS, Promise.all(polls.filter((poll) => poll.isPrompt).map((poll) => poll.ended)));
  }

  #meetOnce(): Promise<void> {
    this.#meeting ??= this.#meet().finally(() => (this.#meeting = undefined));
    return this.#meeting;
  }

  /** The first comparison is patient, since a command acts on it and has no later one to set it right. */
  async #meet(): Promise<void> {
    const first = await Promise.any(this.#peers.map((peer) => peer.poll().then(() => peer.head))).catch(
      () => undefined,
    );
    if (!first) return;

    const isRecent = (): boolean => this.#peers.some(({ head }) => head && head.seenAt - head.madeAt <= RECENT_MS);
    const deadline = this.#clock.now() + LONG_FIRST_GRACE_MS;
    const connected = this.#peers.filter((peer) => peer.chainId !== undefined);
    await within(this.#clock, FIRST_GRACE_MS, Promise.allSettled(connected.map((peer) => peer.polled())));
    while (!isRecent() && this.#peers.some((peer) => !peer.head) && this.#clock.now() < deadline) {
      for (const peer of this.#peers) if (!peer.head) void peer.probe();
      await this.#clock.pause(PROMPT_MS);
    }
  }
}

/** A block's time, but no later than when it was seen, so that a time in the future gains a node nothing. */
function timeOf({ madeAt, seenAt }: Sighting): number {
  return Math.min(madeAt, seenAt);
}
