import type { Hex } from "../../base/hex.ts";
import { NATIVE } from "../../client/address.ts";
import { bpsFee, combineFees, NO_FEE, type Fee } from "../../math/fee.ts";
import type { MockChain } from "../chain.ts";
import type { ReceiverDeployers, TokenDeployers } from "../mocks.ts";

export type TokenKind = keyof TokenDeployers | "native" | "feeCapped" | "feeRoundedUp" | "feeOnTop";
export type ReceiverKind = keyof ReceiverDeployers;

/** A token under test, and what a transfer of it should deliver. */
export interface Subject {
  readonly address: Hex;
  readonly fee: Fee;
  /** How far from the fee's answer a balance may be, for tokens that round or reflect. */
  readonly tolerance: bigint;
}

type Deploy = (chain: MockChain) => Promise<Subject>;

export const UNIT = 10n ** 18n;

const plain =
  (kind: keyof TokenDeployers, tolerance: bigint = 0n, fee: Fee = NO_FEE): Deploy =>
  async ({ tokens }) => ({ address: (await tokens[kind]()).address, fee, tolerance });

const charging =
  (fee: Fee): Deploy =>
  async ({ tokens }) => ({ address: (await tokens.fee({ fee })).address, fee, tolerance: 0n });

export const TOKEN_KINDS: Record<TokenKind, Deploy> = {
  native: () => Promise.resolve({ address: NATIVE, fee: NO_FEE, tolerance: 0n }),
  standard: plain("standard"),
  fee: charging(bpsFee(100)),
  feeCapped: charging(bpsFee(20, { max: 5n * UNIT })),
  feeRoundedUp: charging(bpsFee(100, { roundUp: true })),
  feeOnTop: charging(bpsFee(100, { onTop: true })),
  reflection: async ({ tokens, accounts }) => {
    const token = await tokens.reflection();
    // With one holder this large, no other's share of a reflection reaches a millionth of a token.
    await token.mint(accounts.deployer, 10n ** 20n * UNIT);
    return { address: token.address, fee: combineFees(bpsFee(500), bpsFee(500)), tolerance: UNIT / 1_000_000n };
  },
  rebasing: plain("rebasing"),
  shares: plain("shares", 4n),
  falseReturning: plain("falseReturning"),
  noReturn: plain("noReturn"),
  alwaysFalse: plain("alwaysFalse"),
  blocklist: plain("blocklist"),
  pausable: plain("pausable"),
  hooks: plain("hooks"),
  twoAddresses: plain("twoAddresses"),
  revertOnZero: plain("revertOnZero"),
  uint96: plain("uint96"),
  maxMeansAll: plain("maxMeansAll"),
  bytes32Metadata: plain("bytes32Metadata"),
};

// prettier-ignore
export const RECEIVER_KINDS: readonly ReceiverKind[] = [
  "gasHeavy", "proxy", "returnBomb", "gasBurner", "reverting", "noReceive", "reentrant",
];
