import type { AddressInput } from "../../client/address.ts";
import type { ZeremClient } from "../../client/client.ts";
import type { MockAccount, MockChain } from "../chain.ts";
import type { ReceiverKind, TokenKind } from "./kinds.ts";

/** Pays `amount` into the protocol, from a user who holds it and has approved the senders. */
export type WayIn<Protocol, H extends string = string> = (
  protocol: Protocol,
  payment: { token: H; from: MockAccount<H>; amount: bigint },
) => Promise<unknown>;

/** Takes `amount` out of the protocol, as `from` and for `to`. If your protocol pays only its caller, ignore `to`. */
export type WayOut<Protocol, H extends string = string> = (
  protocol: Protocol,
  withdrawal: { token: H; from: MockAccount<H>; to: H; amount: bigint },
) => Promise<unknown>;

/** A payout whose receiver is told of it. */
export interface ToldPayout<H extends string = string> {
  readonly token: H;
  readonly from: MockAccount<H>;
  /** A contract that takes any call. */
  readonly to: H;
  readonly amount: bigint;
  /** 32 bytes that no other payout has. Use them as the call's data, or to find the payout again. */
  readonly message: H;
}

/** A way out that is followed by a call that says "you were paid". */
export interface WayThatTells<Protocol, H extends string = string> {
  /** Takes `amount` out, as `from` and for `to`. */
  send(protocol: Protocol, payout: ToldPayout<H>): Promise<unknown>;

  /** The amount that a call with this calldata says was paid, in the token's units. Undefined for any other call. */
  amountTold(data: H): bigint | undefined;

  /** What the receiver returns, ABI-encoded. By default the selector of the function that was called. */
  answer?: string;

  /**
   * Does what anyone can to have a waiting call made, such as running a queue. The check delivers parcels itself. It is
   * also tried too early and too often, so leave it to your contracts to refuse.
   */
  finish?(protocol: Protocol, payout: ToldPayout<H>): Promise<unknown>;

  /** Gets the funds back to `from` when the call keeps failing. The check reclaims parcels itself. */
  reclaim?(protocol: Protocol, payout: ToldPayout<H>): Promise<unknown>;
}

/**
 * How to drive your protocol. `Protocol` is whatever your `deploy` returns. `H` is the type of the addresses that your
 * functions take: the check gives them `Hex`.
 */
export interface IntegrationAdapter<Protocol, H extends string = string> {
  /** Deploys a fresh protocol that uses `zerem` and accepts `token`, which may be `NATIVE`. Tokens have 18 decimals. */
  deploy(context: { chain: MockChain; zerem: ZeremClient; token: H }): Promise<Protocol>;

  /**
   * Deposits `amount` from a user who holds it and has approved the senders, and returns what your protocol credited
   * them with, in the token.
   */
  deposit(protocol: Protocol, deposit: { token: H; from: MockAccount<H>; amount: bigint }): Promise<bigint>;

  /** Withdraws `amount` of what `from` deposited, to `to`. If your protocol pays only its caller, ignore `to`. */
  withdraw(protocol: Protocol, withdrawal: { token: H; from: MockAccount<H>; to: H; amount: bigint }): Promise<unknown>;

  /** The contracts that call Zerem and hold the funds. By default the protocol's own `address` or `target`. */
  senders?(protocol: Protocol): readonly AddressInput[];

  /** Other addresses that are the protocol's own, such as a treasury. What goes to them has not left it. */
  holders?(protocol: Protocol): readonly AddressInput[];

  /** More ways out, by name, such as `borrow`. Each sets up what it needs, such as collateral in another token. */
  waysOut?: Readonly<Record<string, WayOut<Protocol, H>>>;

  /** More ways out, by name, that tell their receiver "you were paid", such as a transfer-and-call. */
  waysThatTell?: Readonly<Record<string, WayThatTells<Protocol, H>>>;

  /** The selectors of calls that a recipient may get while its payout is locked, since they claim no payment. */
  harmlessCalls?: readonly string[];

  /** More ways in, by name, such as `repay`. Each is tried before and after every way out. */
  waysIn?: Readonly<Record<string, WayIn<Protocol, H>>>;

  /** Round trips, by name, such as `flashLoan`. Each takes `amount` out and brings it back. */
  loops?: Readonly<Record<string, WayIn<Protocol, H>>>;

  /** Names the functions that were never called. Needed only if `deploy` returns no contract with the whole ABI. */
  abi?: readonly unknown[];

  /** The protocol refuses a payout instead of locking it. Needed only if its error is not that of `sendOrRevert`. */
  instantOnly?: boolean;

  /** Kinds that your protocol does not claim to handle. They are reported as skipped. */
  unsupported?: readonly (TokenKind | ReceiverKind)[];
}
