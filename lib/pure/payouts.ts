import { show, ZeremInputError } from "../base/errors.ts";
import type { Hex } from "../base/hex.ts";
import { NATIVE } from "../base/native.ts";
import { TRANSFER_LOCKED } from "../generated/readers.ts";

/** A payout that went straight to its recipient. `amount` is before any fee of the token. */
export interface InstantPayout<H extends string = string> {
  readonly instant: true;
  readonly token: H;
  readonly to: H;
  readonly amount: bigint;
}

/** A payout that went to the escrow of a new lock. */
export interface LockedPayout<H extends string = string> extends Omit<InstantPayout<H>, "instant"> {
  readonly instant: false;
  readonly lockId: bigint;
  readonly escrow: H;
  readonly unlockStart: bigint;
  readonly unlockEnd: bigint;
  /** It was within the limits, but its receiver refused the native currency. The lock is fully unlocked already. */
  readonly refused: boolean;
}

export type Payout<H extends string = string> = InstantPayout<H> | LockedPayout<H>;

/** A log as a node, viem or ethers gives it. */
export interface RawLog {
  readonly address: string;
  readonly topics: readonly string[];
  readonly data: string;
}

const TRANSFER_FULFILLED = "0x71bec67ae5fe64f11eb718443bb93e766d1d8d10b49bedd151e0a3f6619cae0d";
const NATIVE_SEND_FAILED = "0x50231e7e89b37b3c7acae4ab6dabd7e836d0152f89a300215cf8a81dc8896479";

/**
 * The payouts in a receipt's logs. Their addresses are in lower case, but for `NATIVE`.
 * @param zerem The deployment's address. Any contract can write a log of the same shape, so others are left out.
 */
export function payoutsInLogs(logs: readonly RawLog[], zerem: string): Payout<Hex>[] {
  if (!(logs instanceof Array)) throw new ZeremInputError(`expected a receipt's logs; got ${show(logs)}`);
  if (!/^0x[\da-f]{40}$/i.test(zerem)) throw new ZeremInputError("expected the address of a Zerem after the logs");

  const ours = logs.filter(({ address }) => address.toLowerCase() === zerem.toLowerCase());
  const failures = ours.filter(({ topics }) => topics[0] === NATIVE_SEND_FAILED);
  const refused = new Set(failures.map((log) => wordsOf(log, 1)[0]));

  return ours.flatMap((log): Payout<Hex>[] => {
    if (log.topics[0] === TRANSFER_FULFILLED) {
      const [token, to, amount] = wordsOf(log, 3) as [bigint, bigint, bigint];
      return [{ instant: true, token: toAddress(token), to: toAddress(to), amount }];
    }
    if (log.topics[0] !== TRANSFER_LOCKED) return [];

    const [lockId = 0n, token = 0n, to = 0n, amount = 0n, escrow = 0n, unlockStart = 0n, unlockEnd = 0n] = wordsOf(
      log,
      7,
    );
    const addresses = { token: toAddress(token), to: toAddress(to), escrow: toAddress(escrow) };
    return [{ instant: false, lockId, ...addresses, amount, unlockStart, unlockEnd, refused: refused.has(lockId) }];
  });
}

/** The arguments of an event whose indexed ones come first. */
function wordsOf({ topics, data }: RawLog, count: number): bigint[] {
  const digits = [...topics.slice(1), data].map((hex) => hex.slice(2)).join("");
  const words = digits.match(/[\da-f]{64}/gi) ?? [];
  if (words.length !== count || digits.length !== 64 * count)
    throw new ZeremInputError("a log of Zerem's is malformed");
  return words.map((word) => BigInt(`0x${word}`));
}

function toAddress(word: bigint): Hex {
  const address: Hex = `0x${word.toString(16).padStart(40, "0")}`;
  return address === NATIVE.toLowerCase() ? NATIVE : address;
}
