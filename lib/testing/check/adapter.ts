import type { JsonRpcSigner } from "ethers";
import type { AddressInput } from "../../client/address.ts";
import type { ZeremClient } from "../../client/client.ts";
import type { MockChain } from "../chain.ts";
import type { ReceiverKind, TokenKind } from "./kinds.ts";

/** Pays `amount` into the protocol, from a user who holds it and has approved the senders. */
export type WayIn<Protocol> = (
  protocol: Protocol,
  payment: { token: string; from: JsonRpcSigner; amount: bigint },
) => Promise<unknown>;

/** Takes `amount` out of the protocol, as `from` and for `to`. If your protocol pays only its caller, ignore `to`. */
export type WayOut<Protocol> = (
  protocol: Protocol,
  withdrawal: { token: string; from: JsonRpcSigner; to: string; amount: bigint },
) => Promise<unknown>;

/** How to drive your protocol. `Protocol` is whatever your `deploy` returns. */
export interface IntegrationAdapter<Protocol> {
  /** Deploys a fresh protocol that uses `zerem` and accepts `token`, which may be `NATIVE`. Tokens have 18 decimals. */
  deploy(context: { chain: MockChain; zerem: ZeremClient; token: string }): Promise<Protocol>;

  /**
   * Deposits `amount` from a user who holds it and has approved the senders, and returns what your protocol credited
   * them with, in the token.
   */
  deposit(protocol: Protocol, deposit: { token: string; from: JsonRpcSigner; amount: bigint }): Promise<bigint>;

  /** Withdraws `amount` of what `from` deposited, to `to`. If your protocol pays only its caller, ignore `to`. */
  withdraw(
    protocol: Protocol,
    withdrawal: { token: string; from: JsonRpcSigner; to: string; amount: bigint },
  ): Promise<unknown>;

  /** The contracts that call Zerem and hold the funds. By default the protocol's own `address` or `target`. */
  senders?(protocol: Protocol): readonly AddressInput[];

  /** Other addresses that are the protocol's own, such as a treasury. What goes to them has not left it. */
  holders?(protocol: Protocol): readonly AddressInput[];

  /** More ways out, by name, such as `borrow`. Each sets up what it needs, such as collateral in another token. */
  waysOut?: Readonly<Record<string, WayOut<Protocol>>>;

  /** More ways in, by name, such as `repay`. Each is tried before and after every way out. */
  waysIn?: Readonly<Record<string, WayIn<Protocol>>>;

  /** Round trips, by name, such as `flashLoan`. Each takes `amount` out and brings it back. */
  loops?: Readonly<Record<string, WayIn<Protocol>>>;

  /** The protocol refuses a payout instead of locking it. Needed only if its error is not that of `sendOrRevert`. */
  instantOnly?: boolean;

  /** Kinds that your protocol does not claim to handle. They are reported as skipped. */
  unsupported?: readonly (TokenKind | ReceiverKind)[];
}
