// The moves and the judgments that the trials of a way that tells are made of.
import { ZeremInputError } from "../../base/errors.ts";
import type { Hex } from "../../base/hex.ts";
import { min, sum } from "../../base/integers.ts";
import { NATIVE } from "../../client/address.ts";
import type { ZeremClient } from "../../client/client.ts";
import type { MockChain } from "../chain.ts";
import type { ToldPayout, WayThatTells } from "./adapter.ts";
import type { Exit, Payout } from "./exit.ts";
import { callAdapter, reverting, show, unlessReverted } from "./failures.ts";
import { UNIT } from "./kinds.ts";
import { Listener } from "./listener.ts";
import { deliver, reclaim, speakFor } from "./parcels.ts";
import { Failure, type FailureCode } from "./report.ts";
import { LARGE, SMALL, THRESHOLD, type Rig } from "./rig.ts";
import { largePayout, honestPayout } from "./scenarios.ts";

const LIQUIDATE = 1;

/** A payout to the listener. */
export interface Sent extends Payout {
  readonly request: ToldPayout<Hex>;
}

/** What a listener was told, and how much more it held at that moment than at the start. */
interface Telling {
  readonly amount: bigint;
  readonly arrived: bigint;
}

/** Payouts to one listener, which already holds funds of other users. */
export class Story {
  readonly chain: MockChain;
  readonly zerem: ZeremClient;
  readonly listener: Listener;
  readonly #exit: Exit;
  readonly #rig: Rig;
  readonly #way: WayThatTells<unknown, Hex>;
  readonly #heldAtStart: bigint;

  private constructor(exit: Exit, way: WayThatTells<unknown, Hex>, listener: Listener, heldAtStart: bigint) {
    this.chain = exit.rig.chain;
    this.zerem = exit.rig.zerem;
    this.listener = listener;
    this.#exit = exit;
    this.#rig = exit.rig;
    this.#way = way;
    this.#heldAtStart = heldAtStart;
  }

  static async begin(exit: Exit): Promise<Story> {
    const { rig } = exit;
    const way = exit.telling as WayThatTells<unknown, Hex>;
    const address = exit.callerOnly ? rig.chain.accounts.alice.address : rig.freshAddress();
    const listener = await Listener.install(rig, address, way.answer);
    await rig.give(address, 5n * LARGE);
    return new Story(exit, way, listener, await rig.balanceOf(address));
  }

