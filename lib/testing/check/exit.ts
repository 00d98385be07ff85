import type { Hex } from "../../base/hex.ts";
import { sum } from "../../base/integers.ts";
import { NATIVE } from "../../client/address.ts";
import type { ZeremEvent } from "../../client/reading/events.ts";
import { netAmount } from "../../math/fee.ts";
import type { MockAccount } from "../chain.ts";
import type { WayThatTells } from "./adapter.ts";
import { isRefused, revertNameOf, show, unlessReverted } from "./failures.ts";
import { Listener } from "./listener.ts";
import { parcelsOpenedIn, type Parcel } from "./parcels.ts";
import { Failure } from "./report.ts";
import { LARGE, SMALL, type Observation, type Rig } from "./rig.ts";

export interface Request {
  readonly amount: bigint;
  /** Alice, who has deposited, by default. */
  readonly from?: MockAccount;
  /** A fresh address by default. */
  readonly to?: Hex;
  /** For a way that tells. A fresh one by default. */
  readonly message?: Hex;
}

export interface OpenedLock {
  readonly lockId: bigint;
  readonly beneficiary: string;
  /** If the beneficiary is one. */
  readonly parcel: Parcel | undefined;
}

/** A payout that went where Zerem said. */
export interface Payout {
  /** What the recipient got at once. */
  readonly gained: bigint;
  readonly locks: readonly OpenedLock[];
  readonly wasRouted: boolean;
}

/** One way out of a protocol: the adapter's `withdraw`, or one of its `waysOut` or `waysThatTell`. */
export class Exit {
  readonly rig: Rig;
  /** Undefined for `withdraw`. */
  readonly way: string | undefined;
  readonly telling: WayThatTells<unknown, Hex> | undefined;
  /** It pays whoever calls it, and nobody else. */
  callerOnly = false;
  /** It refuses a payout instead of locking it. */
  instantOnly = false;

  private constructor(rig: Rig, way: string | undefined) {
    this.rig = rig;
    this.way = way;
    this.telling = new Map(Object.entries(rig.adapter.waysThatTell ?? {})).get(way as string);
  }

  /** Finds out by trying how the way out behaves. Whatever goes wrong here, the scenarios will meet again. */
  static async explore(rig: Rig, way?: string): Promise<Exit> {
    const exit = new Exit(rig, way);
    const attempt = (request: Request): Promise<Observation<unknown> | Failure> =>
      rig
        .trying(() => exit.withdraw(request))
        .catch((error: unknown) => {
          if (error instanceof Failure) return error;
          throw error;
        });
    const { alice } = rig.chain.accounts;
    const paysAlice = (seen: Observation<unknown> | Failure): boolean =>
      !(seen instanceof Failure) && exit.#routed(seen.events).instant.some(({ to }) => to === alice.address);

    const toOther = await attempt({ amount: SMALL });
    exit.callerOnly = paysAlice(isRefused(toOther) ? await attempt({ amount: SMALL, to: alice.address }) : toOther);
    const large = await attempt({ amount: LARGE });
    exit.instantOnly = rig.adapter.instantOnly || (isRefused(large) && revertNameOf(large) === "ZeremNotInstant");
    return exit;
  }

  /** Calls the adapter, and judges nothing. */
  async withdraw(request: Request): Promise<Observation<unknown>> {
    const { rig, way, telling } = this;
    const { adapter, protocol, token } = rig;
    const { message, ...parties } = this.#complete(request);
    const withdrawal = { token: token.address, ...parties };
    if (telling && (await rig.chain.provider.getCode(parties.to)) === "0x") {
      await Listener.install(rig, parties.to, telling.answer);
    }

    return rig.observe(way ?? "withdraw", async () => {
      if (telling) return telling.send(protocol, { ...withdrawal, message });
      return way === undefined
        ? adapter.withdraw(protocol, withdrawal)
        : adapter.waysOut?.[way]?.(protocol, withdrawal);
    });
  }

  /** As `payout`, for an attack, which the protocol may refuse. */
  attack(request: Request): Promise<Payout | undefined> {
    return unlessReverted(this.payout(request));
  }

