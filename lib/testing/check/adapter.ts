import type { JsonRpcSigner } from "ethers";
import type { AddressInput } from "../../client/address.ts";
import type { ZeremClient } from "../../client/client.ts";
import type { MockChain } from "../chain.ts";
import type { ReceiverKind, TokenKind } from "./kinds.ts";

/** How to drive your protocol. `Protocol` is whatever your `deploy` returns. */
export interface IntegrationAdapter<Protocol> {
  /** Deploys a fresh protocol that uses `zerem` and accepts `token`, which may be `NATIVE`. Tokens have 18 decimals. */
  deploy(context: { chain: MockChain; zerem: ZeremClient; token: string }): Promise<Protocol>;

  /**
   * Deposits `amount` from a user who holds it and has approved the senders, and returns what your protocol credited
   * them with, in the token.
   */
  deposit(protocol: Protocol, deposit: { token: string; from: JsonRpcSigner; amount: bigint }): Promise<bigint>;

  /** Withdraws `amount` of what `from` deposited, to `to`. */
  withdraw(
    protocol: Protocol,
    withdrawal: { token: string; from: JsonRpcSigner; to: string; amount: bigint },
  ): Promise<unknown>;

  /** The contracts that call Zerem and hold the funds. By default the protocol's own `address` or `target`. */
  senders?(protocol: Protocol): readonly AddressInput[];

  /** Kinds that your protocol does not claim to handle. They are reported as skipped. */
  unsupported?: readonly (TokenKind | ReceiverKind)[];
}