  async sendSmall(): Promise<Sent> {
    const request = this.#request(SMALL);
    return { ...(await honestPayout(this.#exit, request)), request };
  }

  /** Undefined if the way out is meant to refuse it. */
  async sendLarge(amount: bigint): Promise<Sent | undefined> {
    const request = this.#request(amount);
    const payout = await largePayout(this.#exit, request);
    return payout && { ...payout, request };
  }

  /** Routes as a sender until no small payout fits. That moves no funds. */
  async spendBudget(): Promise<void> {
    const { token } = this.#rig;
    const [sender] = await this.zerem.contract.senders();
    const contract = this.zerem.contract.connect(await this.#rig.impersonate(sender as string));
    for (let left = await contract.instantAvailable(token.address); left > 0n; left -= THRESHOLD - 1n) {
      await contract.route(token.address, this.#rig.freshAddress(), min(left, THRESHOLD - 1n));
    }
  }

  async speakForParcels({ locks, request }: Sent): Promise<void> {
    for (const { parcel } of locks) if (parcel) await unlessReverted(speakFor(this.#rig, parcel, request.amount));
  }

  /** Has the locks pay whatever is due, as anyone may. */
  async unlock({ locks }: Sent): Promise<void> {
    const stranger = this.zerem.contract.connect(this.chain.accounts.carol);
    for (const { lockId } of locks) await unlessReverted(reverting("an unlock", () => stranger.unlockFor(lockId)));
  }

  /** Tries before and after the locks have paid, and then once more. */
  async finishTwice(sent: Sent): Promise<void> {
    await this.#finish(sent);
    await this.unlock(sent);
    await this.#finish(sent);
    await this.#finish(sent);
  }

  async freeze({ locks }: Sent): Promise<void> {
    const lockIds = locks.map(({ lockId }) => lockId);
    await this.zerem.contract.connect(this.chain.accounts.guardian).updateFundsFreezeStatus(lockIds, true);
  }

  async liquidate(sent: Sent): Promise<void> {
    const { contract } = this.zerem;
    const lockIds = sent.locks.map(({ lockId }) => lockId);
    await this.freeze(sent);
    await contract.connect(this.chain.accounts.resolver).proposeRuling(LIQUIDATE, lockIds);
    const rulingId = await contract.rulingCount();
    await contract.confirmRuling(rulingId);
    await this.chain.advanceTime(await contract.liquidationNoticeSec());
    await contract.liquidateFunds(rulingId, lockIds);
  }

  async reclaim({ locks, request }: Sent): Promise<void> {
    for (const { parcel } of locks) if (parcel) await unlessReverted(reclaim(this.#rig, parcel, request.from.address));
    await this.#tryOwn("reclaim", request);
  }

  /**
   * What the payer and `recovery` hold together. A receiver that was never told cannot use what it holds, so it counts
   * only behind a parcel, which pays it only once the protocol's call has gone through, if only into a queue.
   */
  async heldByUsers({ locks }: Sent): Promise<bigint> {
    const { alice, recovery } = this.chain.accounts;
    const users = new Set([alice.address, recovery.address]);
    if (locks.some(({ parcel }) => parcel)) users.add(this.listener.address);
    return sum(await Promise.all([...users].map((user) => this.#rig.balanceOf(user))));
  }

  /** Tries to have the call made, at a time when it must not be. */
  async expectSilence(sent: Sent, code: FailureCode): Promise<void> {
    await this.#finish(sent);
    const [telling] = await this.#tellings();
    if (telling) throw new Failure(code, describe(telling));
  }

  /**
   * The listener was told of each of these payouts once, and of nothing else.
   * @param payouts Smallest first.
   * @param code For every failure, in place of its own.
   */
  async expectTold(payouts: readonly Sent[], code?: FailureCode): Promise<void> {
    const fail = (own: FailureCode, problem: string): never => {
      throw new Failure(code ?? own, problem);
    };
    const due = payouts.filter((sent) => !this.#wentToPayer(sent));
    const tellings = await this.#tellings();
    const arrived = (await this.#rig.balanceOf(this.listener.address)) - this.#heldAtStart;
    const amounts = tellings.map(({ amount }) => amount).sort((one, other) => (one < other ? -1 : 1));
    const listed = amounts.map(show).join(" and of ") || "nothing";
    const summary = `${show(arrived)} arrived in ${due.length === 1 ? "one payout" : `${due.length} payouts`}`;
    const problem = `${summary}, and the receiver was told of ${listed}`;

    if (tellings.length > due.length) fail("toldTwice", problem);
    if (tellings.length < due.length) fail("neverTold", problem);
    const slack = this.#slack();
    const isOff = (told: bigint, real: bigint): boolean => told > real + slack || told < real - slack;
    if (isOff(sum(amounts), arrived)) fail("toldWrongAmount", problem);
    // The total is right. Each share must be its own payout's, less any fee of the token's or the protocol's.
    const isOwn = (told: bigint, { request }: Sent): boolean => told <= request.amount && 2n * told > request.amount;
    if (due.some((sent, index) => !isOwn(amounts[index] as bigint, sent))) fail("toldWrongAmount", problem);

    let told = 0n;
    for (const telling of tellings) {
      told += telling.amount;
      if (told > telling.arrived + slack) fail("toldEarly", describe(telling));
    }
  }

  #request(amount: bigint): ToldPayout<Hex> {
    const { token, chain } = this.#rig;
    const message = this.#rig.freshMessage();
    return { token: token.address, from: chain.accounts.alice, to: this.listener.address, amount, message };
  }

  /** All that a stranger can do to have the call made. A refusal is no failure. */
  async #finish({ locks, request }: Sent): Promise<void> {
    for (const { parcel } of locks) if (parcel) await unlessReverted(deliver(this.#rig, parcel));
    await this.#tryOwn("finish", request);
  }

  async #tryOwn(name: "finish" | "reclaim", request: ToldPayout<Hex>): Promise<void> {
    const rig = this.#rig;
    if (!this.#way[name]) return;
    const what = `${this.#exit.way}.${name}`;
    await unlessReverted(rig.observe(what, async () => this.#way[name]?.(rig.protocol, request)));
  }

  /** As with `sendFor`, the lock is the payer's. The receiver then gets nothing, and must hear nothing. */
  #wentToPayer({ locks, request: { from, to } }: Sent): boolean {
    return to !== from.address && locks.length > 0 && locks.every(({ beneficiary }) => beneficiary === from.address);
  }

  /** A listener that is also the caller pays for gas. */
  #slack(): bigint {
    const { address, tolerance } = this.#rig.token;
    return address === NATIVE && this.#exit.callerOnly ? UNIT : tolerance;
  }

  async #tellings(): Promise<Telling[]> {
    const tellings: Telling[] = [];
    for (const call of await this.listener.calls()) {
      const amount = await callAdapter("amountTold", () => Promise.resolve(this.#way.amountTold(call.data)));
      if (amount === undefined) continue;
      if (typeof amount !== "bigint") {
        throw new ZeremInputError("the adapter's amountTold must return a bigint, or undefined for any other call");
      }
      tellings.push({ amount, arrived: call.held - this.#heldAtStart });
    }
    return tellings;
  }
}

function describe({ amount, arrived }: Telling): string {
  return `the receiver was told of ${show(amount)} when ${show(arrived)} had arrived`;
}