  /** Withdraws, and checks that all that left the protocol went exactly where Zerem said. */
  async payout(
    partial: Request,
    withdraw: (request: Request) => Promise<Observation<unknown>> = (request) => this.withdraw(request),
  ): Promise<Payout> {
    const { rig } = this;
    const request = this.#complete(partial);
    const { from, to, amount } = request;
    const before = { recipient: await rig.balanceOf(to), caller: await rig.balanceOf(from) };
    const seen = await withdraw(request);
    const gained = await this.#gainOf(to, before.recipient, seen);

    const { instant, locks } = this.#routed(seen.events);
    const routedTo = (address: string): bigint => sum(instant.map((each) => (each.to === address ? each.amount : 0n)));
    const parcels = parcelsOpenedIn(seen.transactions);
    const parties: string[] = [to, from.address];
    const ownLocks = locks
      .map(({ lockId, to: beneficiary }) => {
        return { lockId, beneficiary, parcel: parcels.find(({ address }) => address === beneficiary) };
      })
      // With `routeFor`, a lock is the caller's. A way that tells may keep it in any contract until the call is made.
      .filter(({ beneficiary, parcel }) => this.telling || parties.includes(parcel?.to ?? beneficiary));
    const wasRouted = routedTo(to) > 0n || ownLocks.length > 0;
    if (!wasRouted && gained > rig.token.tolerance && !rig.isHolder(to)) {
      const problem = `Zerem was not asked about this token and recipient, who got ${show(gained)} of ${show(amount)}`;
      throw new Failure("bypassed", problem);
    }

    for (const lock of locks) {
      const escrowed = await rig.balanceOf(lock.escrow);
      if (escrowed === 0n && gained > routedTo(to)) {
        const problem = `Zerem locked ${show(lock.amount)}, and the recipient got ${show(gained)} at once`;
        throw new Failure("ignoredDestination", problem);
      }
      this.#checkDelivered(lock.amount, escrowed, "the escrow");
    }
    if (!rig.isHolder(to)) this.#checkDelivered(routedTo(to), gained, "the recipient");

    const routed = sum([...instant, ...locks].map((each) => each.amount));
    this.#checkAllRouted(seen.left, routed, "left the protocol");
    if (!rig.isHolder(from.address)) {
      this.#checkAllRouted(
        await this.#gainOf(from.address, before.caller, seen),
        routedTo(from.address),
        "went to the caller",
      );
    }
    return { gained, locks: ownLocks, wasRouted };
  }

  #complete({
    amount,
    from = this.rig.chain.accounts.alice,
    to,
    message = this.rig.freshMessage(),
  }: Request): Required<Request> {
    return { amount, from, to: this.callerOnly ? from.address : (to ?? this.rig.freshAddress()), message };
  }

  #routed(events: readonly ZeremEvent[]): {
    instant: { to: string; amount: bigint }[];
    locks: { to: string; amount: bigint; lockId: bigint; escrow: string }[];
  } {
    const ofToken = events.filter(({ args }) => "token" in args && args.token === this.rig.token.address);
    return {
      instant: ofToken.flatMap(({ name, args }) => (name === "TransferFulfilled" ? [args] : [])),
      locks: ofToken.flatMap(({ name, args }) => (name === "TransferLocked" ? [args] : [])),
    };
  }

  /** What an address got. Of the native currency, what it spent on its own transactions is left out. */
  async #gainOf(address: string, before: bigint, { transactions }: Observation<unknown>): Promise<bigint> {
    const own = this.rig.token.address === NATIVE ? transactions.filter(({ from }) => from === address) : [];
    const spent = sum(own.map(({ receipt, value }) => receipt.fee + (receipt.status === 0 ? 0n : value)));
    return (await this.rig.balanceOf(address)) - before + spent;
  }

  /** All of `routed` may arrive even of a token with a fee, since minting pays none. */
  #checkDelivered(routed: bigint, arrived: bigint, who: string): void {
    const { fee, tolerance } = this.rig.token;
    if (arrived < netAmount(routed, fee) - tolerance || arrived > routed + tolerance) {
      throw new Failure("wrongAmount", `${show(routed)} was routed to ${who}, and ${show(arrived)} arrived`);
    }
  }

  #checkAllRouted(moved: bigint, routed: bigint, how: string): void {
    if (moved <= routed + this.rig.token.tolerance) return;
    throw new Failure("bypassed", `${show(moved)} ${how}, and Zerem was asked about ${show(routed)}`);
  }
}
